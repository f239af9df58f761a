"""`Joint` for its commonest case, links of one tap and a single antenna, with the work done in the kernel."""

import numpy as np

from ... import _kernel
from ...numerics import diagonal
from .batch import Batch, Fit
from .joint import SETTLED, Joint
from .mmse_seuce import learn_in_passes
from .pilot_operator import Observation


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
        self._correlated: tuple[np.ndarray, np.ndarray] | None = None

    def _correlations(self, batch: Batch) -> np.ndarray:
        """Return Aᴴ tones, (frames, K, L, M + 1), which the passes over one batch share."""
        if self._correlated is None or self._correlated[0] is not batch.tones:
            correlations = self.model.observation.adjoint(batch.tones)[:, 0]
            self._correlated = batch.tones, np.ascontiguousarray(correlations)
        return self._correlated[1]

    def _run(
        self, batch: Batch, noise: np.ndarray, anchor: np.ndarray, last: Fit | None, steps: int
    ) -> tuple[Fit, np.ndarray]:
        """Return the fit after a pass and at most `steps` steps, and what the pass left undecided."""
        observation, count = self.model.observation, len(anchor)
        users, taps, _ = observation.shape
        own = (last.direct, last.common, last.links) if last else (None,) * 3
        priors = [memory.prior(count, seen) for memory, seen in zip(self._memories, own, strict=True)]
        channels, g, powers, errors, counts = _kernel.fit_cascade(
            *self._plan,
            self._correlations(batch),
            np.ascontiguousarray(batch.precision(noise)[:, 0]),
            anchor.astype(np.int64),
            np.ascontiguousarray(np.hstack([prior.reshape(count, -1) for prior in priors])),
            np.hstack([memory.blend() for memory in self._memories]),
            steps,
            SETTLED,
        )
        channels, (error, in_band, raised) = channels[:, None], errors.swapaxes(0, 1)[:, :, None]
        residual = np.zeros_like(noise)
        if last or steps or np.isfinite(batch.noise_weight).any():  # or only the tap powers are wanted
            residual = (observation.misfit(batch.tones, channels) * batch.level[:, None] / raised).sum(
                axis=-1
            )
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
        if not self.model.observation.separates:
            return super().unexplained(batch, fit)
        observation, g = self.model.observation, fit.g[:, 0, None]
        _, taps, columns = observation.shape
        correlations, direct = self._correlations(batch), self._information[0]
        half = g.conj().transpose(2, 1, 0, 3) @ self._information[1:]
        seen = np.einsum("mkbj,bmj->bkm", half, g[:, 0]).real
        ridge = 1e-9 * (seen.sum(axis=-1) + diagonal(direct).real.sum(axis=-1)) / (columns - 1 + taps)
        u = np.einsum("bml,bklm->bkm", g[:, 0].conj(), correlations[..., 1:]) / (seen + ridge[..., None])
        d = np.linalg.solve(direct + ridge[..., None, None] * np.eye(taps), correlations[..., :1])
        channels = np.concatenate([d, u[:, :, None] * g.swapaxes(-1, -2)], axis=-1)
        freedom = observation.counts - taps - (columns - 1)
        return observation.misfit(batch.tones, channels[:, None]), freedom * np.ones_like(fit.raised)
