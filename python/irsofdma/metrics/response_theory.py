"""The least-squares error in closed form, as the used carriers see it."""

import numpy as np

from ..numerics import squared
from ..training.design import TrainingDesign
from ..training.grid import dft_rows
from ..training.patterns import pattern_error
from ..training.visible import visible_taps
from .closed_form import tap_error


def seen_tap_error(design: TrainingDesign, noise_var: float) -> float:
    """Return the response's mean squared error on the used carriers, divided by L.

    With all carriers used this is `tap_error`. Like that, it is only user 0's under SeUCE.
    """
    if len(design.bins) == design.fft_len:
        return tap_error(design, noise_var)
    design.limits.require_all_slots("the closed form")
    visible, costs = visible_taps(design.bins, design.fft_len, design.num_taps), []
    for user in range(design.num_users if design.scheme == "siuce" else 1):
        rows = dft_rows(np.flatnonzero(design.tones[0] == user), design.fft_len, design.num_taps)
        costs.append(len(rows) * squared(visible.band @ visible.inverse(rows)).sum())
    size = design.num_taps * (design.num_subsurfaces + 1)
    return float(noise_var / design.power * np.mean(costs) * pattern_error(design.reflections) / size)
