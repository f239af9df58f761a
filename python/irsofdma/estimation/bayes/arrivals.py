"""What arrives on each user's pilot tones, measured once for a whole call."""

from dataclasses import dataclass

import numpy as np

from ...numerics import squared
from ...per_frame import PerFrame
from ...training.design import TrainingDesign
from ..ls.siuce import SlotFit
from ..ls.solver import least_squares
from .pilot_operator import Observation


@dataclass
class Arrivals(PerFrame):
    """`tones` and `outside` as in `Batch` but unscaled, and the tones' (frames, antennas, K) `energy`."""

    tones: np.ndarray
    energy: np.ndarray
    outside: np.ndarray


class Meter:
    def __init__(self, design: TrainingDesign, observation: Observation) -> None:
        self._design, self._observation = design, observation
        self._owned = 1.0 * (np.repeat(design.tones[0], 2) == np.arange(design.num_users)[:, None])

    def __call__(
        self, received: np.ndarray, dtype: np.dtype, fitted: SlotFit | None, antennas: int, with_tones: bool
    ) -> Arrivals:
        """Take (frames, all antennas, slots, N), and group the results by `antennas`."""
        observation, combs = self._observation, least_squares(self._design, dtype).combs
        symbols = np.require(received, dtype, ["C", "A"]).reshape(-1, *self._design.tones.shape)
        cells = observation.cells if with_tones else observation.cells[:0]
        tones = symbols.reshape(len(symbols), -1).take(cells, axis=1).astype(complex)
        outside = np.zeros((len(symbols), self._design.num_users))
        with np.errstate(all="ignore"):  # bad frames are not used
            if with_tones:
                energy = observation.per_user(squared(tones))
            else:  # all users keep their tones, so the slots can be summed first
                parts = symbols.view(symbols.real.dtype)
                powers = np.einsum("bsn,bsn->bn", parts, parts)
                energy = np.einsum("bn,kn->bk", powers, self._owned)
            if combs.freedom:
                outside[:, : len(combs.models)] = combs.solve(symbols, True, fitted)[1].sum(axis=1)
        grouped = len(symbols) // antennas, antennas
        return Arrivals(*(values.reshape(*grouped, values.shape[1]) for values in (tones, energy, outside)))
