"""Judging a frame: who is there, whether it is whole, and how well its estimate predicts."""

import numpy as np

from ..numerics import energy, squared
from ..training.grid import dft_rows
from ..training.patterns import with_direct
from .delays import outside_taps
from .frame import FrameFormat
from .tracking import Track

# Each test allows for the noise, and for this share of the signal, which real radios distort.
_LEAKAGE = 1e-3  # of the strongest user, on an absent user's tones
_MOST_MISMATCH = 0.04  # between neighbouring references
_MOST_OUTLIER = 0.02  # in one slot, beyond the others
_MOST_MISFIT = 0.05  # in the median slot
_MOST_JUMP = 0.15  # radians in one step between references, beyond the other steps
_MOST_INSPECTED_TONES = 256  # of one user; the test's cost grows with their square


def _chance(freedom: float | np.ndarray, noise_freedom: float) -> np.ndarray:
    """Return the factor by which an energy of this many degrees of freedom hardly ever exceeds its noise."""
    return np.exp(4.8 * np.sqrt(1 / np.asarray(freedom) + 1 / noise_freedom))


def _median(values: np.ndarray) -> np.ndarray:
    """Return the lower median along the last axis, much faster than numpy's for short axes."""
    return np.sort(values)[..., (values.shape[-1] - 1) // 2]


class Inspector:
    """All methods take symbols as (frames, antennas, symbols, N), and noise variances as (frames,)."""

    def __init__(self, frame: FrameFormat, fixed_users: int) -> None:
        design = self._design = frame.design
        users = np.arange(design.num_users)
        self._noise_freedom = frame.gap_symbols * len(design.bins)
        self._counts = np.bincount(design.tones[design.tones >= 0])
        self._rows, self._row_of = np.unique(design.tones, axis=0, return_inverse=True)
        self._members = (frame.payload_tones[:, None] == users).astype(np.float32)

        self._empty = np.flatnonzero((design.tones < 0).all(axis=0) & (np.arange(design.fft_len) > 0))
        own = [np.flatnonzero(design.tones[0] == user) for user in range(fixed_users)]
        own = [bins[:: -(-len(bins) // max(_MOST_INSPECTED_TONES, 2 * design.num_taps))] for bins in own]
        width = max(map(len, own))
        self._own = np.array([np.resize(bins, width) for bins in own])
        self._outside = np.zeros((fixed_users, width, width - design.num_taps), np.complex64)
        for user, bins in enumerate(own):
            self._outside[user, : len(bins), : len(bins) - design.num_taps] = outside_taps(
                design, bins
            ).conj()
        self._spare = sum(len(bins) - design.num_taps for bins in own)

        self._holdouts = with_direct(frame.holdout_reflections).T.astype(np.complex64)
        sounding = frame.hold_symbols()[1][0, :, None] * dft_rows(
            np.arange(design.fft_len), design.fft_len, design.num_taps
        )
        self._sounding = (self._members[:, :, None] * sounding[:, None]).reshape(design.fft_len, -1).T
        self._sounding = self._sounding.astype(np.complex64)

    def arrivals(self, training: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames, K) twice: each user's energy in a symbol, and whether it stands above the noise."""
        count, antennas, slots, _ = training.shape
        power = squared(training)
        total = np.zeros((count, len(self._counts)))
        for index, owners in enumerate(self._rows):
            alike = power if len(self._rows) == 1 else power[:, :, self._row_of.ravel() == index]
            total += np.einsum("basn->bn", alike) @ (owners[:, None] == np.arange(len(self._counts)))
        level = total / (antennas * self._counts)
        least = noise[:, None] * _chance(antennas * self._counts, antennas * self._noise_freedom)
        arrived = np.maximum(level - noise[:, None], 0) * self._counts / slots
        return arrived, level > least + _LEAKAGE * level.max(axis=1, keepdims=True)

    def references_differ(
        self, track: Track, noise: np.ndarray, antennas: int, strength: np.ndarray
    ) -> np.ndarray:
        """Return whether neighbouring references differ by more than each user's phase."""
        pairs = (track.energy[:, 1:] + track.energy[:, :-1]).sum(axis=-1)
        mismatch = pairs - 2 * track.match.sum(axis=-1)
        tones = antennas * len(self._design.bins)
        allowed = 2 * tones * _chance(tones, antennas * self._noise_freedom) * noise[:, None]
        # A loss can fill the gap with signal and so hide in the noise; the preamble still knows better.
        allowed = np.minimum(allowed + _MOST_MISMATCH * pairs, (1 - 0.6 * strength[:, None] ** 2) * pairs)
        return ~(mismatch <= allowed).all(axis=1)

    def phase_jumps(self, track: Track, noise: np.ndarray) -> np.ndarray:
        """Return whether the phases jump in one step, as when exactly a frame's worth is lost."""
        weights = track.energy.mean(axis=1, keepdims=True)
        total = weights.sum(axis=-1)
        jumps = (track.surprise**2 * weights).sum(axis=-1) / total
        chance = (len(self._counts) + 30) * noise / total[:, 0]
        return jumps.max(axis=1) > _MOST_JUMP**2 + 25 * _median(jumps) + 2 * chance

    def slot_faults(self, training: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether one slot, and whether most slots, hold what L taps cannot have put there."""
        count, antennas, slots, size = training.shape
        flat = training.reshape(-1, size)
        power = energy(flat).reshape(count, antennas, slots).mean(axis=1)
        level = power.mean(axis=1) / len(self._design.bins)
        outlier = (power < 0.3 * noise[:, None] * len(self._design.bins)).any(axis=1) | (power == 0).any(
            axis=1
        )
        left = np.take(flat, self._own, axis=1).swapaxes(0, 1) @ self._outside
        residual = energy(left).sum(axis=0).reshape(count, antennas, slots).mean(axis=1)
        idle = energy(np.take(flat, self._empty, axis=1)).reshape(count, antennas, slots).mean(axis=1)
        if freedom := self._spare + len(self._empty):
            each = (residual + idle) / freedom
            usual = _median(each)
            by_chance = np.maximum(usual, noise) * _chance(antennas * freedom, np.inf)
            outlier |= each.max(axis=1) > by_chance + 2 * usual + _MOST_OUTLIER * level
        if not self._spare:
            return outlier, np.zeros(count, bool)
        by_chance = noise * _chance(antennas * self._spare * slots / 2, antennas * self._noise_freedom)
        return outlier, _median(residual) / self._spare > by_chance + _MOST_MISFIT * level

    def prediction_error(self, channels: np.ndarray, holdouts: np.ndarray) -> np.ndarray:
        """Return (frames, K): the share of the held-out slots' energy that `channels` fail to predict."""
        count, antennas, users, taps, columns = channels.shape
        if not holdouts.size:
            return np.full((count, users), np.nan)
        combined = (channels.reshape(-1, columns) @ self._holdouts).reshape(
            count * antennas, users * taps, -1
        )
        predicted = (combined.swapaxes(1, 2).reshape(-1, users * taps) @ self._sounding).reshape(
            holdouts.shape
        )
        missed, arrived = (np.einsum("basn->bn", squared(part)) for part in (holdouts - predicted, holdouts))
        return (missed @ self._members) / (arrived @ self._members)
