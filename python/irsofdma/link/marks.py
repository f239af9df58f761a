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
        skipped: unmarked frames that, by the time between the others, went by unseen.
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

    def numbers(self, starts: np.ndarray) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Return the numbers of the frames found at `starts`, and the earlier marks at which none was found.

        A number is that of a marked start nearby. Otherwise it goes by the time since the last frame; for
        the first, by the radio's time, or else it is 0.
        """
        reach, length = self._frame.symbol_len, self._frame.frame_len
        times = starts + self._lost
        for at, count in self.losses:
            if at > starts[-1]:
                break
            times = times + count * (starts >= at)
        if self._last is None:
            first = 0 if self.epoch is None else (self.epoch + int(times[0]) + length // 2) // length
            self._last = times[0] - length, first - 1
        steps = np.maximum(1, (np.diff(times, prepend=self._last[0]) + length // 2) // length)
        numbers, missed = self._last[1] + np.cumsum(steps), []
        if marked := self.pop_starts(starts[-1] + reach):
            places, labels = np.array(marked).T
            nearest = np.searchsorted(places, starts + reach) - 1
            near = (nearest >= 0) & (places[nearest] > starts - reach)
            numbers[near] = labels[nearest[near]]
            missed = [marked[index] for index in np.setdiff1d(np.arange(len(marked)), nearest[near])]
        else:
            self.skipped += int(steps.sum()) - len(steps)
        self._last = times[-1], numbers[-1]
        return numbers, missed
