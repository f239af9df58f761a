"""A user's channel when it is only roughly a known channel times a gain for each sub-surface.

On a physical surface a user's link has echoes that arrive between samples, and each sees the sub-surfaces
differently. The prior here is a sum of parts: the known channel at several delays, an unstructured rest, and
each direct tap. Every part's power is learnt from the user's own tones, by maximising their likelihood.
"""

import numpy as np

from ...numerics import diagonal, energy, hermitian, squared
from ...training.design import TrainingDesign
from ...training.grid import frequencies
from .pilot_operator import Observation

_DELAYS = np.arange(-1, 3.1, 0.5)  # samples
_OUTSIDE = 4  # taps on each side; the direct path is the shortest, and can come before the first tap
_ROUNDS = 8
_RIDGE = 1e-4  # keeps taps bounded that stand in for a delay, where the carriers hardly see them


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
        """Return what turns the tones into no more equations than unknowns, and those of d and of Q."""
        if user not in self._reduced:
            direct = self._direct[self._observation.owners == user]
            basis, root = np.linalg.qr(
                np.hstack([direct, self._observation.matrix(user)[:, len(self._to_taps) :]])
            )
            self._reduced[user] = hermitian(basis), *np.hsplit(root, [direct.shape[1]])
        return self._reduced[user]

    def _parts(self, known: np.ndarray, shifted: bool) -> np.ndarray:
        """Return (parts, M, L, L) covariances of unit energy, for the (M, L) known channel."""
        copies = known @ self._shifts.swapaxes(1, 2)
        outer = copies[..., None] * copies[..., None, :].conj()
        pooled, levels = outer.mean(axis=1), (energy(known) + energy(known).mean())[:, None, None]
        profiles = [pooled[which].mean(axis=0) for which in (_DELAYS == 0, abs(_DELAYS) <= 1, _DELAYS > 0)]
        rests = [levels * profile for profile in (*profiles, np.eye(known.shape[1]))]
        parts = np.array([*(outer if shifted else ()), *rests])
        return parts / (
            np.einsum("pmij,ji->p", parts, self._observation.band).real[:, None, None, None] + 1e-30
        )

    def __call__(
        self, user: int, tones: np.ndarray, noise: float, known: np.ndarray, shifted: bool, missed: float
    ) -> tuple[np.ndarray, float, float]:
        """Return the (L, M + 1) channel, and its expected error in the taps and in the response.

        Args:
            tones: all users', scaled so that this one's channel has an energy near 1.
            known: (L, M). Unless it may be `shifted` and scaled, it gives only the delay profile.
            missed: the energy that the known channel is thought to miss, from which the learning starts.
        """
        reduce, direct, cascaded = self._equations(user)
        data, parts = reduce @ tones[self._observation.owners == user], self._parts(known.T, shifted)
        count, rows = len(parts), len(data)
        each = cascaded.reshape(rows, *parts.shape[1:3]).swapaxes(0, 1)
        seen = ((each @ parts).swapaxes(1, 2).reshape(count * rows, -1) @ hermitian(cascaded)).reshape(
            count, -1
        )
        powers = np.full(count + direct.shape[1], 0.5 / count)
        if shifted:
            powers[:count] = min(missed, 0.5) / count
            powers[np.flatnonzero(_DELAYS == 0)] = 0.5
        powers[count + len(self._to_taps) :] = 0.01 * min(missed, 0.1)
        for last in [False] * _ROUNDS + [True]:
            covariance = (powers[:count] @ seen).reshape(rows, rows) + (direct * powers[count:]) @ hermitian(
                direct
            )
            diagonal(covariance)[...] += noise + 1e-12 * diagonal(covariance).real.mean()
            inverse = np.linalg.inv(covariance)
            weights = inverse @ data
            if not last:  # MacKay's update: what a part finds in the data, over what it would find by chance
                found = np.append(
                    seen @ np.outer(weights.conj(), weights).ravel(), squared(weights.conj() @ direct)
                )
                chance = np.append(seen @ inverse.T.ravel(), (direct.conj() * (inverse @ direct)).sum(axis=0))
                powers = np.clip(powers * found.real / (chance.real + 1e-30), 1e-15, 10)

        def posterior(prior: np.ndarray, equations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            gain = prior @ hermitian(equations)
            return gain @ weights, prior - gain @ inverse @ hermitian(gain)

        d, d_error = posterior(np.diag(powers[count:]), direct)
        q, q_error = posterior(np.tensordot(powers[:count], parts, 1), each)
        q_error = q_error.sum(axis=0)
        in_taps = np.trace(q_error + self._to_taps @ d_error @ hermitian(self._to_taps))
        in_response = np.sum(q_error.T * self._observation.band) + np.sum(d_error.T * self._wide_band)
        return (
            np.column_stack([self._to_taps @ d, q.T]),
            in_taps.real,
            in_response.real + energy(self._missed @ d),
        )
