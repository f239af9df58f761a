"""The part of the tap space that the used carriers can see."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .grid import dft_rows

# Of the strongest direction's amplitude. What is dropped is 60 dB down on the carriers, and what is kept
# makes taps small enough for single precision.
_FAINTEST = 1e-3


@dataclass(frozen=True, eq=False)
class VisibleTaps:
    """With empty band edges, some combinations of the L taps have next to no response on the used carriers.

    Attributes:
        basis: (L, rank), orthonormal columns that span the other combinations. The identity, if all are seen.
        band: (L, L), upper triangular. ‖band @ taps‖² is the mean of |response|² over the used carriers.
    """

    basis: np.ndarray
    band: np.ndarray

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def is_whole(self) -> bool:
        return self.rank == len(self.basis)

    def restrict(self, rows: np.ndarray) -> np.ndarray:
        """Turn (..., L) weights on the taps into (..., rank) weights on the basis."""
        return rows if self.is_whole else rows @ self.basis

    def inverse(self, model: np.ndarray) -> np.ndarray:
        """Return (L, tones): least squares for a (tones, L) model, among the visible taps."""
        inverse = np.linalg.pinv(self.restrict(model))
        return inverse if self.is_whole else self.basis @ inverse


def visible_taps(bins: np.ndarray, fft_len: int, num_taps: int) -> VisibleTaps:
    """Return what the used `bins` see of L taps. The arrays are shared, and cannot be written."""
    return _visible_taps(np.asarray(bins, np.int64).tobytes(), fft_len, num_taps)


@lru_cache(maxsize=8)
def _visible_taps(packed: bytes, fft_len: int, num_taps: int) -> VisibleTaps:
    bins = np.frombuffer(packed, np.int64)
    basis = band = np.eye(num_taps, dtype=complex)
    if len(bins) < fft_len:
        band = np.asarray(np.linalg.qr(dft_rows(bins, fft_len, num_taps) / np.sqrt(len(bins)), "r"))
        _, values, directions = np.linalg.svd(band)
        seen = values > _FAINTEST * values[0]
        if not seen.all():
            basis = np.ascontiguousarray(directions[seen].conj().T)
    for array in (basis, band):
        array.setflags(write=False)
    return VisibleTaps(basis, band)
