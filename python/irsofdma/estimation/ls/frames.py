"""Least squares as a method: runs of frames from several antennas."""

import numpy as np

from ...numerics import energy
from ..method import Method, Traits
from ..result import Estimate
from .siuce import SlotFit
from .solver import least_squares

_CHUNK_VALUES = 1 << 18  # frames are taken in runs that stay in the processor's cache


class LeastSquaresMethod(Method):
    traits = Traits(remembers=False, fast=True)

    def frames(
        self,
        received: np.ndarray,
        noise_var: np.ndarray | None,
        usable: np.ndarray | None,
        fitted: SlotFit | None,
    ) -> Estimate:
        dtype = np.dtype(np.complex64 if received.dtype in (np.complex64, np.float32) else complex)
        count, antennas = received.shape[:2]
        result = Estimate(
            np.empty((count, antennas, *self.design.channel_shape), dtype),
            np.empty((count, antennas, self.design.num_users)),
            np.ones(count, bool) if usable is None else usable.copy(),
            np.empty((count, antennas)),
            np.empty((count, antennas, self.design.num_users)),
        )
        solver = least_squares(self.design, dtype)
        step = max(4, _CHUNK_VALUES // (antennas * self.design.tones.size) // 4 * 4)
        with np.errstate(all="ignore"):  # bad frames are found by their results
            for first in range(0, count, step):
                run = slice(first, first + step)
                symbols = np.require(received[run], dtype, ["C", "A"]).reshape(-1, *self.design.tones.shape)
                rows = slice(first * antennas, (first + step) * antennas)
                noise = None if noise_var is None else noise_var[run].ravel()
                part = solver(symbols, noise, fitted and (fitted[0][rows], fitted[1][rows]))
                good = part.valid
                if usable is None:
                    power = energy(symbols.reshape(len(symbols), -1))
                    good = good & np.isfinite(power) & (power > 0)
                result.valid[run] &= good.reshape(-1, antennas).all(axis=1)
                result.channels[run].reshape(part.channels.shape)[...] = part.channels
                result.error_variance[run] = part.error_variance.reshape(-1, antennas, self.design.num_users)
                result.response_variance[run].flat = part.response_variance
                result.noise_var[run] = part.noise_var.reshape(-1, antennas)
        return result
