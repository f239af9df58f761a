"""`Joint` for its commonest case, links of one tap and a single antenna, with the work done in the kernel."""

import numpy as np

from ... import _kernel
from ...numerics import energy, hermitian, squared
from .batch import Batch, Fit
from .joint import SETTLED, Joint
from .mmse_seuce import learn_in_passes, one_tap_misfit
from .pilot_operator import ORTHOGONAL, Observation


def joint_model(observation: Observation, user_taps: int, num_antennas: int, any_anchor: bool) -> Joint:
    """Return the fastest fitter of this model."""
    if user_taps == num_antennas == 1 and observation.blocks is not None:
        return OneTapJoint(observation, observation.blocks, any_anchor)
    return Joint(observation, user_taps, num_antennas, any_anchor)


class OneTapJoint(Joint):
    def __init__(self, observation: Observation, information: np.ndarray, any_anchor: bool) -> None:
        super().__init__(observation, 1, 1, any_anchor)
        self._information = information
        self._plan = information, np.ascontiguousarray(observation.band), observation.counts.astype(float)
        self._memories = self.direct, self.common, self.links
        values, vectors = np.linalg.eigh(information[0])
        seen = values > ORTHOGONAL * values[:, -1:]
        self._direct = hermitian(vectors) * (seen / np.sqrt(np.where(seen, values, 1)))[..., None]  # whitens
        self._correlated: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def _correlations(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Return Aᴴ tones, (frames, K, L, M + 1), and their (frames, 1, K) energy. Passes share them."""
        if self._correlated is None or self._correlated[0] is not batch.tones:
            observation = self.model.observation
            correlations = np.ascontiguousarray(observation.adjoint(batch.tones)[:, 0])
            self._correlated = batch.tones, correlations, observation.per_user(squared(batch.tones))
        return self._correlated[1:]

    def _run(
        self, batch: Batch, noise: np.ndarray, anchor: np.ndarray, last: Fit | None, steps: int
    ) -> tuple[Fit, np.ndarray]:
        """Return the fit after a pass and at most `steps` steps, and what the pass left undecided."""
        observation, count = self.model.observation, len(anchor)
        users, taps, _ = observation.shape
        own = (last.direct, last.common, last.links) if last else (None,) * 3
        priors = [memory.prior(count, seen) for memory, seen in zip(self._memories, own, strict=True)]
        correlations, arrived = self._correlations(batch)
        channels, g, powers, errors, counts = _kernel.fit_cascade(
            *self._plan,
            correlations,
            np.ascontiguousarray(batch.precision(noise)[:, 0]),
            anchor.astype(np.int64),
            np.ascontiguousarray(np.hstack([prior.reshape(count, -1) for prior in priors])),
            np.hstack([memory.blend() for memory in self._memories]),
            steps,
            SETTLED,
        )
        channels, (error, in_band, raised, explained) = channels[:, None], errors.swapaxes(0, 1)[:, :, None]
        residual = (np.maximum(arrived - explained, 0) * batch.level[:, None] / raised).sum(axis=-1)
        freedom = np.maximum(len(observation.cells) - counts[:, :1], 1e-3)
        fit = Fit(
            channels,
            error,
            batch.learnt_noise(residual, freedom),
            powers[:, : users * taps].reshape(count, users, taps),
            powers[:, None, users * taps : -users],
            powers[:, -users:, None],
            residual,
            freedom,
            error.copy() if observation.is_full else in_band,
            g[:, None],
            raised,
        )
        return fit, counts[:, 1:]

    def _passes(self, batch: Batch, anchor: np.ndarray) -> Fit:
        return learn_in_passes(batch, lambda noise, last: self._run(batch, noise, anchor, last, 0))

    def _from_pass(self, batch: Batch, anchor: np.ndarray, steps: int) -> Fit:
        fit, _ = self._run(batch, batch.noise, anchor, None, steps)
        fit.noise = batch.noise.copy()
        return fit

    def unexplained(self, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        observation, g = self.model.observation, fit.g[:, 0]
        if not observation.separates:
            return one_tap_misfit(observation, batch, fit)
        _, taps, columns = observation.shape
        correlations, arrived = self._correlations(batch)
        # Each link and the direct taps explain a part of the energy by themselves.
        outer = (g.conj()[..., None] * g[..., None, :]).reshape(len(g), columns - 1, -1).swapaxes(0, 1)
        seen = (outer @ self._information[1:].reshape(columns - 1, -1, taps**2).swapaxes(1, 2)).real
        pulled = squared(np.einsum("bml,bklm->mbk", g.conj(), correlations[..., 1:]))
        explained = (pulled / (seen + 1e-300)).sum(axis=0) + energy(
            (self._direct @ correlations[..., :1])[..., 0]
        )
        left = np.maximum(arrived - explained[:, None], 0)
        return left, observation.counts - taps - (columns - 1) + 0 * left
