"""Using that a link's magnitude is often steady while its phase is not.

A link u is taken to be Rician: a part of fixed magnitude a and any phase, plus a Gaussian part of variance b.
The pilots measure it as s = u + error, with the variance v. With t = b + v and κ = 2 a |s| / t, the
likelihood and the posterior mean are

    p(s) = exp(−(|s|² + a²) / t) I₀(κ) / (π t),    E[u | s] = (b s + v a (s / |s|) I₁(κ) / I₀(κ)) / t

Where the pilots couple a user's links, each prior is replaced by the Gaussian one that gives the same
posterior mean and variance, and the links are solved again. That is expectation propagation (Minka,
"Expectation propagation for approximate Bayesian inference", 2001).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import i0e, i1e

from ...numerics import squared

_SHARES = np.array([0.01, 0.04, 0.15, 0.4])  # of a link's power, which may be Gaussian
# The likelihood favours the wrong one of two priors by a factor of 1 / c with a chance of at most c.
_PROVEN, _REFUTED = np.log(1 / 0.01), np.log(0.05)


class Gaussian(NamedTuple):
    """(frames, K, M) means and variances."""

    mean: np.ndarray
    variance: np.ndarray

    def without(self, other: "Gaussian") -> "Gaussian":
        """Divide the `other` Gaussian out of this one. A posterior without its prior is the measurement."""
        variance = 1 / np.maximum(1 / self.variance - 1 / other.variance, 1e-4 / self.variance)
        return Gaussian(
            self.mean * (variance / self.variance) - other.mean * (variance / other.variance), variance
        )


class _Rician:
    """The terms of the equations above, for links of this mean `power` and Gaussian `share`."""

    def __init__(self, seen: Gaussian, power: np.ndarray, share: np.ndarray) -> None:
        self._seen, self._size = seen, np.abs(seen.mean) + 1e-300
        self._fixed, self._free = np.sqrt((1 - share) * power), share * power
        self._total = seen.variance + self._free
        self._sharpness = 2 * self._fixed * self._size / self._total
        self._scaled_i0 = i0e(self._sharpness)

    def evidence(self, gaussian: np.ndarray) -> np.ndarray:
        """Return the log-likelihood over that of Gaussian links with these powers, summed over the links."""
        plain = self._seen.variance + gaussian
        rician = np.log(self._scaled_i0 * plain / self._total) - (self._size - self._fixed) ** 2 / self._total
        return (rician + self._size**2 / plain).sum(axis=-1)

    def posterior(self) -> Gaussian:
        own, aligned = self._free / self._total, i1e(self._sharpness) / self._scaled_i0
        pulled = self._fixed * (1 - own)
        mean = self._seen.mean * (own + pulled * aligned / self._size)
        return Gaussian(mean, own * self._seen.variance + pulled**2 * (1 - aligned**2))


def _pooled(powers: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """Draw (K, M) powers of variance `doubt` towards a product of one factor per user and one per link.

    They are drawn as far as their scatter around that product is no more than their doubt explains.
    """
    by_user = np.maximum(powers.mean(axis=1), np.sqrt(doubt.mean(axis=1)))[:, None]
    weight = by_user**2 / doubt
    product = by_user * np.maximum((weight * powers / by_user).sum(axis=0) / weight.sum(axis=0), 0.01)
    relative = doubt / product**2
    apart = np.average((powers / product - 1) ** 2 - relative, weights=1 / (relative + 0.1) ** 2)
    return powers + (product - powers) * relative / (relative + max(apart, 1e-3))


@dataclass(frozen=True)
class Magnitudes:
    """Each link's (K, M) mean power, each user's (K, 1) Gaussian share, and for whom that is `proven`."""

    power: np.ndarray
    share: np.ndarray
    proven: np.ndarray

    @classmethod
    def of(cls, seen: Gaussian, gaussian: np.ndarray, present: np.ndarray) -> "Magnitudes":
        """Learn from the links of the (frames, K) `present` users, whose prior powers were `gaussian`."""
        unit = gaussian.mean()
        spread, usual = seen.variance / unit, gaussian / unit
        weight = np.maximum(present[..., None], 1e-9) / (spread * (spread + 2 * usual))
        own = np.average(squared(seen.mean) / unit - spread, axis=0, weights=weight)
        doubt = 1 / weight.sum(axis=0)
        power = unit * np.maximum(_pooled(own, doubt), 0.3 * np.sqrt(doubt))
        evidence = _Rician(seen, power, _SHARES[:, None, None, None]).evidence(gaussian)
        evidence = (np.maximum(evidence, _REFUTED) * present).sum(axis=1)
        return cls(power, _SHARES[evidence.argmax(axis=0), None], evidence.max(axis=0) > _PROVEN)

    def posterior(self, seen: Gaussian, gaussian: np.ndarray) -> tuple[Gaussian, np.ndarray]:
        """Return the links' posterior, and (frames, K): whose magnitudes were steady, and now are not."""
        rician = _Rician(seen, self.power, self.share)
        return rician.posterior(), self.proven & (rician.evidence(gaussian) < _REFUTED)


def stand_in(posterior: Gaussian, seen: Gaussian, widest: np.ndarray) -> Gaussian:
    """Return the Gaussian prior that turns what was `seen` into the `posterior`, or at least its mean."""
    power = 1 / np.maximum(1 / posterior.variance - 1 / seen.variance, 1 / widest)
    return Gaussian(posterior.mean + (posterior.mean - seen.mean) * (power / seen.variance), power)
