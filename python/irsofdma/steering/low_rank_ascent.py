"""The search for the most power on a large surface, which moves all cells at once.

The channel has far fewer rows than the surface has cells, so no step needs an M × M matrix.
"""

from collections.abc import Callable

import numpy as np

from ..numerics import hermitian, squared
from .coordinate_ascent import random_starts

_MOST_STEPS = 100
_SETTLED = 1e-5  # the share by which a step must raise some start's power
_DIRECTIONS = 1 << 12


def rounder(states: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function that gives, for each complex pull, the state that reaches farthest along it."""
    directions = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    table = states[np.outer(directions.conj(), states).real.argmax(axis=1)]
    return lambda pull: table[np.rint(np.angle(pull) * (_DIRECTIONS / (2 * np.pi))).astype(int) % _DIRECTIONS]


def _chooser(states: np.ndarray | None) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function that turns pulls into the weights [1, θ] that reach farthest along them."""
    if states is None:
        # The direct path's weight turns too, and is then turned back: the common phase settles at once.
        return lambda pull: np.exp(1j * (np.angle(pull) - np.angle(pull[:, :1])))
    toward = rounder(states)

    def choose(pull: np.ndarray) -> np.ndarray:
        x = toward(pull)
        x[:, 0] = 1
        return x

    return choose


def _ascend(rows: np.ndarray, states: np.ndarray | None, choose: Callable[..., np.ndarray]) -> np.ndarray:
    if len(rows) > rows.shape[1]:
        rows = np.asarray(np.linalg.qr(rows, "r"))
    back, own = rows.conj(), squared(rows).sum(axis=0)
    pulls = np.linalg.eigh(rows @ hermitian(rows))[1][:, -2:].T @ back
    if states is not None:  # which rounding is best depends on a common phase
        pulls = pulls * np.exp(-1j * np.angle(pulls[:, :1]))
        pulls = np.concatenate([pulls * np.exp(2j * np.pi * turn / 8) for turn in range(8)])
    x = np.concatenate([choose(pulls), random_starts(1, 8, rows.shape[1], states)[0]])
    best, most, moving = x.copy(), np.full(len(x), -1.0), np.arange(len(x))
    for _ in range(_MOST_STEPS):
        arriving = x @ rows.T
        power = squared(arriving).sum(axis=1)
        rising = power > most[moving] * (1 + _SETTLED)
        moving, x = moving[rising], x[rising]
        if not len(moving):
            break
        best[moving], most[moving] = x, power[rising]
        x = choose(arriving[rising] @ back - own * x)  # a cell's pull on itself would only hold it still
    return best[most.argmax()]


def strongest_of_rows(rows: np.ndarray, states: np.ndarray | None) -> np.ndarray:
    """Return (frames, M + 1): the x with the largest ‖A x‖², for (frames, rows, M + 1) A."""
    choose = _chooser(states)
    return np.array([_ascend(frame, states, choose) for frame in rows])
