"""Gaussian beliefs about the unknowns of `cascade_model`, and one step that improves them."""

from dataclasses import dataclass

import numpy as np

from ...numerics import diagonal, hermitian, squared
from ...per_frame import PerFrame
from .cascade_model import NormalEquations, cascade, convolution_matrix

_PINNED = 1e30


@dataclass
class Prior(PerFrame):
    """Tap powers: direct (frames, K, L), common (frames, 1, L1) and links (frames, K, L2).

    A factor can pass between g_m and every u_km, so the first link tap of user `anchor` is pinned to 1.
    """

    direct: np.ndarray
    common: np.ndarray
    links: np.ndarray
    anchor: np.ndarray

    def add_to_users(self, block: np.ndarray, target: np.ndarray, subsurfaces: int) -> None:
        frames, user_taps = np.arange(len(block)), self.links.shape[-1]
        links = subsurfaces * user_taps
        antennas = (block.shape[-1] - links) // self.direct.shape[-1]
        entries = diagonal(block)
        entries += 1 / np.concatenate(
            [np.tile(self.links, subsurfaces), np.tile(self.direct, antennas)], axis=-1
        )
        entries[frames, self.anchor, :links:user_taps] = target[frames, self.anchor, :links:user_taps] = (
            _PINNED
        )


@dataclass
class Posterior(PerFrame):
    """Means g, u and d, and how far to trust them.

    Attributes:
        g_given_users, users_given_g: covariances of one side when the other is known.
        gg, ug, uu: per sub-surface, the blocks of the full covariance; (frames, antennas, M, L1, L1),
            (frames, antennas, K, M, L2, L1) and (frames, K, M, L2, L2).
        d_variance: (frames, antennas, K, L).
    """

    g: np.ndarray
    u: np.ndarray
    d: np.ndarray
    g_given_users: np.ndarray
    users_given_g: np.ndarray
    gg: np.ndarray
    ug: np.ndarray
    uu: np.ndarray
    d_variance: np.ndarray

    def channels(self) -> np.ndarray:
        return cascade(self.g, self.u, self.d)

    def error_variance(self, second_order: bool = True, band: np.ndarray | None = None) -> np.ndarray:
        """Return (frames, antennas, K): the expected squared error of `channels`, or that in a `band`."""
        by_u = convolution_matrix(self.u, self.g.shape[-1])
        by_g = convolution_matrix(self.g, self.u.shape[-1])
        direct, irs_taps = self.d_variance.sum(axis=-1), self.g.shape[-1]
        unsure = np.einsum("bamii->bam", self.gg).real
        if band is not None:
            values, vectors = np.linalg.eigh(band)
            root = np.sqrt(np.maximum(values, 0))[:, None] * hermitian(vectors)
            by_u, by_g = root @ by_u, root @ by_g
            unsure = np.einsum("bamij,ji->bam", self.gg, band[:irs_taps, :irs_taps]).real
            # What the error of g adds to that of d lies on the user's tones, and so within the band.
            size = self.d.shape[1] * len(band)
            given_g = subsurface_blocks(self.users_given_g[..., -size:, -size:], self.d.shape[1], len(band))
            direct = np.maximum(direct - np.einsum("bkaii->bak", given_g).real, 0)
            direct += np.einsum("bkaij,ji->bak", given_g, band).real
        error = np.einsum("bkmij,bamji->bak", hermitian(by_u) @ by_u, self.gg).real
        error += np.einsum("bamij,bkmji->bak", hermitian(by_g) @ by_g, self.uu).real
        error += (
            2 * np.einsum("bakmij,bakmji->bak", hermitian(by_u)[:, None] @ by_g[:, :, None], self.ug).real
        )
        if second_order:
            error += np.einsum("bam,bkmjj->bak", unsure, self.uu).real
        return error + direct

    def powers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the mean-square direct, common and link taps, shaped as in `Prior`."""
        return (
            (squared(self.d) + self.d_variance).mean(axis=1),
            (squared(self.g) + diagonal(self.gg).real).mean(axis=(1, 2))[:, None],
            (squared(self.u) + diagonal(self.uu).real).mean(axis=2),
        )

    def determined(self, prior: Prior) -> np.ndarray:
        """Return (frames, antennas, K): how many unknowns the data decided, with g counted to the anchor."""
        frames = np.arange(len(self.g))
        links = 1 - diagonal(self.uu).real / prior.links[:, :, None]
        links[frames, prior.anchor, :, 0] = 0
        counts = (1 - self.d_variance / prior.direct[:, None]).sum(axis=-1)
        counts += links.sum(axis=(2, 3))[:, None] / self.g.shape[1]
        counts[frames, :, prior.anchor] += (1 - diagonal(self.gg).real / prior.common[:, None]).sum(
            axis=(2, 3)
        )
        return counts


def split_users(
    values: np.ndarray, subsurfaces: int, user_taps: int, antennas: int
) -> tuple[np.ndarray, np.ndarray]:
    """Split (frames, K, n) into the shapes of u and d."""
    count, users, _ = values.shape
    links = subsurfaces * user_taps
    direct = values[..., links:].reshape(count, users, antennas, -1).swapaxes(1, 2)
    return values[..., :links].reshape(count, users, subsurfaces, user_taps), direct


def subsurface_blocks(covariance: np.ndarray, subsurfaces: int, taps: int) -> np.ndarray:
    """Return the first (..., M, taps, taps) blocks on a covariance's diagonal."""
    size = subsurfaces * taps
    square = covariance[..., :size, :size].reshape(
        *covariance.shape[:-2], subsurfaces, taps, subsurfaces, taps
    )
    return np.einsum("...mimj->...mij", square).copy()


def solve(equations: NormalEquations, prior: Prior, sizes: tuple[int, int, int]) -> Posterior:
    """Add the prior and solve, eliminating each user first. Overwrites `equations`."""
    subsurfaces, irs_taps, user_taps = sizes
    count, antennas, size = equations.common_target.shape
    users, unknowns = equations.user_target.shape[1:]
    prior.add_to_users(equations.users, equations.user_target, subsurfaces)
    diagonal(equations.common)[...] += 1 / np.tile(prior.common, subsurfaces)

    users_given_g = np.linalg.inv(equations.users)
    pull = users_given_g @ equations.coupling
    alone = users_given_g @ equations.user_target[..., None]
    stacked = hermitian(equations.coupling.reshape(count, users * unknowns, -1))
    precision = -(stacked @ pull.reshape(count, users * unknowns, -1))
    for antenna in range(antennas):
        own = slice(antenna * size, (antenna + 1) * size)
        precision[:, own, own] += equations.common[:, antenna]
    covariance = np.linalg.inv(precision)
    g = covariance @ (equations.common_target.reshape(count, -1, 1) - stacked @ alone.reshape(count, -1, 1))
    u, d = split_users((alone - pull @ g[:, None])[..., 0], subsurfaces, user_taps, antennas)

    cross = -(pull.reshape(count, users * unknowns, -1) @ covariance).reshape(pull.shape)
    full = users_given_g - cross @ hermitian(pull)
    links = cross[:, :, : subsurfaces * user_taps].reshape(*u.shape, antennas, subsurfaces, irs_taps)
    return Posterior(
        g=g.reshape(count, antennas, subsurfaces, irs_taps),
        u=u,
        d=d,
        g_given_users=np.linalg.inv(equations.common),
        users_given_g=users_given_g,
        gg=subsurface_blocks(covariance, antennas * subsurfaces, irs_taps).reshape(
            count, antennas, -1, irs_taps, irs_taps
        ),
        ug=np.einsum("bkmjaml->bakmjl", links).copy(),
        uu=subsurface_blocks(full, subsurfaces, user_taps),
        d_variance=split_users(diagonal(full).real, subsurfaces, user_taps, antennas)[1],
    )
