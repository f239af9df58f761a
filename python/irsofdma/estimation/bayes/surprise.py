"""Noticing frames whose paths lie on taps that the learnt powers take for empty."""

import numpy as np
from scipy.special import gammainccinv

from ...numerics import diagonal, energy, squared
from ..ls.siuce import SiuceSolver
from .batch import Batch, Fit

_CHANCE = 1e-4  # for one tap


class Surprise:
    """A right prior moves a tap away from least squares by no more than that estimate's own error.

    Only the users who keep their tones are judged, because their error is known.
    """

    def __init__(self, solver: SiuceSolver) -> None:
        total = solver.column_error.sum()
        freedom = total**2 / squared(solver.column_covariance).sum()
        margin = gammainccinv(freedom, _CHANCE) / freedom
        self._most = margin * total * diagonal(solver.tap_covariance).real

    def __call__(self, batch: Batch, fit: Fit) -> np.ndarray:
        """Return the rows of the frames in which the fit has suppressed a path."""
        users = len(self._most)
        moved = energy(fit.channels[:, :, :users] - batch.least_squares[:, :, :users])
        moved = moved * batch.precision(batch.noise)[..., :users, None]
        return np.flatnonzero((moved > self._most).any(axis=(1, 2, 3)))
