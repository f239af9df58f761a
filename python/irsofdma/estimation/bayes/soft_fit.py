"""A user's channel when it is only roughly a known channel times a gain for each sub-surface.

On a physical surface a user's link has echoes that arrive between samples, and each sees the sub-surfaces
differently. The prior here is a sum of parts: the known channel at several delays, an unstructured rest, and
each direct tap. Every part's power is learnt from the user's own tones, by maximising their likelihood.
"""

import numpy as np

from ... import _kernel
from ...numerics import diagonal, energy, hermitian, squared
from ...training.design import TrainingDesign
from ...training.grid import frequencies
from .pilot_operator import ORTHOGONAL, Observation

_DELAYS = np.arange(-1, 3.1, 0.5)  # samples
_PROFILES = 1.0 * np.array([_DELAYS == 0, abs(_DELAYS) <= 1, _DELAYS > 0])  # the delays in each rest
_OUTSIDE = 4  # taps on each side; the direct path is the shortest, and can come before the first tap
_ROUNDS = 8
_POWERS = 1e-15, 10.0  # the least and the most
_RIDGE = 1e-4  # keeps taps bounded that stand in for a delay, where the carriers hardly see them


def _learn(
    seen: np.ndarray, columns: np.ndarray, data: np.ndarray, powers: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the likeliest powers, the inverse of the data's covariance, and the data times that inverse.

    Args:
        seen: (parts, rows, rows), the covariance that each part gives to the data.
        columns: (rows, n), further parts of rank one.
        data: (rows,).
        powers: the first guess, for the parts and then the columns.
    """
    count, rows = len(seen), len(data)
    flat, adjoint = seen.reshape(count, rows**2).view(float), hermitian(columns)
    for last in [False] * _ROUNDS + [True]:
        covariance = (powers[:count] @ flat).view(complex).reshape(rows, rows)
        covariance += (columns * powers[count:]) @ adjoint
        entries = diagonal(covariance)
        entries += noise + 1e-12 * entries.real.mean()
        inverse = np.linalg.inv(covariance)
        weights = inverse @ data
        if last:
            break
        # MacKay's update: what a part finds in the data, over what it would find by chance.
        found = np.append(
            flat @ np.outer(weights, weights.conj()).ravel().view(float), squared(adjoint @ weights)
        )
        chance = np.append(
            flat @ inverse.ravel().view(float), ((adjoint @ inverse) * columns.T).real.sum(axis=1)
        )
        powers = (powers * found / (chance + 1e-30)).clip(*_POWERS)
    return powers, inverse[None], weights[None, :, None]


def _posterior(
    prior: np.ndarray, equations: np.ndarray, inverse: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the means, a row for each sub-surface, and the sum of their covariances."""
    gain = prior @ hermitian(equations)
    return (gain @ weights)[..., 0], (prior - gain @ inverse @ hermitian(gain)).sum(axis=0)


class SoftFit:
    def __init__(self, design: TrainingDesign, observation: Observation) -> None:
        self._observation, taps = observation, design.num_taps
        omega = frequencies(design.fft_len)[:, None]
        outside = min(_OUTSIDE, (design.fft_len - taps) // 2)
        wide = np.exp(-1j * omega * np.r_[:taps, -outside:0, taps : taps + outside])
        self._direct = (
            design.symbols.flat[observation.cells][:, None] * wide[observation.cells % design.fft_len]
        )
        used = wide[design.bins] / np.sqrt(len(design.bins))
        fit = np.linalg.solve(observation.band + _RIDGE * np.eye(taps), hermitian(used[:, :taps]))
        self._shifts = fit @ (np.exp(-1j * omega[design.bins] * _DELAYS[:, None, None]) * used[:, :taps])
        self._shifts[_DELAYS == 0] = np.eye(taps)
        self._to_taps = np.hstack([np.eye(taps), fit @ used[:, taps:]])
        self._wide_band, missed = hermitian(used) @ used, used - used[:, :taps] @ self._to_taps
        self._missed = np.linalg.qr(missed, "r")
        self._reduced: dict[int, tuple[np.ndarray, ...]] = {}

    def _equations(self, user: int) -> tuple[np.ndarray, ...]:
        """Return what turns the tones into no more equations than unknowns, and those of d and of each q.

        Where an orthogonal pattern gives d and each q equations of their own, a fourth array reduces for q,
        and a fifth holds the covariance that each tap of d gives.
        """
        if user not in self._reduced:
            direct, taps = self._direct[self._observation.owners == user], len(self._to_taps)
            cascaded = self._observation.matrix(user)[:, taps:]
            each = cascaded.reshape(len(cascaded), -1, taps).swapaxes(0, 1)
            overlap = np.abs(hermitian(direct) @ cascaded).max()
            if self._observation.separates and overlap < ORTHOGONAL * energy(direct.T).max():
                (basis, root), (bases, roots) = np.linalg.qr(direct), np.linalg.qr(each)
                outer = np.ascontiguousarray(root.T[:, None, :, None] * root.T.conj()[:, None, None])
                self._reduced[user] = hermitian(basis), root, roots, hermitian(bases), outer
            else:
                basis, root = np.linalg.qr(np.hstack([direct, cascaded]))
                root, rest = np.hsplit(root, [direct.shape[1]])
                self._reduced[user] = hermitian(basis), root, rest.reshape(len(rest), -1, taps).swapaxes(0, 1)
        return self._reduced[user]

    def _parts(self, known: np.ndarray, shifted: bool) -> np.ndarray:
        """Return (parts, M, L, L) covariances of unit energy, for the (M, L) known channel."""
        copies = known @ self._shifts.swapaxes(1, 2)
        pooled, levels = copies.swapaxes(1, 2) @ copies.conj(), energy(known) + energy(known).mean()
        profiles = np.concatenate([np.tensordot(_PROFILES, pooled, 1), np.eye(known.shape[1])[None]])
        metric = self._observation.band.T
        profiles /= np.einsum("pij,ij->p", profiles, metric).real[:, None, None] * levels.sum() + 1e-30
        rests = levels[:, None, None] * profiles[:, None]
        if not shifted:
            return rests
        copies /= np.sqrt(np.einsum("pij,ij->p", pooled, metric).real + 1e-30)[:, None, None]
        return np.concatenate([copies[..., None] * copies[..., None, :].conj(), rests])

    def __call__(
        self, user: int, tones: np.ndarray, noise: float, known: np.ndarray, shifted: bool, missed: float
    ) -> tuple[np.ndarray, float, float]:
        """Return the (L, M + 1) channel, and its expected error in the taps and in the response.

        Args:
            tones: all users', scaled so that this one's channel has an energy near 1.
            known: (L, M). Unless it may be `shifted` and scaled, it gives only the delay profile.
            missed: the energy that the known channel is thought to miss, from which the learning starts.
        """
        reduce, direct, each, *apart = self._equations(user)
        own, parts = tones[self._observation.owners == user], self._parts(known.T, shifted)
        count, rows, data = len(parts), len(reduce), reduce @ own
        powers = np.full(count + direct.shape[1], 0.5 / count)
        if shifted:
            powers[:count] = min(missed, 0.5) / count
            powers[np.flatnonzero(_DELAYS == 0)] = 0.5
        powers[count + len(self._to_taps) :] = 0.01 * min(missed, 0.1)
        if apart:
            seen = each @ parts @ hermitian(each)
            of_q, *for_q = _kernel.learn_powers(
                seen, apart[0] @ own, powers[:count], noise, _ROUNDS, *_POWERS
            )
            of_d, *for_d = _kernel.learn_powers(
                apart[1], data[None], powers[count:], noise, _ROUNDS, *_POWERS
            )
        else:
            left = (each @ parts).swapaxes(1, 2).reshape(count * rows, -1)
            seen = left @ hermitian(each).reshape(-1, rows)
            powers, *for_d = _learn(seen.reshape(count, rows, rows), direct, data, powers, noise)
            of_q, of_d, for_q = powers[:count], powers[count:], for_d
        (d,), d_error = _posterior(np.diag(of_d)[None], direct, *for_d)
        q, q_error = _posterior(np.tensordot(of_q, parts, 1), each, *for_q)
        in_taps = np.trace(q_error + self._to_taps @ d_error @ hermitian(self._to_taps))
        in_response = np.sum(q_error.T * self._observation.band) + np.sum(d_error.T * self._wide_band)
        return (
            np.column_stack([self._to_taps @ d, q.T]),
            abs(in_taps),  # where there is next to no noise, rounding can leave these below zero
            abs(in_response) + energy(self._missed @ d),
        )
