"""Sending again the frames that were in GNU Radio's buffers when the flowgraph paused.

A block that numbers frames asks this module's blocks downstream how far they have come, and resumes there.
"""

import math
from typing import NamedTuple

from .block import Block
from .graphs import Member, along_stream

MOST_RESENT_SAMPLES = 1 << 25  # more than all buffers hold


class Progress(NamedTuple):
    """Frame numbers: the last whose `irs_frame` tag has arrived, and the first that is not yet dealt with."""

    seen: float
    wanted: float


NOTHING_YET = Progress(-math.inf, -math.inf)


class FrameReader(Block):
    """A block that wants every frame of its inputs.

    Attributes:
        resent: the inputs on which this run begins with frames that may have come before.
    """

    is_final = True  # whether it answers for the blocks after it too
    resent: frozenset[int] = frozenset()

    def progress(self, port: int) -> Progress | None:
        """Return None if it does not follow the frames on this input, as when no tags reach it."""
        raise NotImplementedError

    def close_run(self, ended: bool) -> None:
        super().close_run(ended)
        self.resent = frozenset()


class Readers:
    """The readers that a block's frames reach in one run."""

    def __init__(self, block: Block | None = None) -> None:
        found = [] if block is None else along_stream(block, True, _is_final)
        self._inputs = [(other, port) for other, port in found if isinstance(other, FrameReader)]

    def progress(self) -> Progress | None:
        """Return that of the one furthest behind. A reader whose stream has ended has seen all it will."""
        found = [
            progress._replace(seen=math.inf) if reader.ended else progress
            for reader, port in self._inputs
            if (progress := reader.progress(port))
        ]
        return Progress(*map(min, zip(*found, strict=True))) if found else None

    def announce(self, earlier: "Readers") -> None:
        """Tell those that were there in the `earlier` run that frames may come twice."""
        for reader, port in set(self._inputs) & set(earlier._inputs):
            reader.resent |= {port}


def _is_final(block: Member) -> bool:
    return isinstance(block, FrameReader) and block.is_final
