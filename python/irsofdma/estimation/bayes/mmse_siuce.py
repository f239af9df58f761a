"""MMSE for SiUCE: each user's least-squares estimate, shrunk towards the learnt tap powers."""

import numpy as np

from ... import _kernel
from ...numerics import hermitian
from ..ls.siuce import SiuceSolver
from .batch import Batch, Fit
from .tap_powers import TapPowers

_ROUNDS = 3
_SETTLED = 1.2  # a factor in the tap powers that is not worth another round


class Shrinkage:
    """Assumes only that taps are uncorrelated, and that a user's sub-surfaces share one delay profile."""

    def __init__(self, solver: SiuceSolver, band: np.ndarray) -> None:
        users, taps, _ = solver.tap_covariance.shape
        columns = len(solver.column_error)
        covariance = solver.column_covariance[1:, 1:]
        errors, self._turn = np.full(columns - 1, covariance[0, 0].real), None
        if np.abs(covariance - np.diag(errors)).max() > 1e-12 * errors[0]:
            # Turning the sub-surfaces into the eigenvectors of their errors makes those errors independent.
            errors, self._turn = np.linalg.eigh(covariance)
        self._plan = (
            np.array([hermitian(model) @ model for model in solver.models], complex),
            1 / np.concatenate([solver.column_error[:1], errors]),
            np.ascontiguousarray(band, complex),
        )
        guess = 1 / (taps * columns)
        self.direct = TapPowers(users, taps, guess, 1)
        self.common = TapPowers(users, taps, guess, columns - 1)
        self.links = TapPowers(0, 0, 1.0, 1)
        self.values_per_frame = users * taps * (taps + columns)

    def unexplained(self, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Any channel of L taps fits this model."""
        return 0 * fit.raised, 0 * fit.raised

    def __call__(self, batch: Batch) -> Fit:
        count, columns = len(batch.level), batch.least_squares[:, 0]
        weights = np.ascontiguousarray(batch.precision(batch.noise)[:, 0])
        if self._turn is not None:
            columns = np.concatenate([columns[..., :1], columns[..., 1:] @ self._turn.conj()], axis=-1)
        channels, (direct, common), (error, in_band) = _kernel.shrink_taps(
            np.ascontiguousarray(columns),
            weights,
            np.concatenate([self.direct.prior(1), self.common.prior(1)]),
            np.hstack([self.direct.blend(), self.common.blend()]),
            *self._plan,
            _ROUNDS,
            _SETTLED,
        )
        if self._turn is not None:
            channels[..., 1:] = channels[..., 1:] @ self._turn.T
        nothing = np.zeros_like(batch.noise)
        return Fit(
            channels[:, None],
            error[:, None],
            batch.noise,
            direct,
            common,
            np.zeros((count, 0, 0)),
            nothing,
            nothing,
            in_band[:, None],
            nothing,
            np.ones_like(error[:, None]),
        )
