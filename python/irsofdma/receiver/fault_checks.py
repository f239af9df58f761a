"""Judging a frame: who is there, whether it is whole, and how well its estimate predicts."""

import numpy as np

from .. import _kernel
from ..estimation.ls.siuce import SlotFit, SlotFitter
from ..frame.format import FrameFormat
from ..numerics import tone_energies
from ..sync.phase_tracker import Track
from ..training.grid import dft_rows
from ..training.patterns import with_direct

MOST_CLIPPING = 0.02  # of a frame's samples; the distortion is then about 23 dB below the signal
MOST_DRIFT = 1.5  # radians between a stepped sweep's references; near π their order is ambiguous

# Each test allows for the noise, and for this share of the signal, which real radios distort.
_LEAKAGE = 1e-3  # of the strongest user, on an absent user's tones
_MOST_MISMATCH = 0.04  # between neighbouring references
_MOST_OUTLIER = 0.002  # in one slot, beyond the others
_MOVING_TONES = 4  # times that, where the tones move from slot to slot, and with them what the users leak
_MOST_MISFIT = 0.05  # in the median slot

_CHANCE_DEVIATIONS = 4.8  # of a logarithm of energy; noise passes this about once in a million tests
_NOISE_MARGIN = 1.2  # by which the gap's noise and the slots' may differ anyway
_LEAST_SLOT_POWER = 0.3  # of the noise; a slot below it was blanked, or filled with zeros
_MOST_SLOT_SPREAD = 10  # of what the model misses in one slot, over the median slot
_LEAST_LIKENESS = 0.6  # of neighbouring references, over the square of the preamble's strength

_MOST_JUMP = 0.15  # radians in one step between references, beyond the other steps
_MOST_JUMP_SPREAD = 25  # of one step's squared surprise, over the median step's
_JUMP_NOISE_MARGIN = 30  # degrees of freedom, beyond one for each user


def _chance(freedom: float | np.ndarray, noise_freedom: float) -> np.ndarray:
    """Return the factor by which an energy of this many degrees of freedom hardly ever exceeds its noise."""
    return np.exp(_CHANCE_DEVIATIONS * np.sqrt(1 / np.asarray(freedom) + 1 / noise_freedom))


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
        self._most_outlier = _MOST_OUTLIER * (_MOVING_TONES if np.diff(design.tones, axis=0).any() else 1)
        self._members = (frame.payload_tones[:, None] == users).astype(np.float32)

        self._empty = np.flatnonzero((design.tones < 0).all(axis=0) & (np.arange(design.fft_len) > 0))
        self._groups = np.where(design.tones < 0, design.num_users + 1, design.tones).astype(
            np.int64, order="C"
        )
        self._groups[:, self._empty] = design.num_users
        self._solver = SlotFitter(design, fixed_users, np.dtype(np.complex64))
        self._spare = int(self._solver.spare_tones.sum())

        self._holdouts = with_direct(frame.holdout_reflections).T.astype(np.complex64)
        sounding = frame.hold_symbols()[1][0, :, None] * dft_rows(
            np.arange(design.fft_len), design.fft_len, design.num_taps
        )
        self._sounding = (self._members[:, :, None] * sounding[:, None]).reshape(design.fft_len, -1).T
        self._sounding = self._sounding.astype(np.complex64)

    def energies(self, training: np.ndarray) -> np.ndarray:
        """Return (frames, slots, K + 2): the energy on each user's tones, on empty ones, and on the rest."""
        return _kernel.sum_energies(training, self._groups, self._design.num_users + 2)

    def arrivals(
        self, energies: np.ndarray, noise: np.ndarray, antennas: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return (frames, K) twice: each user's energy in a symbol, and whether it stands above the noise."""
        slots, total = self._design.num_slots, np.einsum("bsk->bk", energies)[:, :-2].astype(float)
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
        allowed = np.minimum(
            allowed + _MOST_MISMATCH * pairs, (1 - _LEAST_LIKENESS * strength[:, None] ** 2) * pairs
        )
        return ~(mismatch <= allowed).all(axis=1)

    def phase_jumps(self, track: Track, noise: np.ndarray) -> np.ndarray:
        """Return whether the phases jump in one step, as when exactly a frame's worth is lost."""
        weights = track.energy.mean(axis=1, keepdims=True)
        total = weights.sum(axis=-1)
        jumps = (track.surprise**2 * weights).sum(axis=-1) / total
        chance = (len(self._counts) + _JUMP_NOISE_MARGIN) * noise / total[:, 0]
        return jumps.max(axis=1) > _MOST_JUMP**2 + _MOST_JUMP_SPREAD * _median(jumps) + 2 * chance

    def fit_slots(self, training: np.ndarray) -> SlotFit:
        return self._solver.fit_slots(training.reshape(-1, *training.shape[2:]), True)

    def slot_faults(
        self, energies: np.ndarray, fitted: SlotFit, noise: np.ndarray, antennas: int
    ) -> tuple[np.ndarray, ...]:
        """Return whether one slot, and whether most slots, hold what L taps cannot have put there.

        Then the noise again, lowered where the slots show that there is less.
        """
        count, slots = energies.shape[:2]
        power, idle = np.einsum("bsk->bs", energies) / antennas, energies[..., -2] / antennas
        level = power.mean(axis=1) / len(self._design.bins)
        outlier = ((power < _LEAST_SLOT_POWER * noise[:, None] * len(self._design.bins)) | (power == 0)).any(
            axis=1
        )
        residual = np.einsum("bks->bs", fitted[1].reshape(count, -1, slots)) / antennas
        if freedom := self._spare + len(self._empty):
            each = (residual + idle) / freedom
            # What the model misses grows with a slot's power, and unlike noise differs much between slots.
            usual, by_chance = (
                _median(each),
                noise * _chance(antennas * freedom, antennas * self._noise_freedom),
            )
            missed = np.maximum(usual - _NOISE_MARGIN * noise, 0)[:, None] * np.maximum(
                power / _median(power)[:, None], 1
            )
            allowed = _MOST_SLOT_SPREAD * missed + (by_chance + self._most_outlier * level)[:, None]
            outlier |= (each > allowed).any(axis=1)
        if not self._spare:
            return outlier, np.zeros(count, bool), noise
        left = _median(residual) / self._spare
        chance = _chance(antennas * self._spare * slots / 2, antennas * self._noise_freedom)
        # Less is left than the gap holds only if the gap is not where it should be, and holds signal.
        outlier |= noise > _NOISE_MARGIN * chance * left + _LEAKAGE * level
        return (
            outlier,
            left > noise * chance + _MOST_MISFIT * level,
            np.minimum(noise, left * np.sqrt(chance)),
        )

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
        predicted -= holdouts
        return (tone_energies(predicted) @ self._members) / (tone_energies(holdouts) @ self._members)
