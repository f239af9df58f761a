"""What a solver is told, what it finds, and how that finding is tested."""

from dataclasses import dataclass

import numpy as np

from ...numerics import finite_or_zero
from ...per_frame import PerFrame
from ..surprise import deviations, excess, surprise

DIRECT, REFLECTED, LINKS = range(3)  # the kinds of tap
CHANCE = 1e-4  # that a frame which agrees with the prior fails a test
MISFIT_SLACK = 1.1  # of the noise; a radio's gap measures it no better, and less misfit does no harm
_POWER_SLACK = 2.0  # a prior power that is wrong by this factor costs at most 0.5 dB
_SNR_SLACK = 4.0  # what 64 frames taught is then still as exact as 16 new ones would make it
_NOISE_SLACK = 0.25  # of the noise, which is 1 dB in the stated error


def _noise_slack(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the factor by which noise evidence of this mean and variance moves with a harmless change."""
    return 1 + _NOISE_SLACK * variance / (mean + 1e-300)


@dataclass
class Prior(PerFrame):
    """All that is assumed about a frame.

    Attributes:
        powers: (frames, 3, K, L), the mean powers of each kind of tap, in a channel of unit energy.
        noise: (frames, antennas), σ², for frames that do not bring their own.
        noise_freedom: (frames,), the degrees of freedom of that noise, as far as no link's model gave them.
        rank: (frames,), for `RankNoise`.
        user_taps: (frames,), L2.
        loose: (frames,), whether the cascaded model is known not to fit.
    """

    powers: np.ndarray
    noise: np.ndarray
    noise_freedom: np.ndarray
    rank: np.ndarray
    user_taps: np.ndarray
    loose: np.ndarray


@dataclass
class Fit(PerFrame):
    """The arrays of an `Estimate`, and the evidence for or against the prior.

    Attributes:
        found, shown: (frames, 3, K, L). A tap with the prior power p gets an estimate x of variance v. These
            are the sums of |x|² / p and of 1 − v / p, which have the same mean if p is right.
        samples: (frames, 3, 1, 1), how many taps each of those sums has.
        residual, freedom: (frames, antennas, K), the energy that the links' model leaves, over `disturbance`,
            and its mean if that model fits. What the spare tones hold is left out, since no model explains
            it.
        disturbance: (frames, antennas, K), the variance of all that is known to disturb a tone.
        noise_evidence: (frames, 3, antennas), an energy over `noise_var`, with its mean and variance if that
            noise is right. All are zero where the frame brings its own noise.
        noise_freedom: (frames,), the degrees of freedom behind `noise_var`.
        snr: (frames,), the energy of all channels over the noise.
    """

    channels: np.ndarray
    error_variance: np.ndarray
    response_variance: np.ndarray
    noise_var: np.ndarray
    found: np.ndarray
    shown: np.ndarray
    samples: np.ndarray
    residual: np.ndarray
    freedom: np.ndarray
    disturbance: np.ndarray
    noise_evidence: np.ndarray
    noise_freedom: np.ndarray
    snr: np.ndarray

    def has_odd_tap(self, harmful: bool) -> np.ndarray:
        """Return (frames,): whether a tap is stronger than its prior power and chance allow.

        A tap is `harmful` as far as the prior, and not the data, decided it. It was then suppressed.
        """
        ratios = self.found / np.maximum(self.shown, 1e-300)
        if harmful:
            ratios *= 1 - self.shown / self.samples
        worst = surprise(ratios.max(axis=(2, 3)), 1, self.samples[..., 0, 0])
        return worst.max(axis=1) > deviations(CHANCE / ratios[0].size)

    def has_other_noise(self) -> np.ndarray:
        """Return (frames,): whether there is clearly more or less noise than the prior said."""
        if not self.noise_evidence.any():
            return np.zeros(len(self), bool)
        found, mean, variance = self.noise_evidence.swapaxes(0, 1)
        freedom, slack = mean**2 / (variance + 1e-300), _noise_slack(mean, variance)
        worst = np.maximum(surprise(found, mean * slack, freedom), -surprise(found, mean / slack, freedom))
        return worst.max(axis=1) > deviations(CHANCE / found[0].size)

    def misfits(self) -> np.ndarray:
        """Return (frames,): whether the links' model leaves more than noise, in all or for one user."""
        residual, freedom = self.residual.sum(axis=1), self.freedom.sum(axis=1)
        residual, freedom = (np.hstack([x, x.sum(axis=1, keepdims=True)]) for x in (residual, freedom))
        worst = surprise(residual, MISFIT_SLACK * freedom, freedom, self.noise_freedom[:, None]).max(axis=1)
        return worst > deviations(CHANCE / residual.shape[1])

    def strained(self) -> np.ndarray:
        """Return whether the residual is above the usual. Where misfit is common, that is enough."""
        residual, freedom = self.residual.sum(axis=(1, 2)), self.freedom.sum(axis=(1, 2))
        return (excess(residual, freedom, freedom) > 0) | self.misfits()

    def statistics(self) -> np.ndarray:
        """Return (frames, 2, n): every ratio that tells of the knowledge, and its relative variance.

        They are each tap's, the links' residual, the noise's, and the SNR, which limits how much can be
        learnt.
        """
        count, freedom = len(self), self.freedom.sum(axis=2)
        found, mean, variance = self.noise_evidence.swapaxes(0, 1)
        taps = np.broadcast_to(1 / self.samples, self.found.shape).reshape(count, -1)
        of_taps = np.where(self.shown > 0, self.found / self.shown, 1).reshape(count, -1)
        ratios = [of_taps, self.residual.sum(axis=2) / freedom, found / mean]
        variances = np.hstack([taps, 1 / freedom, variance / mean**2, np.zeros((count, 1))])
        return finite_or_zero(np.stack([np.hstack([*ratios, self.snr[:, None]]), variances], axis=1))

    def slack(self) -> np.ndarray:
        """Return (n,): the factor by which each of the `statistics` may move without harm."""
        _, mean, variance = self.noise_evidence.sum(axis=0)
        taps, links = np.full(self.found[0].size, _POWER_SLACK), np.full(len(mean), MISFIT_SLACK)
        return np.concatenate([taps, links, _noise_slack(mean, variance), [_SNR_SLACK]])
