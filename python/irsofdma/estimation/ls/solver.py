"""The paper's estimators, with the noise measured where the design leaves room."""

from functools import lru_cache

import numpy as np

from ...numerics import energy
from ...training.design import TrainingDesign
from ..result import Estimate
from .seuce import SeuceSolver
from .siuce import SiuceSolver, SlotFit


class LeastSquares:
    """Estimates (frames, slots, N) symbols of one dtype.

    Attributes:
        freedom: degrees of freedom of the noise measurement that do not rest on SeUCE's model.
    """

    def __init__(self, design: TrainingDesign, dtype: np.dtype) -> None:
        sequential = design.scheme == "seuce" and design.num_users > 1
        self.combs = SiuceSolver(design, 1 if sequential else design.num_users, dtype)
        self._others = SeuceSolver(design, self.combs) if sequential else None
        idle = design.tones < 0
        occupied = np.isin(np.arange(design.fft_len), design.bins)
        # A radio filters its band edges and has a spike at DC, so the edges are a last resort.
        spare = self.combs.freedom or (idle & occupied).any()
        self._idle = np.flatnonzero(idle & (occupied if spare else np.arange(design.fft_len) > 0))
        self.freedom = self.combs.freedom + len(self._idle)

    def __call__(
        self, received: np.ndarray, noise_var: np.ndarray | None, fitted: SlotFit | None = None
    ) -> Estimate:
        count = len(received)
        channels, residual = self.combs.solve(received, noise_var is None and self.combs.freedom > 0, fitted)
        if noise_var is None and self.freedom:
            noise_var = (residual + energy(received.reshape(count, -1)[:, self._idle])) / self.freedom
        error = np.tile(self.combs.error_per_noise, (count, 1))
        if self._others:
            with_error = noise_var is not None or bool(self._others.spare.any())
            channels, others, residuals, freedom = self._others.solve(received, channels[:, 0], with_error)
            error = np.concatenate([error, others], axis=1)
            if noise_var is None and with_error:
                noise_var = residuals.sum(axis=1) / freedom.sum(axis=1)
        if noise_var is None:
            noise_var = np.full(count, np.nan)
        valid = np.isfinite(np.einsum("bi->b", channels.reshape(count, -1).view(channels.real.dtype)))
        return Estimate(channels, error * noise_var[:, None], valid, noise_var)


@lru_cache(maxsize=8)
def least_squares(design: TrainingDesign, dtype: np.dtype) -> LeastSquares:
    return LeastSquares(design, dtype)
