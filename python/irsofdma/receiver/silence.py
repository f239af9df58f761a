"""Finding sub-surfaces whose estimates hold nothing but error, which is how a loose wire looks."""

import numpy as np
from scipy.special import gammainccinv

from ..frame.reports import Estimates
from ..training.design import TrainingDesign

_FIRST, _STRIDE = 64, 251  # every frame at first, then one in so many
_CHANCE = 1e-3  # that error alone rises above the threshold
_MARGIN = 2.0  # by which a radio's impairments may exceed the stated error
_CLEAR = 8.0  # times its error, which the typical sub-surface must hold before others are named
_CONTRAST = 20.0  # below the typical sub-surface; fading alone makes some weaker than others


class Silence:
    """Compares each sub-surface's power on the used carriers with its share of the stated error.

    With fewer slots than unknowns no sub-surface is measured by itself, and none is judged.
    """

    def __init__(self, design: TrainingDesign) -> None:
        self._seen, self._taps = 0, design.num_taps
        self._judges = design.num_slots > design.num_subsurfaces > 0
        self._power = np.zeros((design.num_users, design.num_subsurfaces))
        self._error, self._looks = np.zeros(design.num_users), np.zeros(design.num_users)
        if self._judges:
            delays = np.outer(design.bins, np.arange(design.num_taps)) / design.fft_len
            self._to_response = np.linalg.qr(np.exp(-2j * np.pi * delays), "r") / np.sqrt(len(delays))
            pattern = np.insert(design.reflections, 0, 1, axis=1)
            gains = np.sum(np.abs(np.linalg.pinv(pattern)) ** 2, axis=1)
            self._shares = gains[1:] / gains.sum()

    def add(self, report: Estimates) -> None:
        first, self._seen = self._seen, self._seen + len(report)
        if not self._judges or (first >= _FIRST and -first % _STRIDE >= len(report)):
            return
        numbers = np.arange(first, self._seen)
        rows = np.flatnonzero(((numbers < _FIRST) | (numbers % _STRIDE == 0)) & report.valid)
        if not rows.size:
            return
        users = len(self._error)
        error = report.response_variance[rows].reshape(len(rows), -1, users)
        channels = report.channels[rows].reshape(*error.shape, self._taps, -1)
        power = np.sum(np.abs(self._to_response @ channels[..., 1:]) ** 2, axis=-2)
        usable = (error > 0) & np.isfinite(error + power.sum(axis=-1))
        if report.radio:
            usable &= report.radio.present[rows, None]
        self._power += power.sum(axis=(0, 1), where=usable[..., None])
        self._error += error.sum(axis=(0, 1), where=usable)
        self._looks += usable.sum(axis=(0, 1))

    def subsurfaces(self) -> list[int]:
        """Return those, from 0, that no user shows: all of them, or the ones far below the rest."""
        if not (heard := self._looks > 0).any():
            return []
        power = self._power[heard]
        ratio = power / np.outer(self._error[heard], self._shares)
        # Error alone gives a gamma variable of mean 1. Its taps may be correlated, so a look counts once.
        looks = self._looks[heard, None]
        quiet = (ratio < _MARGIN * gammainccinv(looks, _CHANCE) / looks).all(axis=0)
        if quiet.all() and ratio.mean(axis=1).max() < _MARGIN:
            return list(range(len(quiet)))
        if quiet.all():
            return []
        level = ratio.mean(axis=0)
        if (typical := np.median(level[~quiet])) < _CLEAR:
            return []
        return np.flatnonzero(quiet & ((level - 1) * _CONTRAST < typical - 1)).tolist()

    def complaints(self) -> list[str]:
        if not (silent := self.subsurfaces()):
            return []
        if len(silent) == self._power.shape[1]:
            return ["no surface is seen (as on a cable), or the SNR is too low to tell"]
        names = f"sub-surface{'s' * (len(silent) > 1)} {', '.join(map(str, silent))}"
        return [f"{names} (counting from 0) never rose above the noise: check the wiring"]
