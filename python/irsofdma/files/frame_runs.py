"""The frame numbers that a stream's tags gave, as a recording keeps them."""

import heapq
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

ADRIFT = -1  # in place of a frame number: from here on it is unknown where frames without a preamble lie


class FrameRun(NamedTuple):
    """So many `frames` lie back to back from sample `first`, and are numbered from `number` on."""

    first: int
    number: int
    frames: int


class RunLog:
    """Gathers frames into `runs`. One that starts within `slack` samples of its place continues a run."""

    def __init__(self, frame_len: int, slack: int) -> None:
        self._length, self._slack = frame_len, slack
        self.runs: list[FrameRun] = []

    def add(self, position: int, number: int) -> None:
        if self.runs:
            first, begun, frames = self.runs[-1]
            if number == begun + frames and abs(position - first - frames * self._length) <= self._slack:
                self.runs[-1] = FrameRun(first, begun, frames + 1)
                return
        self.runs.append(FrameRun(position, number, 1))

    def rewind(self, position: int) -> None:
        """Forget the frames from the one that starts at this sample."""
        position -= self._slack
        self.runs = [
            run._replace(frames=min(run.frames, -((run.first - position) // self._length)))
            for run in self.runs
            if run.first < position
        ]


class FrameStarts:
    """Gives a recording's (position, frame number) pairs out in order, at `ratio` times its sample rate."""

    def __init__(
        self,
        runs: Iterable[FrameRun],
        restarts: Iterable[tuple[int, int | None]],
        frame_len: int,
        ratio: Fraction,
    ) -> None:
        tagged = (
            (first + index * frame_len, run.number + index)
            for run in runs
            for first in [round(run.first * ratio)]
            for index in range(run.frames)
        )
        anew = ((round(at * ratio), ADRIFT if number is None else number) for at, number in restarts)
        self._starts = heapq.merge(anew, tagged)
        self._next, self._end = next(self._starts, None), 0

    def among_next(self, count: int) -> list[tuple[int, int]]:
        """Move on by `count` samples, and return the starts among them."""
        self._end += count
        found = []
        while self._next and self._next[0] < self._end:
            found.append(self._next)
            self._next = next(self._starts, None)
        return found
