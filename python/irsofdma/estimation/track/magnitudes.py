"""Using that a link's magnitude is often steady while its phase is not.

A link is taken to be Rician: a part of fixed magnitude and any phase, plus a Gaussian part that holds a share
of its power. A share of 1 is the Gaussian prior that the links were first solved with.
"""

import numpy as np

from ...numerics import diagonal, squared
from .bessel import log_i0e, ratio_shortfall

_SHARES = np.array([0.01, 0.04, 0.15, 0.4])
_MEMORY = 64.0  # frames
_LEAST_EVIDENCE = 5.0  # log-likelihood over the Gaussian prior, in past frames, before a user's prior is used
_MOST_DISSENT = 3.0  # log-likelihood below the Gaussian prior, at which one frame does without it
_PASSES = 2
_DAMPING = 0.7


def _without_prior(
    means: np.ndarray, variances: np.ndarray, precision: np.ndarray, pull: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return what all else says of each link, as a mean and a variance, once its own prior is divided out."""
    spread = 1 / np.maximum(1 / variances - precision, 1e-4 / variances)
    return spread * (means / variances - pull), spread


def _evidence(
    seen: np.ndarray, spread: np.ndarray, power: np.ndarray, share: np.ndarray, gaussian: np.ndarray
) -> np.ndarray:
    """Return the log-likelihood of the Rician prior over the Gaussian one, summed over the last axis."""
    fixed, total, size = np.sqrt((1 - share) * power), spread + share * power, np.abs(seen)
    rician = log_i0e(2 * fixed * size / total) - np.log(total) - (size - fixed) ** 2 / total
    return (rician + np.log(spread + gaussian) + size**2 / (spread + gaussian)).sum(axis=-1)


def _with_prior(
    seen: np.ndarray, spread: np.ndarray, power: np.ndarray, share: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each link's mean and variance under the Rician prior."""
    fixed, total, size = np.sqrt((1 - share) * power), spread + share * power, np.abs(seen) + 1e-300
    sharpness, own = 2 * fixed * size / total, share * power / total
    aligned = 1 - ratio_shortfall(sharpness)
    mean = seen * (own + (1 - own) * fixed * aligned / size)
    return mean, own * spread + ((1 - own) * fixed) ** 2 * (1 - aligned**2)


def _pooled(powers: np.ndarray, doubt: np.ndarray) -> np.ndarray:
    """Draw (K, M) powers of variance `doubt` towards a product of one factor per user and per link."""
    by_user = np.maximum(powers.mean(axis=1), np.sqrt(doubt.mean(axis=1)))[:, None]
    weight = by_user**2 / doubt
    product = by_user * np.maximum((weight * powers / by_user).sum(axis=0) / weight.sum(axis=0), 0.01)
    weight = 1 / (doubt + (0.3 * product) ** 2) ** 2 * product**2
    apart = max((weight * ((powers - product) ** 2 - doubt)).sum() / (weight * product**2).sum(), 1e-3)
    return powers + (product - powers) * doubt / (doubt + apart * product**2)


class Magnitudes:
    """Each link's mean power, and for each user the Gaussian share that has predicted its links best.

    The methods take the links' (frames, K, M) Gaussian posterior, and the `prior` variances behind it.
    """

    def __init__(self, users: int, subsurfaces: int) -> None:
        self._total, self._weight = np.zeros((2, users, subsurfaces))
        self._power, self._evidence = np.zeros((users, subsurfaces)), np.zeros((len(_SHARES), users))

    @property
    def _share(self) -> np.ndarray:
        return _SHARES[self._evidence.argmax(axis=0), None]

    def remember(
        self, means: np.ndarray, variances: np.ndarray, prior: np.ndarray, counted: np.ndarray
    ) -> None:
        """Learn from the (frames, K) `counted` users."""
        seen, spread = _without_prior(means, variances, 1 / prior)
        keep = np.exp(-len(means) / _MEMORY)
        if self._power.any():
            evidence = _evidence(seen, spread, self._power, _SHARES[:, None, None, None], prior)
            evidence = np.maximum(evidence, -_MOST_DISSENT) * counted
            self._evidence = keep * self._evidence + evidence.sum(axis=1)
        weight = counted[..., None] / (spread * (spread + 2 * prior))
        self._total = keep * self._total + (weight * (squared(seen) - spread)).sum(axis=0)
        self._weight = keep * self._weight + weight.sum(axis=0) + 1e-300
        own, doubt = self._total / self._weight, 1 / np.maximum(self._weight, 1e-4 / prior.mean(axis=0) ** 2)
        self._power = np.maximum(_pooled(own, doubt), 0.3 * np.sqrt(doubt))

    def steady(self, means: np.ndarray, variances: np.ndarray, prior: np.ndarray) -> np.ndarray:
        """Return (frames, K): whose links have had steady magnitudes, and do not contradict them now."""
        proven = self._evidence.max(axis=0) > _LEAST_EVIDENCE
        if not proven.any():
            return np.zeros(means.shape[:2], bool)
        now = _evidence(*_without_prior(means, variances, 1 / prior), self._power, self._share, prior)
        return proven & (now > -_MOST_DISSENT)

    def alone(
        self, means: np.ndarray, variances: np.ndarray, prior: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the means and variances, under the Rician prior, of links whose errors are independent."""
        return _with_prior(*_without_prior(means, variances, 1 / prior), self._power, self._share)

    def refine(
        self, users: np.ndarray, means: np.ndarray, covariance: np.ndarray, prior: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the links' means and variances under the Rician prior, by expectation propagation.

        Here each row of `means` is one user in one frame, and `covariance` is (rows, M, M).
        """
        power, share = self._power[users], self._share[users]
        precision, pull = 1 / prior, np.zeros_like(means)
        belief = _without_prior(means, diagonal(covariance).real, precision)
        for _ in range(_PASSES):
            mean, variance = _with_prior(*belief, power, share)
            # Each link's prior becomes the Gaussian that gives the same moments, and no wider than before.
            wanted = np.maximum(1 / variance - 1 / belief[1], 1 / prior)
            pull += _DAMPING * (mean * (wanted + 1 / belief[1]) - belief[0] / belief[1] - pull)
            precision = precision + _DAMPING * (wanted - precision)
            mixing = np.linalg.inv(np.eye(means.shape[1]) + covariance * (precision - 1 / prior)[:, None])
            moved = (mixing @ (means[..., None] + covariance @ pull[..., None]))[..., 0]
            belief = _without_prior(moved, np.einsum("bij,bji->bi", mixing, covariance).real, precision, pull)
        return _with_prior(*belief, power, share)
