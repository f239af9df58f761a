"""MMSE for SeUCE with an orthogonal pattern, under which the reference user's sub-surfaces decouple."""

import numpy as np

from ... import _kernel
from ...numerics import hermitian
from ...training.design import TrainingDesign
from ...training.patterns import with_direct
from .batch import Batch, Fit
from .mmse_seuce import Sequential, learn_in_passes, one_tap_misfit
from .pilot_operator import Observation


def is_orthogonal(design: TrainingDesign) -> bool:
    """Return whether user 0 sees the direct path and every sub-surface apart, and equally well."""
    pattern = with_direct(design.reflections)
    gram, own = hermitian(pattern) @ pattern / len(pattern), design.symbols * (design.tones == 0)
    return bool(np.abs(gram - np.eye(len(gram))).max() < 1e-12 and (own == own[0]).all())


class OrthogonalSequential(Sequential):
    """Gives what `Sequential` gives for one antenna and one user tap, with each pass in the kernel."""

    def __init__(self, observation: Observation) -> None:
        super().__init__(observation, 1, 1)
        self._band = np.ascontiguousarray(observation.band, complex)
        self.values_per_frame = int(np.prod(observation.shape)) + len(observation.cells)

    def unexplained(self, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        return one_tap_misfit(self.model.observation, batch, fit)

    def __call__(self, batch: Batch) -> Fit:
        count, tones = len(batch.level), np.ascontiguousarray(batch.tones[:, 0])

        def one_pass(noise: np.ndarray, last: Fit | None) -> tuple[Fit, np.ndarray]:
            own = (last.direct, last.common, last.links) if last else (None,) * 3
            direct, common, links = (
                memory.prior(count, seen)
                for memory, seen in zip((self.direct, self.common, self.links), own, strict=True)
            )
            weights = np.ascontiguousarray(batch.precision(noise)[:, 0])
            channels, g, direct, common, links, statistics = _kernel.sequential_pass(
                tones, *self.model.observation.by_cell, self._band, weights, direct, common, links
            )
            misfit, raised, error, in_band, determined, undecided = statistics[:, :, None]
            residual = (misfit * batch.level[:, None] / raised).sum(axis=-1)
            freedom = np.maximum(tones.shape[1] - determined.sum(axis=-1), 1e-3)
            fit = Fit(
                channels[:, None],
                error,
                batch.learnt_noise(residual, freedom),
                direct,
                common,
                links,
                residual,
                freedom,
                in_band,
                g[:, None],
                raised,
            )
            return fit, undecided.sum(axis=-1)

        return learn_in_passes(batch, one_pass)
