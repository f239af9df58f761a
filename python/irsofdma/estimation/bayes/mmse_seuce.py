"""MMSE for SeUCE: the reference user first, then the others with the reference's error counted as noise."""

from collections.abc import Callable

import numpy as np

from ... import _kernel
from ...numerics import diagonal, squared
from .batch import Batch, Fit
from .cascade_model import Bilinear, cascade
from .pilot_operator import Observation
from .posterior import Posterior, Prior, solve, split_users, subsurface_blocks
from .tap_powers import TapPowers

_LEARNING_PASSES = 5
_STEP = 5  # the most by which one pass changes the noise


def learn_in_passes(
    batch: Batch, one_pass: Callable[[np.ndarray, Fit | None], tuple[Fit, np.ndarray]]
) -> Fit:
    """Repeat `one_pass`, which turns a noise and the last fit into a fit and what that leaves undecided."""
    noise, fit = batch.noise, None
    learning = np.isfinite(batch.noise_weight).any()
    for _ in range(_LEARNING_PASSES if learning else 2):
        fit, undecided = one_pass(noise, fit)
        if learning:
            # Fisher scoring. Where no tone is spare, most of the residual is signal that the assumed
            # noise held back, and taking it for noise would keep that assumption alive.
            telling = np.maximum(fit.freedom - undecided, 1e-3 * fit.freedom)
            fit.residual, fit.freedom = fit.residual - (fit.freedom - telling) * noise, telling
            noise = fit.noise = np.clip(
                batch.learnt_noise(fit.residual, telling), noise / _STEP, noise * _STEP
            )
    assert fit
    return fit


def one_tap_misfit(observation: Observation, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """Return what `Sequential.unexplained` does, for one antenna and links of one tap."""
    tones, g = (np.ascontiguousarray(values[:, 0]) for values in (batch.tones, fit.g))
    left, (_, taps, columns) = _kernel.link_misfit(tones, *observation.by_cell, g)[:, None], observation.shape
    return left, observation.counts - taps - (columns - 1) + 0 * left


class Sequential:
    """Fits the cascaded model in one pass for each guess of the tap powers and the noise."""

    def __init__(self, observation: Observation, user_taps: int, num_antennas: int) -> None:
        self.model = Bilinear(observation, user_taps)
        users, taps, columns = observation.shape
        subsurfaces, irs_taps, _ = self.model.sizes
        self.direct = TapPowers(users, taps, 1 / (taps * columns), num_antennas)
        self.common = TapPowers(1, irs_taps, 1 / (irs_taps * columns), num_antennas * subsurfaces)
        self.links = TapPowers(users, user_taps, 1 / user_taps, subsurfaces)
        unknowns = subsurfaces * user_taps + num_antennas * taps
        common = num_antennas * subsurfaces * irs_taps
        self.values_per_frame = (users * unknowns + common) * (unknowns + common) * user_taps

    def _prior(self, anchor: np.ndarray, belief: Posterior | None = None) -> Prior:
        own = belief.powers() if belief else (None,) * 3
        memories = (self.direct, self.common, self.links)
        direct, common, links = (
            memory.prior(len(anchor), seen) for memory, seen in zip(memories, own, strict=True)
        )
        return Prior(direct, common, links, anchor)

    def _from_anchor(self, tones: np.ndarray, weights: np.ndarray, prior: Prior) -> Posterior:
        """Return the belief about g that the anchor user's tones alone give."""
        count, antennas, users = weights.shape
        subsurfaces, irs_taps, user_taps = self.model.sizes
        is_anchor = np.arange(users) == prior.anchor[:, None]
        u = np.zeros((count, users, subsurfaces, user_taps), complex)
        u[is_anchor, :, 0] = 1
        g = np.zeros((count, antennas, subsurfaces, irs_taps), complex)
        return solve(self.model.linearise(tones, weights * is_anchor[:, None], g, u), prior, self.model.sizes)

    def _users_given(
        self, g: np.ndarray, tones: np.ndarray, weights: np.ndarray, prior: Prior
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return u, d and their covariance, were g exact."""
        subsurfaces, _, user_taps = self.model.sizes
        block = self.model.user_block(g, None, weights)
        target = self.model.user_target(g, self.model.observation.adjoint(tones) * weights[..., None, None])
        prior.add_to_users(block, target, subsurfaces)
        covariance = np.linalg.inv(block)
        return *split_users(
            (covariance @ target[..., None])[..., 0], subsurfaces, user_taps, g.shape[1]
        ), covariance

    def _one_pass(self, tones: np.ndarray, weights: np.ndarray, prior: Prior) -> tuple[Posterior, np.ndarray]:
        """Return the belief, and by what factor the error of g raises each user's noise."""
        subsurfaces, _, user_taps = self.model.sizes
        frames = np.arange(len(tones))
        belief = self._from_anchor(tones, weights, prior)
        raised = (
            1 + weights * self.model.leaked(belief.g_given_users, prior.links) / self.model.observation.counts
        )
        raised[frames, :, prior.anchor] = 1
        belief.u, belief.d, belief.users_given_g = self._users_given(belief.g, tones, weights / raised, prior)
        belief.uu = subsurface_blocks(belief.users_given_g, subsurfaces, user_taps)
        variance = split_users(diagonal(belief.users_given_g).real, subsurfaces, user_taps, tones.shape[1])[
            1
        ].copy()
        variance[frames, :, prior.anchor] = belief.d_variance[frames, :, prior.anchor]
        belief.d_variance = variance
        return belief, raised

    def _fit(self, batch: Batch, belief: Posterior, prior: Prior, raised: np.ndarray | float = 1.0) -> Fit:
        observation = self.model.observation
        channels = belief.channels()
        residual = (observation.misfit(batch.tones, channels) * batch.level[:, None] / raised).sum(axis=-1)
        freedom = np.maximum(len(observation.cells) - belief.determined(prior).sum(axis=-1), 1e-3)
        error = belief.error_variance()
        in_band = error.copy() if observation.is_full else belief.error_variance(band=observation.band)
        noise = batch.learnt_noise(residual, freedom)
        return Fit(
            channels, error, noise, *belief.powers(), residual, freedom, in_band, belief.g, raised + 0 * error
        )

    def unexplained(self, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames, antennas, K) twice: what no links can explain given g, and its degrees of freedom.

        The links get no prior here, since what a prior holds back would pass for misfit.
        """
        observation, (subsurfaces, _, user_taps) = self.model.observation, self.model.sizes
        weights = np.ones_like(fit.raised)
        block = self.model.user_block(fit.g, None, weights)
        diagonal(block)[...] += 1e-9 * diagonal(block).real.mean(axis=-1, keepdims=True)
        target = self.model.user_target(fit.g, observation.adjoint(batch.tones))
        antennas = weights.shape[1]
        u, d = split_users(
            np.linalg.solve(block, target[..., None])[..., 0], subsurfaces, user_taps, antennas
        )
        freedom = observation.counts - observation.shape[1] - subsurfaces * user_taps / antennas
        return observation.misfit(batch.tones, cascade(fit.g, u, d)), freedom * weights

    def __call__(self, batch: Batch) -> Fit:
        return self._passes(batch, np.zeros(len(batch.level), int))

    def _undecided(self, belief: Posterior, prior: Prior) -> np.ndarray:
        """Return (frames, 1): Σ f (1 − f), over the directions of which the data leave a share f unknown."""
        subsurfaces, antennas = self.model.sizes[0], belief.g.shape[1]
        powers = np.concatenate([np.tile(prior.links, subsurfaces), np.tile(prior.direct, antennas)], axis=-1)
        shares = belief.users_given_g / np.sqrt(powers[..., None] * powers[..., None, :])
        common = diagonal(belief.gg).real / prior.common[:, None]
        total = diagonal(shares).real.sum(axis=(1, 2)) - squared(shares).sum(axis=(1, 2, 3))
        return (total + (common - common**2).sum(axis=(1, 2, 3)))[:, None] / antennas

    def _passes(self, batch: Batch, anchor: np.ndarray) -> Fit:
        belief = None

        def one_pass(noise: np.ndarray, _: Fit | None) -> tuple[Fit, np.ndarray]:
            nonlocal belief
            prior = self._prior(anchor, belief)
            belief, raised = self._one_pass(batch.tones, batch.precision(noise), prior)
            return self._fit(batch, belief, prior, raised), self._undecided(belief, prior)

        return learn_in_passes(batch, one_pass)
