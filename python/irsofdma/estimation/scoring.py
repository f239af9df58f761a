"""Measuring an estimate against the true channel."""

from typing import Any

import numpy as np

from .. import checks
from ..numerics import squared
from ..training.design import TrainingDesign, as_design
from ..training.grid import dft_rows, signed


def _pair(estimate: Any, truth: Any) -> tuple[np.ndarray, np.ndarray]:
    estimate, truth = checks.numeric_array("estimate", estimate), checks.numeric_array("truth", truth)
    if estimate.shape != truth.shape or truth.ndim < 2:
        raise ValueError(
            f"estimate has shape {estimate.shape} and truth {truth.shape}: use equal (..., L, M + 1)"
        )
    return estimate.astype(complex), truth.astype(complex)


def relative_error(estimate: Any, truth: Any) -> np.ndarray:
    """Return (..., K): ‖estimate − truth‖²_F / ‖truth‖²_F. Its mean is the NMSE."""
    estimate, truth = _pair(estimate, truth)
    with np.errstate(divide="ignore", invalid="ignore"):
        return squared(estimate - truth).sum(axis=(-2, -1)) / squared(truth).sum(axis=(-2, -1))


def aligned_error(design: TrainingDesign, estimate: Any, truth: Any) -> np.ndarray:
    """Return (..., K): the relative error on the used carriers after one gain, phase and delay per user.

    Those three are what a receiver without the users' clocks cannot know.
    """
    design = as_design(design)
    rows = dft_rows(design.bins, design.fft_len, design.num_taps)
    estimate, truth = (rows @ channels for channels in _pair(estimate, truth))
    cross = np.einsum("...nm,...nm->...n", estimate.conj(), truth)
    omega = 2 * np.pi * signed(design.bins, design.fft_len) / design.fft_len
    delay = np.zeros(cross.shape[:-1])
    for span, count in (
        (design.cp_len + design.num_taps, 8 * (design.cp_len + design.num_taps)),
        (0.25, 32),
        (1 / 64, 32),
    ):
        steps = np.linspace(-span, span, count + 1)
        match = squared((cross * np.exp(1j * omega * delay[..., None])) @ np.exp(1j * np.outer(omega, steps)))
        delay += steps[match.argmax(axis=-1)]
    energies = squared(estimate).sum(axis=(-2, -1)) * squared(truth).sum(axis=(-2, -1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.maximum(1 - match.max(axis=-1) / energies, 0)
