"""What a stream's tags say: where frames were sent, and where samples were lost."""

from collections import deque
from typing import Any

import numpy as np

from ..frame.format import FrameFormat


class Marks:
    """Both kinds of mark must be added in the order of their positions, and before their samples.

    Attributes:
        starts: (position, frame number) pairs.
        losses: (position of the first sample after the loss, samples lost or 0 if that is unknown) pairs.
        epoch: the radio's time at the first sample, in samples, if it is known.
        first_number: that of the first frame, if neither a mark nor the radio's time gives it.
        origin: the radio's time and the number of the last trusted frame, which the next run counts from.
    """

    def __init__(self, frame: FrameFormat) -> None:
        self._frame = frame
        self.starts: deque[tuple[int, int]] = deque()
        self.losses: deque[tuple[int, int]] = deque()
        self.first_number, self._lost, self.origin = 0, 0, (0, 0)
        self.epoch: int | None = None
        self._anchor: tuple[int, int] | None = None  # a frame's time in samples, and its number
        self._last = -1
        self._lag: int | None = None  # of the last valid frame behind its mark: filters do not move tags

    def pop_starts(self, before: int) -> list[tuple[int, int]]:
        popped = []
        while self.starts and self.starts[0][0] < before:
            popped.append(self.starts.popleft())
        return popped

    def pop_missed(self, searched: int) -> list[tuple[int, int]]:
        """Give up the marks whose frames would have started before sample `searched`."""
        frame = self._frame
        return self.pop_starts(
            searched - (frame.frame_len if self._lag is None else self._lag + frame.symbol_len)
        )

    def broken(self, starts: np.ndarray, length: int) -> np.ndarray:
        """Return whether a loss falls inside each stretch of `length` samples."""
        if not self.losses:
            return np.zeros(len(starts), bool)
        at = [position for position, _ in self.losses]
        return np.searchsorted(at, starts + length) > np.searchsorted(at, starts, "right")

    def time(self, position: Any) -> Any:
        """Return the samples that the radio took before each of these, the lost ones included."""
        last = np.max(position)
        losses = (count * (at <= position) for at, count in self.losses if at <= last)
        return position + self._lost + sum(losses)

    def forget_before(self, position: int) -> None:
        while self.losses and self.losses[0][0] < position:
            self._lost += self.losses.popleft()[1]

    def pass_over(self, frames: int, position: int) -> int:
        """Leave out the frames before `position` on purpose. Return them, or 0 if none has been seen yet."""
        self.pop_starts(position)
        frames *= self._anchor is not None
        self._last += frames
        return frames

    def _count(self, times: np.ndarray, trusted: bool) -> np.ndarray:
        """Number frames by the time since the last trusted one."""
        length = self._frame.frame_len
        if self._anchor is None:
            first = self.first_number
            if self.epoch is not None:
                elapsed = self.epoch + int(times[0]) - self.origin[0]
                first = max(self.origin[1] + (elapsed + length // 2) // length, 0)
            self._anchor, self._last = (times[0] - length, first - 1), first - 1
        # What is not trusted may be the end of a training, which must not take the next frame's number.
        early = length // (2 if trusted else 8)
        steps = np.maximum(1, (np.diff(times, prepend=self._anchor[0]) + early) // length)
        steps[0] = max(self._anchor[1] + steps[0] - self._last, 1)
        numbers = self._last + np.cumsum(steps)
        self._last = numbers[-1]
        if trusted:
            self._anchor = times[-1], self._last
            if self.epoch is not None:
                self.origin = self.epoch + int(times[-1]), int(self._last)
        return numbers

    def numbers(self, starts: np.ndarray, valid: np.ndarray) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Return the numbers of the frames found at `starts`, and the earlier marks at which none was found.

        A number is that of the mark before the frame, or else goes by the time since the last valid frame;
        for the first, by the radio's time, or else it is 0.
        """
        reach = self._frame.symbol_len
        times = self.time(starts + reach) - reach
        edges = np.flatnonzero(~(valid[1:] & valid[:-1])) + 1
        runs = zip(np.split(times, edges), valid[np.append(0, edges)], strict=True)
        numbers = np.concatenate([self._count(*run) for run in runs])
        marked = self.pop_starts(starts[-1] + reach)
        if not marked:
            return numbers, []
        places, labels = np.array(marked).T
        nearest = np.searchsorted(places, starts + reach) - 1
        lags, first = starts - places[nearest], np.diff(nearest, prepend=-1) > 0
        near = first & valid & (lags < self._frame.frame_len - reach)
        # What is not valid may be no frame at all, and must lie where the last valid one did.
        expected = np.append(self._lag or 0, lags)[np.maximum.accumulate(near * np.arange(1, len(near) + 1))]
        near |= first & (np.abs(lags - expected) < reach)
        self._lag = max(int(expected[-1]), 0) if (near & valid).any() else self._lag
        numbers[near] = labels[nearest[near]]
        self._anchor, self._last = (times[-1], numbers[-1]), numbers[-1]
        return numbers, [marked[index] for index in np.setdiff1d(np.arange(len(marked)), nearest[near])]
