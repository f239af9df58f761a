"""Running statistics of the NMSE, in constant memory."""

from collections import Counter

import numpy as np

from ..numerics import to_db


class Tally:
    """The mean, median and confidence interval over frames of each frame's mean relative error."""

    def __init__(self) -> None:
        self.count = 0
        self._sums = np.zeros(2)
        self._hundredths_db: Counter[int] = Counter()

    def add(self, errors: np.ndarray) -> None:
        """Take (frames, users) errors. NaN (an invalid frame, a zero channel) is left out."""
        errors = errors[np.isfinite(errors).any(axis=1)]
        frames = np.mean(errors, axis=1, where=np.isfinite(errors))
        self.count += len(frames)
        self._sums += frames.sum(), (frames**2).sum()
        self._hundredths_db.update(np.rint(100 * to_db(frames + 1e-40)).astype(int).tolist())

    def merge(self, other: "Tally") -> None:
        self.count += other.count
        self._sums += other._sums
        self._hundredths_db.update(other._hundredths_db)

    @property
    def mean(self) -> float:
        return float(self._sums[0] / self.count) if self.count else np.nan

    @property
    def margin(self) -> float:
        """Half the width of the mean's 95% interval, by the normal approximation."""
        if self.count < 2:
            return np.nan
        return float(1.96 * np.sqrt(max(self._sums[1] / self.count - self.mean**2, 0) / (self.count - 1)))

    @property
    def median_db(self) -> float:
        if not self.count:
            return np.nan
        levels, counts = np.array(sorted(self._hundredths_db.items())).T
        return float(levels[np.searchsorted(np.cumsum(counts), self.count / 2)] / 100)
