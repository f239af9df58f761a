"""The reflections that a surface can make."""

from typing import Any

import numpy as np

from .. import checks

MAX_STATES = 256


def surface_states(phase_bits: int | None, states: Any) -> np.ndarray | None:
    """Return the complex states of a few-bit or tabulated surface; None for continuous phases.

    Few-bit states start at −1, so that a 1-bit surface has OFF = −1 first and ON = +1 second.
    """
    if states is not None:
        if phase_bits is not None:
            raise checks.refuse("phase_bits", phase_bits, "give either phase_bits or states, not both")
        table = checks.complex_array("states", states)
        if table.ndim != 1 or not 2 <= np.unique(table).size == table.size <= MAX_STATES:
            raise checks.refuse("states", states, f"list 2 to {MAX_STATES} different reflections")
        return table
    if phase_bits is None:
        return None
    count = 2 ** checks.integer("phase_bits", phase_bits, 1, 8)
    return np.round(-np.exp(2j * np.pi * np.arange(count) / count), 15) + 0j


def checked_theta(theta: Any, size: int) -> np.ndarray:
    values = checks.complex_array("theta", theta)
    if values.shape != (size,):
        raise checks.refuse("theta", theta, f"give {size} reflections, one for each sub-surface")
    return values


def nearest_state(theta: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Return the index of the state nearest to each reflection; the first of them on a tie."""
    return np.argmin(np.round(np.abs(theta[..., None] - states), 9), axis=-1)


def random_reflections(uniform: np.ndarray, states: np.ndarray | None) -> np.ndarray:
    """Turn numbers in [0, 1) into reflections that are uniform over the surface's states."""
    return np.exp(2j * np.pi * uniform) if states is None else states[(uniform * len(states)).astype(int)]
