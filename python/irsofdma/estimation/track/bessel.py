"""The two Bessel functions that a Rician prior needs, from tables, which is faster than scipy's series."""

import numpy as np
from scipy.special import i0e, i1e

_STEPS, _KNEE = 4096, 2.0  # the tables are even in x / (x + _KNEE)
_X = _KNEE * np.arange(_STEPS) / (_STEPS - np.arange(_STEPS))
# Each function's course for large x is taken out, which leaves a smooth rest with a known limit.
_LOG_I0E = np.append(np.log(i0e(_X) * np.sqrt(_X + _KNEE)), [-0.5 * np.log(2 * np.pi)] * 2)
_SHORTFALL = np.append((1 - i1e(_X) / i0e(_X)) * (_X + _KNEE), [0.5] * 2)


def _look_up(table: np.ndarray, shifted: np.ndarray) -> np.ndarray:
    place = _STEPS - _STEPS * _KNEE / shifted
    whole = np.fmax(place, 0).astype(np.intp)
    below = table.take(whole)
    return below + (place - whole) * (table[1:].take(whole) - below)


def log_i0e(x: np.ndarray) -> np.ndarray:
    """Return log I₀(x) − x, for x ≥ 0."""
    shifted = x + _KNEE
    return _look_up(_LOG_I0E, shifted) - 0.5 * np.log(shifted)


def ratio_shortfall(x: np.ndarray) -> np.ndarray:
    """Return 1 − I₁(x) / I₀(x), for x ≥ 0."""
    shifted = x + _KNEE
    return _look_up(_SHORTFALL, shifted) / shifted
