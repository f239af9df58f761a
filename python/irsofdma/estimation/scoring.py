"""Measuring an estimate against the true channel."""

from typing import Any

import numpy as np

from .. import checks
from ..numerics import squared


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
