"""Bringing several users' streams back into step after a pause."""

from .resending import FrameReader
from .tags import frame_tags


class InputAlignment:
    """Skips, on each input that has `irs_frame` tags, to the start of the frame with which a run begins.

    Attributes:
        numbering: for each input, a frame's number less its index; None if the frames have no tags.
        skipped: for each input, the samples before the run's first frame.
    """

    def __init__(self, ports: int, frame_len: int) -> None:
        self.numbering: list[int | None] = [None] * ports
        self.skipped, self._frame_len = [0] * ports, frame_len
        self._waiting = set(range(ports))

    def restart(self) -> None:
        self._waiting = set(range(len(self.numbering)))

    def _skip(self, block: FrameReader, port: int, available: int, index: int) -> bool:
        read, numbering = block.nitems_read(port), self.numbering[port]
        if numbering is not None and port in block.resent:
            tags = [tag for tag in frame_tags(block, port, 0, available) if tag[1] >= index + numbering]
            end = None
        else:  # a stream that had tags may have been replaced by one without
            end = 0 if numbering is None else self._frame_len
            tags = frame_tags(block, port, 0, min(available, end - read + 1))
        offset = tags[0][0] if tags else read + available if end is None else min(read + available, end)
        block.consume(port, offset - read)
        if not tags and offset != end:
            return False
        self.skipped[port], self.numbering[port] = offset, tags[0][1] - index if tags else None
        return True

    def advance(self, block: FrameReader, available: list[int], index: int) -> bool:
        """Consume what lies before the frame with this index; return whether every input has come to it."""
        self._waiting = {
            port for port in self._waiting if not self._skip(block, port, available[port], index)
        }
        return not self._waiting
