"""The least error that an unbiased estimator can have when the users share the IRS–AP channel."""

from typing import Any

import numpy as np

from .. import checks
from ..blas import one_thread
from ..estimation.bayes.cascade_model import Bilinear, cascade
from ..estimation.bayes.pilot_operator import Observation
from ..estimation.bayes.posterior import Prior, solve
from ..numerics import squared
from ..training.design import TrainingDesign, as_design


@one_thread()
def cramer_rao_bound(design: TrainingDesign, channels: Any, noise_var: float) -> np.ndarray:
    """Return the least E‖estimate − truth‖² that an unbiased estimator can reach on the given channels.

    The bound is for links of one tap from each user to the surface. Regularised estimates are biased, and
    pass below it at low SNR.

    Args:
        design: the `TrainingDesign`, with at least M + 1 slots.
        channels: complex (frames, K, L, M + 1), the true channels.
        noise_var: σ², the noise's variance on each tone.

    Returns:
        Real (frames, K), summed over each user's L (M + 1) taps. A frame that holds NaN gets NaN.
    """
    design, channels = as_design(design), checks.complex_array("channels", channels, finite=False)
    design.limits.require_all_slots("the Cramér–Rao bound")
    if channels.shape[1:] != design.channel_shape:
        raise ValueError(f"channels has shape {channels.shape}: use (frames, {str(design.channel_shape)[1:]}")
    noise_var = checks.number("noise_var", noise_var, 0)
    bound, usable = np.full(channels.shape[:2], np.nan), np.isfinite(channels).all(axis=(1, 2, 3))
    if usable.any():
        bound[usable] = _unit_bound(design, channels[usable]) * noise_var / design.power
    return bound


def _unit_bound(design: TrainingDesign, channels: np.ndarray) -> np.ndarray:
    """Return the bound for σ² = P."""
    count, users, taps, _ = channels.shape
    channels = channels / np.sqrt(squared(channels).mean())
    g = channels[:, :1, :, 1:].swapaxes(-1, -2)
    u = np.einsum("bml,bklm->bkm", g[:, 0].conj(), channels[..., 1:]) / squared(g).sum(axis=-1)
    if not np.allclose(cascade(g, u[..., None], channels[:, None, ..., 0])[:, 0], channels, atol=1e-4):
        raise ValueError("channels: the bound needs Q_k = Q_0 diag(a_k), as with user_taps=1")
    model = Bilinear(Observation(design), 1)
    tones = np.zeros((count, 1, len(model.observation.cells)), complex)
    equations = model.linearise(tones, np.full((count, 1, users), 1 / design.power), g, u[..., None])
    flat = [np.full((count, *shape), 1e12) for shape in ((users, taps), (1, taps), (users, 1))]
    belief = solve(equations, Prior(flat[0], flat[1], flat[2], np.zeros(count, int)), model.sizes)
    belief.g, belief.u = g, u[..., None]
    return belief.error_variance(second_order=False)[:, 0]
