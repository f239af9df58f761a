"""Frequency offsets of several subcarriers, found by where the empty carriers lie."""

import numpy as np
from scipy import fft

from ..training.design import TrainingDesign

_LEAST_SHIFT = 2  # bins; the prefixes tell a smaller offset better
_SUSPECT = 0.05  # power on the empty bins, over that on the used ones, from which a shift is sought
_LEAST_CONTRAST = 1.5  # between the bins that a shift fills and those that it empties
_LEAST_FILL = 0.1  # of the used bins' power, on the bins that it fills
_MOST_IN_A_BIN = 2.0  # of the mean power, so that one strong spur cannot pass for the band's edge


class BandShift:
    """`limit` is the offset in subcarriers up to which the whole band stays within the sample rate."""

    def __init__(self, design: TrainingDesign) -> None:
        size = design.fft_len
        self._used = np.isin(np.arange(size), design.bins).astype(np.float32)
        self._empty = 1 - self._used
        self._shifts = np.rint(fft.fftfreq(size, 1 / size)).astype(int)
        self._swapped = np.rint(self._under(self._empty, self._used))  # bins, for each shift
        self._tried = (np.abs(self._shifts) >= _LEAST_SHIFT) & (self._swapped >= _LEAST_SHIFT)
        self.limit = size / 2 - np.abs(self._shifts[design.bins]).max()

    @staticmethod
    def _under(power: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """Return (..., shifts): the power that lies under the mask when that is moved up by each shift."""
        return fft.irfft(fft.rfft(power) * fft.rfft(mask).conj(), len(mask))

    def __call__(self, power: np.ndarray) -> np.ndarray:
        """Return the bins by which each of (frames, N) power spectra lies too high; 0 in doubt."""
        shifts, count = np.zeros(len(power), int), self._empty.sum()
        level = power.sum(axis=1, keepdims=True) / self._used.sum()
        rows = np.flatnonzero(power @ self._empty > _SUSPECT * count * level[:, 0])
        if not (len(rows) and self._tried.any()):
            return shifts
        power = np.minimum(power[rows] / level[rows], _MOST_IN_A_BIN)
        filled, emptied = (
            self._under(power * self._empty, self._used),
            self._under(power * self._used, self._empty),
        )
        best = np.where(self._tried, filled - emptied, -np.inf).argmax(axis=1)
        filled, emptied = (values[np.arange(len(rows)), best] for values in (filled, emptied))
        clear = (filled > _LEAST_CONTRAST * emptied) & (filled > _LEAST_FILL * self._swapped[best])
        shifts[rows] = self._shifts[best] * clear
        return shifts
