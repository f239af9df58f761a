"""What a stream's tags say: where frames were sent, and where samples were lost."""

from collections import deque

import numpy as np

from .frame import FrameFormat


class Marks:
    """Both kinds of mark must be added in the order of their positions, and before their samples.

    Attributes:
        starts: (position, frame number) pairs.
        losses: (position of the first sample after the loss, samples lost or 0 if that is unknown) pairs.
        epoch: the radio's time at the first sample, in samples, if it is known.
        skipped: frames that, by their numbers, went by without a report.
    """

    def __init__(self, frame: FrameFormat) -> None:
        self._frame = frame
        self.starts: deque[tuple[int, int]] = deque()
        self.losses: deque[tuple[int, int]] = deque()
        self.skipped = self._lost = 0
        self.epoch: int | None = None
        self._last: tuple[int, int] | None = None  # the last frame's time in samples, and its number

    def pop_starts(self, before: int) -> list[tuple[int, int]]:
        popped = []
        while self.starts and self.starts[0][0] < before:
            popped.append(self.starts.popleft())
        return popped

    def broken(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Return whether a loss falls inside each stretch of `length` samples."""
        if not self.losses:
            return np.zeros(len(starts), bool)
        at = [position for position, _ in self.losses]
        return np.searchsorted(at, starts + length) > np.searchsorted(at, starts, "right")

    def time(self, position: int) -> int:
        """Return the samples that the radio took before this one, the lost ones included."""
        return position + self._lost + sum(count for at, count in self.losses if at <= position)

    def forget_before(self, position: int) -> None:
        while self.losses and self.losses[0][0] < position:
            self._lost += self.losses.popleft()[1]

    def number(self, start: int) -> tuple[int, list[tuple[int, int]]]:
        """Return the number of the frame found at `start`, and the earlier starts at which none was found.

        It is that of a marked start nearby. Otherwise it goes by the time since the last frame; for the
        first, by the radio's time, or else it is 0.
        """
        reach = self._frame.symbol_len
        missed = self.pop_starts(start + reach)
        if missed and missed[-1][0] > start - reach:
            number = missed.pop()[1]
        elif self._last is None:
            number = (
                0 if self.epoch is None else round((self.epoch + self.time(start)) / self._frame.frame_len)
            )
        else:
            frames = max(1, round((self.time(start) - self._last[0]) / self._frame.frame_len))
            number, self.skipped = self._last[1] + frames, self.skipped + max(frames - 1 - len(missed), 0)
        self._last = self.time(start), number
        return number, missed
