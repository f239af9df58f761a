"""The part of a sample stream that a receiver still needs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np


class SampleBuffer:
    """Sample n of the stream is `data[:, n − origin]`, for `first` ≤ n < `end`. Zeros precede sample 0."""

    def __init__(self, num_antennas: int, lead: int = 0) -> None:
        self.data = np.zeros((num_antennas, lead), np.complex64)
        self.origin = self.first = -lead
        self.end = 0

    def append(self, rows: Sequence[np.ndarray] | np.ndarray) -> None:
        count = len(rows[0])
        if self.end + count - self.origin > self.data.shape[1]:
            kept = self.view(self.first, self.end)
            if 2 * kept.shape[1] + count > self.data.shape[1]:
                self.data = np.empty((len(kept), 4 * kept.shape[1] + 2 * count), np.complex64)
            self.data[:, : kept.shape[1]], self.origin = kept, self.first
        for row, samples in zip(self.view(self.end, self.end + count), rows, strict=True):
            row[:] = samples
        self.end += count

    @contextmanager
    def borrowing(self, data: np.ndarray, origin: int) -> Iterator[None]:
        """Read from `data`, which begins at sample `origin` ≤ `first`; then copy what is still needed."""
        own = self.data
        self.data, self.origin, self.end = data, origin, origin + data.shape[1]
        try:
            yield
        finally:
            kept = self.view(self.first, self.end)
            self.data, self.origin, self.end = own, self.first, self.first
            self.append(kept)

    def view(self, first: int, end: int) -> np.ndarray:
        return self.data[:, first - self.origin : end - self.origin]

    def jump(self, position: int, lead: int = 0) -> None:
        """Go on at sample `position`, as if the `lead` samples before it were zeros."""
        self.origin = self.first = self.end = position - lead
        self.append(np.zeros((len(self.data), lead), np.complex64))

    def forget_before(self, position: int) -> None:
        self.first = min(max(self.first, position), self.end)
