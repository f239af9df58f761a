"""The sizes of a training, and the subcarriers it may use."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks


def signed(bins: np.ndarray, fft_len: int) -> np.ndarray:
    """Return FFT bins as signed carrier numbers."""
    return (bins + fft_len // 2) % fft_len - fft_len // 2


def frequencies(fft_len: int) -> np.ndarray:
    """Return (N,): each bin's signed frequency, in radians per sample."""
    return 2 * np.pi * signed(np.arange(fft_len), fft_len) / fft_len


def dft_rows(bins: np.ndarray, fft_len: int, num_taps: int) -> np.ndarray:
    """Return (..., L): the response of each bin to each physical tap."""
    return np.exp(-2j * np.pi * (bins[..., None] * np.arange(num_taps) % fft_len) / fft_len)


def occupied_bins(occupied_carriers: Any, fft_len: int) -> np.ndarray:
    """Return the usable bins: all of them in FFT order, or the listed ones by rising frequency."""
    if occupied_carriers is None:
        return np.arange(fft_len)
    carriers = checks.integer_array("occupied_carriers", occupied_carriers, -(fft_len // 2), fft_len - 1)
    bins = carriers.ravel() % fft_len
    if bins.size == 0 or np.unique(bins).size < bins.size:
        raise checks.refuse("occupied_carriers", occupied_carriers, "list each usable carrier once")
    return np.arange(fft_len) if bins.size == fft_len else bins[np.argsort(signed(bins, fft_len))]


@dataclass(frozen=True, eq=False)
class Grid:
    fft_len: int
    num_taps: int
    num_users: int
    bins: np.ndarray
    reflections: np.ndarray

    @property
    def num_slots(self) -> int:
        return self.reflections.shape[0]

    @property
    def num_subsurfaces(self) -> int:
        return self.reflections.shape[1]

    @property
    def is_full(self) -> bool:
        return len(self.bins) == self.fft_len

    def rows(self, bins: np.ndarray) -> np.ndarray:
        return dft_rows(bins, self.fft_len, self.num_taps)

    def empty(self) -> np.ndarray:
        return np.full((self.num_slots, self.fft_len), -1, dtype=np.int64)
