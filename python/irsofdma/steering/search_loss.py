"""What a pattern θ loses: 10 log10 of P(θ*) / P(θ), where θ* is the best pattern for the true channel.

P(θ) = Σ ‖F (d + Qθ)‖², over the antennas and the users, with F the DFT's rows for the used carriers.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..numerics import squared, to_db
from ..training.design import TrainingDesign
from ..training.grid import dft_rows
from ..training.patterns import with_direct
from .beamforming import beamform


def pattern_losses(
    design: TrainingDesign, channels: np.ndarray, patterns: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    """Take (steps, antennas, users, L, M + 1) channels, and patterns (M,) or (steps, M). Return (steps,)."""
    weighted = np.linalg.qr(dft_rows(design.bins, design.fft_len, design.num_taps), "r") @ channels
    weighted = weighted.reshape(len(channels), -1, 1, channels.shape[-1])  # each row as a user with one tap

    def power(theta: np.ndarray) -> np.ndarray:
        return squared(weighted @ with_direct(theta)[..., None, :, None]).sum(axis=(1, 2, 3))

    most = power(beamform(weighted, states=design.states))
    return {name: to_db(most / power(theta)) for name, theta in patterns.items()}
