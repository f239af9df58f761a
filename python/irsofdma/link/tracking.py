"""Following each user's phase and clock through the reference reflections."""

from dataclasses import dataclass

import numpy as np

from .. import _kernel
from ..numerics import squared
from ..training.grid import frequencies

MOST_OFFSET = 0.12  # subcarriers by which a user may differ from the common offset
_CLOCK_SPREAD, _MOST_CLOCK = 30e-6, 200e-6
_SEARCHED_REFERENCES = 8  # more would need a finer search, and a steadier phase


def cancel_leakage(symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Undo what tones that are (frames, 1 or symbols, N) `offsets` subcarriers off put on their neighbours."""
    offsets = np.ascontiguousarray(np.clip(offsets, -MOST_OFFSET, MOST_OFFSET), np.complex64)
    return _kernel.cancel_leakage(np.ascontiguousarray(symbols, np.complex64), offsets)


def interpolation(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return (len(times), len(known)) weights that join values at the `known` times by straight lines."""
    return np.array([np.interp(times, known, unit) for unit in np.eye(len(known))]).T


def delay_between(product: np.ndarray, moment: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Return the small delay of y against x, from Σ y x*, Σ ω y x* and the variance of ω over the energy."""
    return -(moment / product).imag * (variance > 1e-4) / np.maximum(variance, 1e-4)


@dataclass
class Track:
    """What the references say. Arrays are (frames, references or the steps between them, K).

    Attributes:
        phase: each user's phase at carrier 0, counted from the first reference.
        rate, clock: (frames, K), the phase's mean slope in radians per sample, and the delay's.
        surprise: each step's phase change less what `rate` explains.
        energy, match: each reference's energy, and the size of its correlation with the next.
    """

    phase: np.ndarray
    rate: np.ndarray
    clock: np.ndarray
    surprise: np.ndarray
    energy: np.ndarray
    match: np.ndarray


class Tracker:
    """Follows references that are sent at `times` (in samples) on the tones of `owners`.

    They are the last of the (frames, antennas, symbols, N) that the methods take.

    Unless `steady`, the references are too far apart for an offset to link them.
    """

    def __init__(self, owners: np.ndarray, times: np.ndarray, steady: bool) -> None:
        size, self._steady = len(owners), steady
        self._owners, self._omega = owners, frequencies(size).astype(np.float32)
        self._steps = np.diff(times)[:, None]
        self._times = times - times.mean()
        self._slope = self._times / (self._times**2).sum()
        near = (times - times[0])[:_SEARCHED_REFERENCES]
        self._span = near[-1]
        most = min(2 * np.pi * MOST_OFFSET / size, np.pi / near[1]) * steady
        self._rates = np.linspace(-most, most, 2 * int(min(most * near[-1] * 1.5, 500)) + 3)
        self._search = np.exp(-1j * np.outer(near, self._rates)).astype(np.complex64)

    def _sums(self, symbols: np.ndarray, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """Return (3, frames, pairs, K): one reference times another's conjugate, weighted by 1, ω and ω²."""
        first = symbols.shape[2] - len(self._times)
        sums = _kernel.sum_products(symbols, first + left, first + right, self._owners, self._omega)
        return np.ascontiguousarray(sums.transpose(3, 0, 1, 2), complex)

    def rough_rates(self, symbols: np.ndarray) -> np.ndarray:
        """Return (frames, K) offsets in radians per sample."""
        near = np.arange(len(self._search))
        turns = self._sums(symbols, near, 0 * near)[0].swapaxes(1, 2)
        fit = (turns / turns[..., :1].real).astype(np.complex64).reshape(-1, len(near)) @ self._search
        rates = self._rates[squared(fit).argmax(axis=-1)].reshape(turns.shape[:2])
        last = turns[..., -1] * np.exp(-1j * rates * self._span)
        return rates + np.angle(last) / self._span * self._steady

    def __call__(self, symbols: np.ndarray, rates: np.ndarray, noise: np.ndarray) -> Track:
        """Follow the references, given rough `rates` and the (frames,) noise variance."""
        each = np.arange(len(self._times))
        energy, first, second = self._sums(symbols, each, each).real
        total = energy.sum(axis=1, keepdims=True)
        centre = first.sum(axis=1, keepdims=True) / total
        variance = second.sum(axis=1, keepdims=True) / total - centre**2
        product, moment, _ = self._sums(symbols, each[1:], each[:-1])

        delays = np.cumsum(delay_between(product, moment, variance), axis=1)
        known = _CLOCK_SPREAD**2 * (self._times**2).sum() * 2 * (energy.mean(axis=1) * variance[:, 0])
        clock = self._slope[1:] @ delays * known / (known + noise[:, None])
        clock = np.clip(np.nan_to_num(clock), -_MOST_CLOCK, _MOST_CLOCK) * self._steady

        expected = rates[:, None] * self._steps
        steps = np.angle(product.astype(np.complex64)).astype(float)
        steps -= 2 * np.pi * np.rint((steps - expected) / (2 * np.pi))
        steps = np.nan_to_num(steps + centre * clock[:, None] * self._steps)
        phase = np.concatenate([np.zeros_like(total), np.cumsum(steps, axis=1)], axis=1)
        rate = self._slope @ phase
        surprise = steps - rate[:, None] * self._steps * self._steady
        return Track(phase, rate, clock, surprise, energy, np.sqrt(squared(product)))
