"""Following each user's phase and clock through the reference reflections."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..numerics import squared
from ..training.grid import frequencies

MOST_OFFSET = 0.12  # subcarriers by which a user may differ from the common offset
_CLOCK_SPREAD, _MOST_CLOCK = 30e-6, 200e-6
_SEARCHED_REFERENCES = 8  # more would need a finer search, and a steadier phase


def cancel_leakage(symbols: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Undo, to first order, what tones that are `offsets` subcarriers off put on their neighbours."""
    size = symbols.shape[-1]
    ramp = (2j * np.pi * (np.arange(size) - (size - 1) / 2) / size).astype(symbols.dtype)
    leaked = fft.ifft(symbols * offsets, overwrite_x=True)
    leaked *= ramp
    leaked = fft.fft(leaked, overwrite_x=True)
    return np.subtract(symbols, leaked, out=leaked)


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

    Unless `steady`, the references are too far apart for an offset to link them.
    """

    def __init__(self, owners: np.ndarray, times: np.ndarray, steady: bool) -> None:
        size, self._steady = len(owners), steady
        members = (owners[:, None] == np.arange(owners.max() + 1)).astype(np.float32)
        omega = frequencies(size).astype(np.float32)[:, None]
        self._moments = np.hstack([members, members * omega, members * omega**2])
        self._steps = np.diff(times)[:, None]
        self._times = times - times.mean()
        self._slope = self._times / (self._times**2).sum()
        near = (times - times[0])[:_SEARCHED_REFERENCES]
        most = min(2 * np.pi * MOST_OFFSET / size, np.pi / near[1]) * steady
        self._rates = np.linspace(-most, most, 2 * int(min(most * near[-1] * 1.5, 500)) + 3)
        self._search = np.exp(-1j * np.outer(near, self._rates)).astype(np.complex64)

    def _per_user(self, values: np.ndarray, moments: int) -> list[np.ndarray]:
        """Sum (frames, antennas, n, N) over antennas and each user's tones, weighted by 1, ω, ..."""
        values = values[:, 0] if values.shape[1] == 1 else values.sum(axis=1)
        weights = self._moments[:, : self._moments.shape[1] // 3 * moments]
        sums = (values.reshape(-1, values.shape[-1]) @ weights).reshape(*values.shape[:2], moments, -1)
        return list(np.moveaxis(sums.astype(complex if np.iscomplexobj(sums) else float), 2, 0))

    def rough_rates(self, references: np.ndarray) -> np.ndarray:
        """Return (frames, K) offsets in radians per sample, from (frames, antennas, references, N)."""
        near = references[:, :, : len(self._search)]
        turns = self._per_user(near * near[:, :, :1].conj(), 1)[0].swapaxes(1, 2)
        fit = (turns.reshape(-1, turns.shape[-1]) / turns[..., :1].reshape(-1, 1)) @ self._search
        rates = self._rates[squared(fit).argmax(axis=-1)].reshape(turns.shape[:2])
        steps = self._steps[: turns.shape[-1] - 1, 0]
        left = np.angle(turns[..., 1:] * turns[..., :-1].conj() * np.exp(-1j * rates[..., None] * steps))
        return rates + left.sum(axis=-1) / steps.sum() * self._steady

    def __call__(self, references: np.ndarray, rates: np.ndarray, noise: np.ndarray) -> Track:
        """Follow the references, given rough `rates` and the (frames,) noise variance."""
        energy, first, second = self._per_user(squared(references), 3)
        total = energy.sum(axis=1, keepdims=True)
        centre = first.sum(axis=1, keepdims=True) / total
        variance = second.sum(axis=1, keepdims=True) / total - centre**2
        product, moment = self._per_user(references[:, :, 1:] * references[:, :, :-1].conj(), 2)

        delays = np.cumsum(delay_between(product, moment, variance), axis=1)
        known = _CLOCK_SPREAD**2 * (self._times**2).sum() * 2 * (energy.mean(axis=1) * variance[:, 0])
        clock = self._slope[1:] @ delays * known / (known + noise[:, None])
        clock = np.clip(np.nan_to_num(clock), -_MOST_CLOCK, _MOST_CLOCK) * self._steady

        expected = rates[:, None] * self._steps
        steps = np.angle(product * np.exp(-1j * expected)) + expected + centre * clock[:, None] * self._steps
        steps = np.nan_to_num(steps)
        phase = np.concatenate([np.zeros_like(total), np.cumsum(steps, axis=1)], axis=1)
        rate = self._slope @ phase
        surprise = steps - rate[:, None] * self._steps * self._steady
        return Track(phase, rate, clock, surprise, energy, np.abs(product))
