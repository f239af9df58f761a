"""The cascaded model q_km = u_km ∗ g_m, and its normal equations.

g is (frames, antennas, M, L1), common to the users. u is (frames, K, M, L2), common to the antennas. A user's
unknowns are its flattened u, then its direct taps d at each antenna.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .pilot_operator import Observation


def convolution_matrix(taps: np.ndarray, columns: int) -> np.ndarray:
    """Return (..., len + columns − 1, columns): the matrix that convolves with `taps`."""
    padded = np.pad(taps, [(0, 0)] * (taps.ndim - 1) + [(columns - 1, columns - 1)])
    return sliding_window_view(padded, columns, axis=-1)[..., ::-1]


def cascade(g: np.ndarray, u: np.ndarray, d: np.ndarray) -> np.ndarray:
    """Return (frames, antennas, K, L, M + 1) channels; d is (frames, antennas, K, L)."""
    channels = np.zeros((*d.shape, g.shape[2] + 1), complex)
    channels[..., 0] = d
    for delay in range(u.shape[-1]):
        channels[..., delay : delay + g.shape[-1], 1:] += (
            g.swapaxes(-1, -2)[:, :, None] * u[:, None, :, None, :, delay]
        )
    return channels


@dataclass
class NormalEquations:
    """The blocks of the linearised problem, without priors.

    Attributes:
        common: (frames, antennas, M L1, M L1); common_target: (frames, antennas, M L1).
        users: (frames, K, n, n); user_target: (frames, K, n).
        coupling: (frames, K, n, antennas M L1).
    """

    common: np.ndarray
    common_target: np.ndarray
    users: np.ndarray
    user_target: np.ndarray
    coupling: np.ndarray


class Bilinear:
    def __init__(self, observation: Observation, user_taps: int) -> None:
        self.observation = observation
        users, taps, columns = observation.shape
        self.sizes = subsurfaces, irs_taps, _ = columns - 1, taps - user_taps + 1, user_taps
        delays = np.add.outer(np.arange(irs_taps), np.arange(user_taps))
        # Laid out so that each block below is one matrix product for each pair of sub-surfaces.
        self._reflected = np.empty(
            (subsurfaces, subsurfaces, irs_taps, irs_taps, users, user_taps, user_taps), complex
        )
        self._mixed = np.empty((users, subsurfaces, irs_taps, user_taps, taps), complex)
        self._direct = np.empty((users, taps, taps), complex)
        for user in range(users):
            information = observation.information(user)
            reflected = information[1:, :, 1:][:, delays][..., delays]
            self._reflected[:, :, :, :, user] = reflected.transpose(0, 3, 1, 4, 2, 5)
            self._mixed[user], self._direct[user] = information[1:, :, 0][:, delays], information[0, :, 0]

    def _pairs(self) -> np.ndarray:
        subsurfaces, irs_taps, _ = self.sizes
        return self._reflected.reshape(subsurfaces, subsurfaces, irs_taps**2, -1)

    def _moments(self, mean: np.ndarray, covariance: np.ndarray | None) -> np.ndarray:
        """Return (M, M, frames, rows, taps, taps): E[conj(x_m) x_m'], x being (frames, rows, M, taps)."""
        moments = mean.conj()[..., None, None] * mean[:, :, None, None]
        if covariance is not None:
            moments += covariance.conj().reshape(moments.shape)
        return moments.transpose(2, 4, 0, 1, 3, 5)

    def common_block(self, u: np.ndarray, covariance: np.ndarray | None, weights: np.ndarray) -> np.ndarray:
        subsurfaces, irs_taps, _ = self.sizes
        count, antennas, _ = weights.shape
        moments = self._moments(u, covariance)[:, :, :, None] * weights[..., None, None]
        block = moments.reshape(subsurfaces, subsurfaces, count * antennas, -1) @ self._pairs().swapaxes(
            -1, -2
        )
        block = block.reshape(subsurfaces, subsurfaces, count, antennas, irs_taps, irs_taps)
        return block.transpose(2, 3, 0, 4, 1, 5).reshape(count, antennas, subsurfaces * irs_taps, -1)

    def link_blocks(self, moments: np.ndarray) -> np.ndarray:
        """Turn moments of g into (M, M, frames, antennas, K, L2, L2) Gram matrices of u."""
        subsurfaces, irs_taps, user_taps = self.sizes
        block = moments.reshape(subsurfaces, subsurfaces, -1, irs_taps**2) @ self._pairs()
        return block.reshape(*moments.shape[:4], -1, user_taps, user_taps)

    def leaked(self, g_covariance: np.ndarray, link_powers: np.ndarray) -> np.ndarray:
        """Return (frames, antennas, K): the energy that the error of g puts on each user's tones."""
        shape = (*g_covariance.shape[:2], *self.sizes[:2])
        blocks = self.link_blocks(self._moments(np.zeros(shape, complex), g_covariance))
        return np.einsum("mmbakjj,bkj->bak", blocks, link_powers).real

    def user_block(self, g: np.ndarray, covariance: np.ndarray | None, weights: np.ndarray) -> np.ndarray:
        subsurfaces, _, user_taps = self.sizes
        count, antennas, users = weights.shape
        links, taps = subsurfaces * user_taps, self._direct.shape[1]
        block = np.zeros((count, users, links + antennas * taps, links + antennas * taps), complex)
        gram = (self.link_blocks(self._moments(g, covariance)) * weights[..., None, None]).sum(axis=3)
        block[..., :links, :links] = gram.transpose(2, 3, 0, 4, 1, 5).reshape(count, users, links, links)
        mixed = np.einsum("baml,kmlji->bakmji", g.conj(), self._mixed).reshape(
            count, antennas, users, links, taps
        )
        for antenna in range(antennas):
            own, weight = (
                slice(links + antenna * taps, links + (antenna + 1) * taps),
                weights[:, antenna, :, None, None],
            )
            block[..., own, own] = weight * self._direct
            block[..., :links, own] = weight * mixed[:, antenna]
            block[..., own, :links] = block[..., :links, own].conj().swapaxes(-1, -2)
        return block

    def user_target(self, g: np.ndarray, pulled: np.ndarray) -> np.ndarray:
        """Carry (frames, antennas, K, L, M + 1) weighted correlations over to each user's unknowns."""
        windows = sliding_window_view(pulled[..., 1:], self.sizes[1], axis=-2)
        links = np.einsum("baml,bakjml->bkmj", g.conj(), windows)
        direct = pulled[..., 0].swapaxes(1, 2)
        return np.concatenate([part.reshape(*part.shape[:2], -1) for part in (links, direct)], axis=-1)

    def _coupling(self, g: np.ndarray, u: np.ndarray, weights: np.ndarray) -> np.ndarray:
        subsurfaces, irs_taps, user_taps = self.sizes
        count, antennas, users = weights.shape
        links, taps = subsurfaces * user_taps, self._direct.shape[1]
        coupling = np.zeros(
            (count, users, links + antennas * taps, antennas, subsurfaces * irs_taps), complex
        )
        for antenna in range(antennas):
            half = g[:, antenna].conj().swapaxes(0, 1)[:, None] @ self._reflected.reshape(
                *self._reflected.shape[:3], -1
            )
            half = half.reshape(subsurfaces, subsurfaces, count, irs_taps, users, user_taps, user_taps)
            weighted = u * weights[:, antenna, :, None, None]
            reflected = np.einsum("mnblkji,bkni->bkmjnl", half, weighted)
            coupling[:, :, :links, antenna] = reflected.reshape(count, users, links, -1)
            direct = np.einsum("knlij,bkni->bkjnl", self._mixed.conj(), weighted)
            coupling[:, :, links + antenna * taps :][:, :, :taps, antenna] = direct.reshape(
                count, users, taps, -1
            )
        return coupling.reshape(*coupling.shape[:3], -1)

    def linearise(
        self,
        tones: np.ndarray,
        weights: np.ndarray,
        g: np.ndarray,
        u: np.ndarray,
        g_covariance: np.ndarray | None = None,
        user_covariance: np.ndarray | None = None,
    ) -> NormalEquations:
        """Return Gauss–Newton equations for new (g, u, d). The covariances add each side's uncertainty."""
        subsurfaces, _, user_taps = self.sizes
        count, antennas, users = weights.shape
        links, taps = subsurfaces * user_taps, self._direct.shape[1]
        product = self.observation.forward(cascade(g, u, np.zeros((*weights.shape, taps))))
        pulled = self.observation.adjoint(tones + product) * weights[..., None, None]
        windows = sliding_window_view(pulled[..., 1:], user_taps, axis=-2)
        common_target = np.einsum("bkmj,baklmj->baml", u.conj(), windows)
        link_covariance = None
        if user_covariance is not None:
            link_covariance = user_covariance[..., :links, :links]
            mixed = user_covariance[..., :links, links:].reshape(
                count, users, subsurfaces, user_taps, antennas, taps
            )
            mixed = mixed.conj() * weights.swapaxes(1, 2)[:, :, None, None, :, None]
            common_target -= np.einsum("kmlji,bkmjai->baml", self._mixed, mixed)
        return NormalEquations(
            self.common_block(u, link_covariance, weights),
            common_target.reshape(count, antennas, -1),
            self.user_block(g, g_covariance, weights),
            self.user_target(g, pulled),
            self._coupling(g, u, weights),
        )
