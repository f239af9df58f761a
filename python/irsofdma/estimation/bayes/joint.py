"""Joint estimation: all users' pilots refine the common IRS–AP channel together.

Variational Bayes on the cascaded model, with Gauss–Newton steps over both sides at once; alternating between
them needs hundreds of steps at high SNR.
"""

from dataclasses import replace

import numpy as np

from ...numerics import hermitian, squared
from .batch import Batch, Fit
from .cascade_model import convolution_matrix
from .mmse_seuce import Sequential
from .pilot_operator import Observation
from .posterior import Posterior, solve

_MOST_STEPS = 30
# A step this small, relative to the expected error, ends a frame's iteration. Longer links creep for longer.
SETTLED, _SETTLED_LONG_LINKS = 0.05, 0.01
_RESTARTS = 3
_HOPELESS = 0.6  # relative error above which the sequential fit stands
_CLEAR = 10.0  # the SNR of one tap, from which no frame is hopeless


class Joint(Sequential):
    def __init__(self, observation: Observation, user_taps: int, num_antennas: int, any_anchor: bool) -> None:
        super().__init__(observation, user_taps, num_antennas)
        self._any_anchor = any_anchor

    def _iterate(self, batch: Batch, belief: Posterior, anchor: np.ndarray, steps: int) -> Fit:
        fit = self._fit(batch, belief, self._prior(anchor))
        fit.noise = batch.noise.copy()
        active, part, last = np.arange(len(anchor)), batch, fit
        settled = SETTLED if self.model.sizes[2] == 1 else _SETTLED_LONG_LINKS
        for _ in range(steps):
            prior = self._prior(anchor[active], belief)
            equations = self.model.linearise(
                part.tones,
                part.precision(last.noise),
                belief.g,
                belief.u,
                belief.g_given_users,
                belief.users_given_g,
            )
            belief = solve(equations, prior, self.model.sizes)
            now = self._fit(part, belief, prior)
            now.noise = np.minimum(now.noise, part.noise)  # or it can grow until it explains the whole signal
            moved = squared(now.channels - last.channels).sum(axis=(1, 2, 3, 4))
            going = moved > settled * now.error_variance.sum(axis=(1, 2))
            going |= ~np.isclose(now.noise, last.noise, rtol=0.1, atol=0).all(axis=1)
            fit[active] = now
            if not going.any():
                break
            active, part, belief, last = active[going], part[going], belief[going], now[going]
        return fit

    def _from_pass(self, batch: Batch, anchor: np.ndarray, steps: int) -> Fit:
        belief, _ = self._one_pass(batch.tones, batch.precision(batch.noise), self._prior(anchor))
        return self._iterate(batch, belief, anchor, steps)

    def _factorised(self, batch: Batch, channels: np.ndarray, anchor: np.ndarray) -> Posterior:
        """Start from the g whose shifts best span the users' cascaded channels (the subspace method)."""
        _, irs_taps, user_taps = self.model.sizes
        frames, prior = np.arange(len(anchor)), self._prior(anchor)
        weights = batch.precision(batch.noise)
        cascaded = channels[..., 1:].transpose(0, 1, 4, 3, 2)
        outside = np.linalg.eigh(cascaded @ hermitian(cascaded))[1][..., : irs_taps - 1]
        projector = outside @ hermitian(outside)
        shifts = sum(projector[..., j : j + irs_taps, j : j + irs_taps] for j in range(user_taps))
        g = np.linalg.eigh(shifts)[1][..., 0]
        by_g = convolution_matrix(g, user_taps)
        first = np.linalg.solve(
            hermitian(by_g) @ by_g, hermitian(by_g) @ cascaded[frames, ..., anchor][..., None]
        )
        belief, _ = self._one_pass(batch.tones, weights, prior)
        belief.g = g * first[..., 0, :]
        belief.u, belief.d, belief.users_given_g = self._users_given(belief.g, batch.tones, weights, prior)
        return belief

    def _excess(self, batch: Batch, fit: Fit) -> np.ndarray:
        """Return (frames,): the misfit in units of the noise, or 0 where chance explains it."""
        precision, freedom = batch.precision(fit.noise), fit.freedom.sum(axis=1)
        limit = freedom + 4 * np.sqrt(freedom) + 6
        # The residual bounds the misfit from above, and clears most frames at no cost.
        misfit = (fit.residual * (precision / batch.level[:, None]).max(axis=2)).sum(axis=1)
        if len(suspects := np.flatnonzero(misfit > limit)):
            left = self.model.observation.misfit(batch.tones[suspects], fit.channels[suspects])
            misfit[suspects] = (left * precision[suspects]).sum(axis=(1, 2))
        return np.where(misfit > limit, misfit - freedom, 0)

    def _unmodelled(self, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        """Return an estimate of what the fit missed, and the error that is left of it."""
        observation = self.model.observation
        size = observation.shape[1] * observation.shape[2]
        noise = 1 / batch.precision(fit.noise)
        free = np.maximum(fit.freedom / len(observation.cells), 0.1)[..., None]
        misfit = observation.misfit(batch.tones, fit.channels) / free - noise * observation.counts
        missed = np.clip(misfit / observation.gain, 1e-12, 1)
        correction = observation.regularised(
            batch.tones - observation.forward(fit.channels), noise * size / missed
        )
        seen = np.minimum(observation.counts / size, 1)
        snr = missed * observation.gain / (noise * size * seen)
        return correction, missed * (1 - seen + seen * free / (1 + snr))

    def _anchors(self, batch: Batch) -> np.ndarray:
        return batch.level.argmax(axis=1) * self._any_anchor

    def _clearly_heard(self, batch: Batch) -> np.ndarray:
        """Return the frames that need no passes: their noise is known, and least squares does well."""
        observation = self.model.observation
        snr = batch.precision(batch.noise) * observation.gain / np.prod(observation.shape[1:])
        return observation.separates & np.isinf(batch.noise_weight) & (snr > _CLEAR).all(axis=(1, 2))

    def roughly(self, batch: Batch) -> Fit:
        """Fit by the sequential passes alone, which is enough to see a gross misfit."""
        return self._passes(batch, self._anchors(batch))

    def __call__(self, batch: Batch, steps: int = _MOST_STEPS, restarts: int = _RESTARTS) -> Fit:
        anchor = self._anchors(batch)
        single, clear = self.model.sizes[2] == 1, self._clearly_heard(batch)
        if single and clear.all():
            return self._best_fit(batch, anchor, steps, restarts)
        fit = self._passes(batch, anchor)
        # Near 0 dB the variational fit collapses onto zero with false confidence, and has nothing to add.
        worth = np.flatnonzero(clear | (fit.error_variance.mean(axis=1).mean(axis=1) < _HOPELESS))
        if not len(worth):
            return fit
        first, part = (fit, replace(batch)) if len(worth) == len(anchor) else (fit[worth], batch[worth])
        if single:  # then the passes have already measured the noise well
            part.noise, part.noise_weight = first.noise, np.full(len(worth), np.inf)
        part.noise = np.minimum(part.noise, first.noise)
        best = self._best_fit(part, anchor[worth], steps, restarts)
        if single:
            kept = (
                ("residual", "freedom", "direct", "common", "links")
                if np.isfinite(batch.noise_weight).any()
                else ()
            )
            fit[worth] = replace(best, **{name: getattr(first, name) for name in kept})
        else:
            fit[worth] = replace(best, residual=np.minimum(best.residual, first.noise * best.freedom))
        return fit

    def _best_fit(self, batch: Batch, anchor: np.ndarray, steps: int, restarts: int) -> Fit:
        observation = self.model.observation
        weights = batch.precision(batch.noise)
        fit = self._from_pass(batch, anchor, steps)
        # With several user taps the factorisation has local optima, which show as misfit.
        _, irs_taps, user_taps = self.model.sizes
        for restart in range(restarts if min(irs_taps, user_taps) > 1 else 0):
            unsure = np.isfinite(batch.noise_weight) & (restart == 0)
            again = np.flatnonzero(unsure | (self._excess(batch, fit) > 0))
            if not len(again):
                break
            part, before = batch[again], fit[again]
            if restart == 0:
                size = observation.shape[1] * observation.shape[2]
                guess = observation.regularised(part.tones, size / weights[again])
            else:
                guess = before.channels + self._unmodelled(part, before)[0]
            tried = self._iterate(part, self._factorised(part, guess, anchor[again]), anchor[again], steps)
            better = tried.residual.sum(axis=1) < before.residual.sum(axis=1)
            fit[again[better]] = tried[better]
        if len(unfinished := np.flatnonzero(self._excess(batch, fit))):
            correction, error = self._unmodelled(batch[unfinished], fit[unfinished])
            fit.channels[unfinished] += correction
            fit.error_variance[unfinished] += error
            fit.response_variance[unfinished] += error
        return fit
