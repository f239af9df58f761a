"""Least squares for users who keep their tones: SiUCE, and SeUCE's reference user."""

import numpy as np
from scipy import fft

from .. import _kernel
from ..numerics import energy, hermitian
from ..training.design import TrainingDesign
from ..training.grid import dft_rows
from ..training.patterns import dft_pattern, with_direct

# Below these sizes a matrix product is faster than the FFT that the structure allows.
_FFT_COMB_TONES = 32
_FFT_PATTERN_SLOTS = 32


class SiuceSolver:
    """Computes (X_k F)⁺ Y_k Ξ⁺ for the first `num_users` users.

    Attributes:
        tap_covariance: (users, L, L), and column_error: (M + 1,). Column m of user k's estimate has error
            covariance σ² · column_error[m] · tap_covariance[k].
        column_covariance: (M + 1, M + 1), whose diagonal is column_error.
        freedom: degrees of freedom that each frame leaves for measuring noise.
    """

    def __init__(self, design: TrainingDesign, num_users: int, dtype: np.dtype) -> None:
        taps, slots = design.num_taps, design.num_slots
        own = [np.flatnonzero(design.tones[0] == user) for user in range(num_users)]
        width = max(map(len, own))
        bins = np.array([np.resize(tones, width) for tones in own])
        self._taps = taps
        self._cells = bins[:, None, :] + design.fft_len * np.arange(slots)[:, None]
        self.models = [design.symbols[0, b, None] * dft_rows(b, design.fft_len, taps) for b in own]
        inverses = [np.linalg.pinv(model) for model in self.models]
        self.tap_covariance = np.array([inverse @ hermitian(inverse) for inverse in inverses])

        spacing = design.fft_len // width
        self._is_comb = width >= _FFT_COMB_TONES and all(
            np.array_equal(tones, np.arange(tones[0], design.fft_len, spacing)) for tones in own
        ) and width * spacing == design.fft_len  # fmt: skip
        if self._is_comb:
            self._unwind = (1 / design.symbols[0, bins][:, None]).astype(dtype)
            self._shift = dft_rows(bins[:, :1], design.fft_len, taps).conj().astype(dtype)
            self._power = design.power
        else:
            solve, model = (
                np.zeros((num_users, taps, width), dtype),
                np.zeros((num_users, width, taps), dtype),
            )
            for user, tones in enumerate(own):
                solve[user, :, : len(tones)], model[user, : len(tones)] = inverses[user], self.models[user]
            self._plan = bins, np.array([len(tones) for tones in own]), solve, model

        pattern = with_direct(design.reflections)
        inverse = np.linalg.pinv(pattern)
        self.column_covariance = inverse @ hermitian(inverse)
        self.column_error = energy(inverse)
        self._pattern, self._unmix = pattern.T.astype(dtype), inverse.T.astype(dtype)
        self._is_dft = slots >= _FFT_PATTERN_SLOTS and np.allclose(
            design.reflections, dft_pattern(slots, design.num_subsurfaces), rtol=0, atol=1e-12
        )
        self._roots = np.array([np.linalg.qr(model, "r") for model in self.models], dtype)
        self.error_per_noise = np.trace(self.tap_covariance, axis1=1, axis2=2).real * self.column_error.sum()
        self.freedom = slots * sum(map(len, own)) - num_users * taps * pattern.shape[1]

    def fit_slots(self, received: np.ndarray, measure: bool) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames, users, L, slots) taps, and if `measure` each slot's energy that they leave."""
        if not self._is_comb:
            return _kernel.fit_tones(received, *self._plan, measure)
        tones = np.take(received.reshape(len(received), -1), self._cells, axis=1, mode="clip")
        delays = fft.ifft(tones * self._unwind, overwrite_x=True)
        left = self._power * energy(delays[..., self._taps : None if measure else 0]).sum(axis=1, dtype=float)
        return (delays[..., : self._taps] * self._shift).swapaxes(-1, -2), left

    def solve(self, received: np.ndarray, measure: bool) -> tuple[np.ndarray, np.ndarray]:
        """Turn (frames, slots, N) into (frames, users, L, M + 1), and the residual energy if `measure`."""
        taps, left = self.fit_slots(received, measure)
        (columns, slots), residual = self._pattern.shape, left.sum(axis=1)
        # A product for each frame, since the rounding in one large product depends on how frames are batched.
        rows = taps.reshape(len(taps), -1, slots)
        channels = np.ascontiguousarray(fft.ifft(rows)[..., :columns]) if self._is_dft else rows @ self._unmix
        if measure and slots > columns:
            left = (rows - channels @ self._pattern).reshape(taps.shape)
            residual += energy((self._roots @ left).reshape(len(taps), -1))
        return channels.reshape(*taps.shape[:3], columns), residual
