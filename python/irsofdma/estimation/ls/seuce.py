"""Least squares for SeUCE's other users, given the reference user's cascaded channel."""

import numpy as np

from ... import _kernel
from ...numerics import diagonal, squared
from ...training.design import TrainingDesign
from ...training.grid import dft_rows
from .siuce import SiuceSolver


class SeuceSolver:
    """Solves z_k = C_k [a_k; d_k] for each user k ≥ 1, and sets Q_k = Q_0 diag(a_k)."""

    def __init__(self, design: TrainingDesign, reference: SiuceSolver) -> None:
        owners = design.tones.ravel()
        cells = np.flatnonzero(owners > 0)
        cells = cells[np.argsort(owners[cells], kind="stable")]
        bounds = np.searchsorted(owners[cells], np.arange(1, design.num_users + 1))
        pilots = design.symbols.flat[cells]
        dft = dft_rows(np.arange(design.fft_len), design.fft_len, design.num_taps)
        tone_error = np.einsum("il,lj,ij->i", dft, reference.tap_covariance[0], dft.conj()).real
        self._plan = (
            cells,
            bounds,
            pilots,
            dft,
            np.ascontiguousarray(design.reflections),
            tone_error[cells % design.fft_len] * squared(pilots),
            reference.column_error[1:].copy(),
            # The reference's error along its own channel, 1/L of it, cancels against the error of a_k.
            float(diagonal(reference.tap_covariance[0]).real.sum()) * (1 - 2 / design.num_taps),
        )
        self.spare = np.diff(bounds) - design.limits.seuce_tones

    def solve(self, received: np.ndarray, reference: np.ndarray, with_error: bool) -> tuple[np.ndarray, ...]:
        """Take (frames, slots, N) symbols and the reference user's (frames, L, M + 1) estimate.

        Return all K channels, then for each other user: its error per unit noise, its residual energy, and
        the residual's expected value per unit noise. The first and last need `with_error`.
        """
        channels, statistics = _kernel.solve_seuce(received, reference, *self._plan, with_error)
        return channels, *np.moveaxis(statistics, -1, 0)
