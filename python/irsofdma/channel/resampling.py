"""Fractional delays and sample-clock drift, on streams."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .. import _kernel

LOOKAHEAD = 12  # samples on each side; good to −60 dB over 52 of 64 carriers
_PHASES = 2048


def _interpolator(distance: np.ndarray) -> np.ndarray:
    """Return a Kaiser-windowed sinc."""
    inside = np.maximum(1 - (distance / LOOKAHEAD) ** 2, 0)
    return (np.sinc(distance) * np.i0(6.5 * np.sqrt(inside)) / np.i0(6.5) * (inside > 0)).astype(np.float32)


class UserDelays:
    """Delays each row by its own amount. The output stays LOOKAHEAD samples behind the input."""

    def __init__(self, delays: np.ndarray) -> None:
        length = 2 * LOOKAHEAD + int(np.ceil(delays.max())) + 1
        self._taps = _interpolator(np.arange(length) - LOOKAHEAD - delays[:, None]).astype(np.complex64)
        self._held = np.zeros((len(delays), length - 1 - LOOKAHEAD), np.complex64)

    def process(self, samples: np.ndarray) -> np.ndarray:
        held = np.concatenate([self._held, samples], axis=1, dtype=np.complex64)
        count = max(held.shape[1] - self._taps.shape[1] + 1, 0)
        self._held = held[:, count:]
        if count == 0:
            return held[:, :0]
        only = np.array([0])  # one segment, with one channel and no surface
        plain = np.zeros((1, 0), np.complex64), np.array([0, count]), only, only
        out = np.empty((len(held), 1, count), np.complex64)
        for row, taps, delayed in zip(held, self._taps[:, None, None, None, :, None], out, strict=True):
            _kernel.convolve([row[-count:]], row[None, :-count], taps, *plain, delayed, 0, 0, 0.0)
        return out[:, 0]


class ClockDrift:
    """Resamples rows as a clock that is `ppm` fast would."""

    def __init__(self, ppm: float, rows: int) -> None:
        self._step = 1 / (1 + ppm * 1e-6)
        fractions = np.arange(_PHASES + 1)[:, None] / _PHASES
        self._table = _interpolator(np.arange(2 * LOOKAHEAD) - (LOOKAHEAD - 1) - fractions)
        self._held = np.zeros((rows, LOOKAHEAD - 1), np.complex64)
        self._held_from = self._produced = 0

    def process(self, samples: np.ndarray) -> np.ndarray:
        held = self._held = np.concatenate([self._held, samples], axis=1)
        end = self._held_from + held.shape[1] - 2 * LOOKAHEAD + 1
        times = np.arange(self._produced, int(end / self._step) + 2) * self._step
        whole, fraction = np.divmod(times[times < end], 1)
        if not len(whole):
            return held[:, :0]
        first = whole.astype(int) - self._held_from
        windows = sliding_window_view(held, 2 * LOOKAHEAD, axis=1)[:, first]
        self._produced += len(whole)
        self._held, self._held_from = held[:, first[-1] :], self._held_from + first[-1]
        return np.einsum("anl,nl->an", windows, self._table[np.rint(fraction * _PHASES).astype(int)])
