"""The users' own links, given the IRS–AP channel.

A user's reduced tones are y = B x + noise, where x holds its M links and its direct taps, each divided by the
root of its mean power. B = U S Vᴴ stays the same for an epoch, so a frame costs only matrix products,
whatever its noise and its users' levels are.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...numerics import energy, hermitian, squared
from ...per_frame import PerFrame
from .magnitudes import Magnitudes
from .memory import IrsChannel
from .pilots import Pilots


@dataclass
class Links(PerFrame):
    """Solved frames. Every array starts with (frames, K).

    Attributes:
        values: (..., M + antennas × L), the links and the direct taps.
        reduced: (..., antennas × rows), the reduced tones; and fitted: (..., unknowns), their fit along U.
        doubt: (..., unknowns), the share of the prior variance that is left along each column of V.
        level: the energy of the user's channel.
        noise: the variance of a reduced tone, with `leak`, which the IRS–AP channel's error adds to it.
        freedom: the expected energy that the fit leaves, in units of `noise`.
        excess: its energy beyond that, in the same units.
    """

    values: np.ndarray
    reduced: np.ndarray
    fitted: np.ndarray
    doubt: np.ndarray
    level: np.ndarray
    noise: np.ndarray
    leak: np.ndarray
    freedom: np.ndarray
    excess: np.ndarray

    @property
    def dilution(self) -> float:
        """How much more the frames would tell of the IRS–AP channel if `leak` did not count as noise."""
        return float((self.level / (self.noise - self.leak)).sum() / (self.level / self.noise).sum())


def _by_user(values: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """Multiply (frames, K, i) by each user's (K, i, j) matrix."""
    return (values.swapaxes(0, 1) @ matrices).swapaxes(0, 1)


class LinkSolver:
    """Serves one epoch. `powers` is (K, M + antennas × L).

    Attributes:
        shares: (M,), each sub-surface's share of the reflected power.
        irs_error: (2,), the IRS–AP channel's relative error now, and what each frame adds to it.
    """

    def __init__(self, pilots: Pilots, irs: IrsChannel, powers: np.ndarray) -> None:
        users, rows, columns, taps = pilots.matrix.shape
        self._pilots, self._subsurfaces = pilots, columns - 1
        self._taps = irs.taps.reshape(columns - 1, -1, taps)
        self._antennas = antennas = self._taps.shape[1]
        reflected = (pilots.matrix[:, :, 1:].swapaxes(1, 2) @ self._taps.swapaxes(1, 2)).transpose(0, 3, 2, 1)
        direct = np.einsum("ab,krl->karbl", np.eye(antennas), pilots.matrix[:, :, 0])
        model = np.concatenate([part.reshape(users, antennas * rows, -1) for part in (reflected, direct)], -1)
        # Powers are scaled so that a user of level 1 brings the energy of an even channel of energy 1.
        brought = (squared(model).sum(axis=1) * powers).sum(axis=1) / antennas
        self._powers = powers * (pilots.observation.gain / brought)[:, None]
        # Equal tones in every slot and an orthogonal pattern keep each link's error apart from all others'.
        unit = model / np.sqrt(squared(model).sum(axis=1, keepdims=True) + 1e-300)
        overlaps = squared(hermitian(unit[..., : columns - 1]) @ unit)
        self._coupled = bool(overlaps.sum(axis=-1).max() > 1.01)
        roots = np.sqrt(self._powers)[:, None]
        self._left, self._singular, right = np.linalg.svd(model * roots, full_matrices=False)
        self._right = right.conj() * roots  # row i is what column i of V adds to the values

        links = self._powers[:, : columns - 1]
        self.shares = links.sum(axis=0) / links.sum()
        blocks = irs.uncertainty().reshape(2, columns - 1, antennas, taps, antennas, taps)
        blocks = np.einsum("tmaiaj->tmaij", blocks)
        leaks = np.einsum("kmij,tmji->tkm", pilots.own_information, blocks.mean(axis=2)).real
        self._leak = (leaks * links).sum(axis=-1) / pilots.ranks
        # Errors are kept twice: over the taps, and over the used carriers.
        metrics = np.stack([np.eye(taps), pilots.response])
        errors = np.einsum("wij,tmaji->twma", metrics, blocks).real
        self.irs_error = errors[:, 1].mean(axis=-1) @ self.shares
        self._irs_errors = (links @ errors).transpose(0, 2, 1, 3)  # (2, K, metrics, antennas)
        on_links, on_direct = np.split(self._right, [columns - 1], axis=-1)
        on_direct = on_direct.reshape(users, -1, antennas, taps)
        self._own_errors = squared(on_links) @ self._energies(self._taps) + self._energies(on_direct)

    def _energies(self, taps: np.ndarray) -> np.ndarray:
        """Turn (..., antennas, L) taps into (..., 2 × antennas): their energy, and their response's."""
        response = (taps.conj() * (taps @ self._pilots.response.T)).real.sum(axis=-1)
        return np.concatenate([squared(taps).sum(axis=-1), response], axis=-1)

    def _weigh(self, arrived: np.ndarray, noise: np.ndarray, elapsed: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return `level`, `noise`, `leak` and `doubt` of `Links`."""
        observation = self._pilots.observation
        floor = noise[:, None] * observation.counts
        level = np.maximum(arrived - floor, floor / np.sqrt(observation.counts * self._antennas))
        level /= observation.gain
        leak = level * (self._leak[0] + elapsed[:, None] * self._leak[1])
        total = noise[:, None] + leak
        return level, total, leak, 1 / (1 + (level / total)[..., None] * self._singular**2)

    def templates(
        self, arrived: np.ndarray, noise: np.ndarray, elapsed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return U as tones, arranged for `Timing.find`, and (frames, K, unknowns) weights.

        The weighted energy along U is the tones' log-likelihood, up to a constant.
        """
        _, total, _, doubt = self._weigh(arrived, noise, elapsed)
        return self._templates, (1 - doubt) / total[..., None]

    @cached_property
    def _templates(self) -> np.ndarray:
        users, _, unknowns = self._left.shape
        tones = self._pilots.expand(self._left.swapaxes(1, 2).reshape(users, unknowns * self._antennas, -1))
        return self._pilots.timing.arranged(tones.reshape(unknowns, self._antennas, -1))

    def __call__(
        self, reduced: np.ndarray, arrived: np.ndarray, noise: np.ndarray, elapsed: np.ndarray
    ) -> Links:
        """Solve frames that have (frames,) noise, and come `elapsed` frames after the epoch's start."""
        level, total, leak, doubt = self._weigh(arrived, noise, elapsed)
        along = _by_user(reduced, self._left.conj())
        values = _by_user(along * doubt * self._singular * (level / total)[..., None], self._right)
        left = energy(reduced) - (squared(along) * (1 - doubt**2)).sum(axis=-1)
        freedom = self._antennas * self._pilots.ranks - (1 - doubt).sum(axis=-1)
        return Links(
            values, reduced, along * (1 - doubt), doubt, level, total, leak, freedom, left / total - freedom
        )

    def channels(self, links: Links, scale: np.ndarray) -> np.ndarray:
        """Return (frames, antennas, K, L, M + 1), with a factor `scale` for each antenna."""
        gains, direct = np.split(links.values, [self._subsurfaces], axis=-1)
        # Whole rows multiply faster, so the direct column gets a stand-in first.
        taps = np.concatenate([self._taps[:1], self._taps]).transpose(1, 2, 0) * scale[:, None, None]
        gains = np.concatenate([gains[..., :1], gains], axis=-1)
        channels = np.ascontiguousarray(taps)[:, None] * np.ascontiguousarray(gains)[:, None, :, None]
        direct = direct.reshape(*direct.shape[:2], self._antennas, -1).swapaxes(1, 2)
        channels[..., 0] = direct * scale[:, None, None]
        return channels

    def errors(self, links: Links, saved: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        """Return (2, frames, antennas, K): the expected squared error of the taps, and of the response."""
        errors = _by_user(links.doubt, self._own_errors) - saved / links.level[..., None]
        errors = errors.reshape(*links.level.shape, 2, self._antennas)
        errors = errors + self._irs_errors[0] + elapsed[:, None, None, None] * self._irs_errors[1]
        return (errors * links.level[..., None, None]).transpose(2, 0, 3, 1)

    def marginals(self, links: Links) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return (frames, K, M): each link's mean, its variance, and its prior variance."""
        own, level = slice(self._subsurfaces), links.level[..., None]
        variances = level * _by_user(links.doubt, squared(self._right[..., own]))
        return links.values[..., own], variances, level * self._powers[:, own]

    def refined(self, links: Links, magnitudes: Magnitudes) -> tuple[Links, np.ndarray]:
        """Return the links given their steady magnitudes, and the error that this saves, for `errors`."""
        means, variances, prior = self.marginals(links)
        values, saved = links.values.copy(), np.zeros((*links.level.shape, 2 * self._antennas))
        steady, own = magnitudes.steady(means, variances, prior), self._subsurfaces
        if not steady.any():
            return links, saved
        if self._coupled:
            users = np.nonzero(steady)[1]
            right, doubt = self._right[users], (links.doubt * links.level[..., None])[steady]
            covariance = right.swapaxes(1, 2) @ (doubt[..., None] * right[..., :own].conj())
            mean, variance = magnitudes.refine(users, means[steady], covariance[:, :own], prior[steady])
            # The direct taps follow the links, and the part of their error that the links cause falls too.
            whitening = np.linalg.inv(np.linalg.cholesky(covariance[:, :own]))
            shared = covariance[:, own:] @ hermitian(whitening)
            values[steady, own:] += (shared @ (whitening @ (mean - means[steady])[..., None]))[..., 0]
            caused = self._energies(shared.swapaxes(1, 2).reshape(len(users), own, self._antennas, -1))
            fall = 1 - variance.sum(axis=1) / variances[steady].sum(axis=1)
            saved[steady] = caused.sum(axis=1) * np.maximum(fall, 0)[:, None]
        else:
            mean, variance = (part[steady] for part in magnitudes.alone(means, variances, prior))
        values[steady, :own] = mean
        saved[steady] += (variances[steady] - variance) @ self._energies(self._taps)
        return replace(links, values=values), saved

    def powers(self, links: Links) -> np.ndarray:
        """Return (frames, K, unknowns): the mean-square values, as shares of each user's level."""
        return squared(links.values) / links.level[..., None] + _by_user(links.doubt, squared(self._right))

    def evidence(self, links: Links, counted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the information and the likelihood's gradient for `IrsChannel.taps`.

        The links are integrated out. Terms between two sub-surfaces are left out, since orthogonal patterns
        and the links' changing phases both cancel them. Only the (frames, K) `counted` users count.
        """
        subsurfaces, antennas = self._subsurfaces, self._antennas
        matrix = self._pilots.matrix[:, :, 1:]
        users, rows, _, taps = matrix.shape
        weight, gains = counted / links.noise, links.values[..., :subsurfaces]
        overlap = hermitian(self._left).reshape(users, -1, rows) @ matrix.reshape(users, rows, -1)
        overlap = overlap.reshape(users, -1, antennas, subsurfaces, taps).transpose(3, 0, 1, 2, 4)
        overlap = overlap.reshape(subsurfaces, -1, antennas * taps)  # (M, K × unknowns, n)

        strength = (squared(gains) * weight[..., None]).transpose(1, 2, 0)
        whole = np.einsum("km,kmij->mij", strength.sum(axis=-1), self._pilots.own_information)
        taken = (strength @ (1 - links.doubt).swapaxes(0, 1)).swapaxes(0, 1).reshape(subsurfaces, -1, 1)
        information = np.kron(np.eye(antennas), whole) - hermitian(overlap) @ (taken * overlap)

        pulled = (gains.conj() * weight[..., None]).transpose(1, 2, 0)
        fitted = pulled @ links.fitted.swapaxes(0, 1) @ self._left.swapaxes(1, 2)
        pulled = pulled @ links.reduced.swapaxes(0, 1) - fitted
        pulled = pulled.reshape(users, subsurfaces, antennas, rows) @ matrix.conj().swapaxes(1, 2)
        unsure = (links.doubt * (links.level * weight)[..., None]).sum(axis=0) * self._singular
        unsure = (unsure[..., None] * self._right[..., :subsurfaces].conj()).reshape(-1, subsurfaces)
        gradient = pulled.sum(axis=0).reshape(subsurfaces, -1) - np.einsum(
            "im,min->mn", unsure, overlap.conj()
        )
        return information, gradient
