"""What a fit leaves on each user's tones, against what noise would leave."""

import numpy as np

from ...training.design import TrainingDesign
from ...training.visible import visible_taps
from ..misfit import beyond_chance, excess
from .batch import Batch, Fit
from .mmse_seuce import Sequential
from .mmse_siuce import Shrinkage
from .pilot_operator import Observation

_NOISE_DOUBT = 1.5  # by which the spare tones may correct the noise that was given
_ROUNDING = 1e-8  # of a tone's power, which the steps of a fit leave even without noise


class Residuals:
    """Energies on the batch's scale, as (frames, antennas, K).

    A user who keeps its tones has spare ones, which show what L taps miss whatever the model. The rest of a
    residual is the model's own.

    Attributes:
        own, own_freedom, own_noise: the model's part, its degrees of freedom, and the noise in each.
        outside, outside_freedom, noise: the same for the spare tones.
    """

    def __init__(
        self,
        design: TrainingDesign,
        observation: Observation,
        model: Shrinkage | Sequential,
        batch: Batch,
        fit: Fit,
    ) -> None:
        self._observation, self.noise = observation, 1 / batch.precision(fit.noise)
        users, taps, columns = observation.shape
        keeps = np.arange(users) < (users if design.scheme == "siuce" else 1)
        rank = visible_taps(design.bins, design.fft_len, taps).rank
        spare_tones = np.maximum(observation.counts - rank * columns, 0) * keeps
        self.outside_freedom: np.ndarray = spare_tones + 0 * self.noise
        self.outside: np.ndarray = batch.outside * (spare_tones > 0)
        left, freedom = model.unexplained(batch, fit)
        # The users who keep their tones have paid for the IRS–AP channel, but for each sub-surface's scale.
        paid = keeps * (columns - 1) * (min(fit.g.shape[-1], rank) - 1) / keeps.sum()
        self.own_freedom = np.maximum(freedom + taps - rank - spare_tones - paid, 0) * (
            ~keeps | (keeps.sum() > 1)
        )
        self.own = np.maximum(left - self.outside, 0) * (self.own_freedom > 0)
        shown = self.outside.sum(axis=-1) / np.maximum((self.noise * spare_tones).sum(axis=-1), 1e-300)
        self.own_noise = self.noise * fit.raised * np.clip(shown, 1, _NOISE_DOUBT)[..., None]
        self.own_noise += _ROUNDING * batch.tone_power

    def own_ratio(self) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames,) twice: the model's residual over its expected value, and its freedom."""
        freedom = self.own_freedom.sum(axis=(1, 2))
        return (self.own / self.own_noise).sum(axis=(1, 2)) / np.maximum(freedom, 1), freedom

    def _parts(self, own: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if own:
            return self.own, self.own_noise * self.own_freedom, self.own_freedom
        return self.outside, self.noise * self.outside_freedom, self.outside_freedom

    def on_each_tone(self, own: bool) -> np.ndarray:
        """Return the power of what is missed, taking it for as white as the noise."""
        left, expected, freedom = self._parts(own)
        return excess(left, expected, freedom) / np.maximum(freedom, 1)

    def missed(self, own: bool) -> np.ndarray:
        """Return the channel's energy that is missed."""
        return self.on_each_tone(own) * self._observation.counts / self._observation.gain

    def clear(self, own: bool) -> np.ndarray:
        """Return the same where chance is ruled out, and 0 elsewhere."""
        missed = self.missed(own)
        return missed * beyond_chance(*self._parts(own)) if missed.any() else missed
