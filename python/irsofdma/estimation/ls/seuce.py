"""Least squares for SeUCE's other users, given the reference user's cascaded channel."""

from typing import NamedTuple

import numpy as np

from ... import _kernel
from ...numerics import hermitian, squared
from ...training.design import TrainingDesign
from ...training.grid import dft_rows
from .siuce import SiuceSolver


class SeuceFit(NamedTuple):
    """All K channels, then (frames, K − 1) figures of the other users. All but `residual` need `with_error`.

    Attributes:
        error, response_error: of the taps and of the response, per unit noise.
        residual, expected: the energy that is left, and its expected value per unit noise.
        disturbance: the response's error per unit of a disturbance on this user's tones alone.
    """

    channels: np.ndarray
    error: np.ndarray
    residual: np.ndarray
    expected: np.ndarray
    response_error: np.ndarray
    disturbance: np.ndarray


class SeuceSolver:
    """Solves z_k = C_k [a_k; d_k] for each user k ≥ 1, and sets Q_k = Q_0 diag(a_k).

    Attributes:
        spare: (K − 1,), each user's tones beyond its unknowns.
        tone_power: (K − 1,), the mean power of its pilots.
    """

    def __init__(self, design: TrainingDesign, reference: SiuceSolver) -> None:
        owners = design.tones.ravel()
        cells = np.flatnonzero(owners > 0)
        cells = cells[np.argsort(owners[cells], kind="stable")]
        bounds = np.searchsorted(owners[cells], np.arange(1, design.num_users + 1))
        pilots = design.symbols.flat[cells]
        visible = self._visible = reference.visible
        dft = dft_rows(np.arange(design.fft_len), design.fft_len, design.num_taps)
        covariance = reference.tap_covariance[0]
        tone_error = ((dft @ covariance) * dft.conj()).sum(axis=1).real
        # The reference's error along its own channel, 1/L of it, cancels against the error of a_k.
        passed = 1 - 2 / visible.rank
        self._plan = (
            cells,
            bounds,
            pilots,
            visible.restrict(dft),
            np.ascontiguousarray(design.reflections),
            tone_error[cells % design.fft_len] * squared(pilots),
            reference.column_error[1:].copy(),
            float(np.trace(covariance).real) * passed,
        )
        self._band = (
            np.ascontiguousarray(np.linalg.qr(visible.restrict(visible.band), "r")),
            float(np.trace(visible.band @ covariance @ hermitian(visible.band)).real) * passed,
        )
        self.spare = np.diff(bounds) - design.num_subsurfaces - visible.rank
        self.tone_power = np.add.reduceat(squared(pilots), bounds[:-1]) / np.diff(bounds)

    def solve(self, received: np.ndarray, reference: np.ndarray, with_error: bool) -> SeuceFit:
        """Take (frames, slots, N) symbols and the reference user's (frames, L, M + 1) estimate."""
        basis = None if self._visible.is_whole else self._visible.basis.astype(reference.dtype)
        if basis is not None:
            reference = hermitian(basis) @ reference
        channels, statistics = _kernel.solve_seuce(received, reference, *self._plan, with_error, *self._band)
        return SeuceFit(channels if basis is None else basis @ channels, *np.moveaxis(statistics, -1, 0))
