"""MMSE for SiUCE: each user's least-squares estimate, shrunk towards the learnt tap powers."""

from typing import Any

import numpy as np

from ...numerics import hermitian, squared
from ..ls.siuce import SiuceSolver
from .batch import Batch, Fit
from .tap_powers import TapPowers

_ROUNDS = 3


class Shrinkage:
    """Assumes only that taps are uncorrelated, and that a user's sub-surfaces share one delay profile."""

    def __init__(self, solver: SiuceSolver, band: np.ndarray) -> None:
        self._band = band
        users, taps, _ = solver.tap_covariance.shape
        columns = len(solver.column_error)
        self._information = np.array([hermitian(model) @ model for model in solver.models])
        # Turning the sub-surfaces into the eigenvectors of their errors makes those errors independent.
        self._column_error, self._turn = np.linalg.eigh(solver.column_covariance[1:, 1:])
        self._direct_error = solver.column_error[:1]
        guess = 1 / (taps * columns)
        self.direct = TapPowers(users, taps, guess, 1)
        self.common = TapPowers(users, taps, guess, columns - 1)
        self.links = TapPowers(0, 0, 1.0, 1)
        self.values_per_frame = users * taps * (taps + columns)

    def _shrink(
        self, columns: np.ndarray, precision: np.ndarray, powers: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """Return the posterior mean and variance of (frames, antennas, K, L, n) columns, and their band's."""
        root = np.sqrt(powers)[:, None, :, :, None]
        values, vectors = np.linalg.eigh(root * self._information * root.swapaxes(-1, -2))
        snr = np.maximum(values, 0)[..., None] * precision[..., None, :]
        mean = root * (vectors @ (snr / (1 + snr) * (hermitian(vectors) @ (columns / root))))
        scaled, left = root * vectors, 1 / (1 + snr)
        seen = (scaled.conj() * (self._band @ scaled)).real.sum(axis=-2)
        return mean, squared(scaled) @ left, (seen[..., None] * left).sum(axis=(-2, -1))

    def unexplained(self, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Any channel of L taps fits this model."""
        return 0 * fit.raised, 0 * fit.raised

    def __call__(self, batch: Batch) -> Fit:
        count = len(batch.level)
        precision = batch.precision(batch.noise)[..., None]
        parts = [
            (batch.least_squares[..., :1], precision / self._direct_error, self.direct),
            (batch.least_squares[..., 1:] @ self._turn.conj(), precision / self._column_error, self.common),
        ]
        moments: Any = []
        means, (error, in_band) = [], np.zeros((2, *precision.shape[:-1]))
        for columns, weights, powers in parts:
            own = None
            for _ in range(_ROUNDS):
                mean, variance, its_band = self._shrink(columns, weights, powers.prior(count, own))
                own = (squared(mean) + variance).mean(axis=(1, 4))
            means.append(mean)
            moments.append(own)
            in_band += its_band
            error += variance.sum(axis=(-2, -1))
        channels = np.concatenate([means[0], means[1] @ self._turn.T], axis=-1)
        nothing = np.zeros_like(batch.noise)
        return Fit(
            channels,
            error,
            batch.noise,
            moments[0],
            moments[1],
            np.zeros((count, 0, 0)),
            nothing,
            nothing,
            in_band,
            nothing,
            1 + 0 * error,
        )
