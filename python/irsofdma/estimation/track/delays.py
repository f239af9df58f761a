"""Lining a radio frame's users up with the kept IRS–AP channel."""

import numpy as np

from ...numerics import squared
from .pilots import Pilots

_GRID = np.arange(-6, 6.1, 0.4)  # samples
_NEWTON_STEPS = 3
_PEAKS = 2  # evenly spaced tones repeat the peak, and the grid can flatter the wrong one


def _best_delay(
    tones: np.ndarray, omega: np.ndarray, templates: np.ndarray, weights: np.ndarray, pull: np.ndarray
) -> np.ndarray:
    """Return one user's (frames,) τ that maximises Σ weights |templatesᴴ (tones e^{jωτ})|² − pull τ²."""
    carriers, which = np.unique(omega, return_inverse=True)
    matched = np.stack(
        [
            tones[..., own].reshape(len(tones), -1) @ templates[..., own].reshape(len(templates), -1).conj().T
            for own in which == np.arange(len(carriers))[:, None]
        ],
        axis=1,
    )
    matched *= np.sqrt(weights)[:, None]
    products = matched @ matched.conj().swapaxes(1, 2)  # (frames, carriers, carriers)

    def likelihood(turns: np.ndarray, delays: np.ndarray) -> np.ndarray:
        return ((turns @ products) * turns.conj()).real.sum(axis=-1) - pull * delays**2

    coarse = likelihood(np.exp(1j * _GRID[:, None] * carriers), _GRID)
    beside = np.pad(coarse, [(0, 0), (1, 1)], "reflect")
    left, right = coarse - beside[:, :-2], coarse - beside[:, 2:]
    peaks = np.where(
        (left >= 0) & (right >= 0), coarse + squared(left - right) / (8 * (left + right) + 1e-30), -np.inf
    )
    delays = _GRID[np.argsort(-peaks, axis=1, kind="stable")[:, :_PEAKS]]
    for _ in range(_NEWTON_STEPS):
        turns = np.exp(1j * delays[..., None] * carriers)
        plain, slanted = ((part @ products) * turns.conj() for part in (turns, turns * carriers))
        slope = plain.imag @ carriers - pull * delays
        bend = plain.real @ carriers**2 - slanted.real @ carriers + pull
        delays = delays + np.clip(slope / np.maximum(bend, pull), -0.2, 0.2)
    best = likelihood(np.exp(1j * delays[..., None] * carriers), delays).argmax(axis=1)
    return delays[np.arange(len(delays)), best]


def find_delays(
    pilots: Pilots, tones: np.ndarray, templates: np.ndarray, weights: np.ndarray, spread: np.ndarray
) -> np.ndarray:
    """Return the likeliest (frames, K) delays in samples, which are expected within (frames,) `spread`.

    `templates` and `weights` are those of `LinkSolver.templates`.
    """
    counts, pull = pilots.observation.counts, 0.5 / spread[:, None] ** 2
    owns = (slice(end - count, end) for count, end in zip(counts, np.cumsum(counts), strict=True))
    return np.stack(
        [
            _best_delay(tones[..., own], pilots.omega[own], templates[..., own], weights[:, user], pull)
            for user, own in enumerate(owns)
        ],
        axis=1,
    )
