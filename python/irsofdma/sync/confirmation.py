"""Telling preambles from what only resembles them, and finding their timing and frequency offset."""

import numpy as np

from ..frame.format import FrameFormat
from ..frame.ofdm import PREAMBLE_SIGNS, preamble_symbol, rising_bins
from ..numerics import squared
from .coarse_offset import BandShift
from .found import Found, backoff, cut_spectra
from .sample_buffer import SampleBuffer
from .whole_turns import WholeTurns

_TRIED_TURNS = np.arange(-8, 9)  # a symbol, beside those that the band suggests
_LESS_SPILL = 0.75  # which another offset must reach to be preferred
_LEAST_GUARD = 2  # bins; a band with less beside it already lies in a radio's filter, and has no limit
_CONFIRMED = 4  # preamble symbols in which the chirp is sought; the kernel takes four at once
CLEAR = 0.75  # a strength
_LEAST_COHERENCE = 0.5  # of neighbouring carriers, once the preamble's chirp is taken off
_LEAST_AGREEMENT = 0.33  # the same, counting only the quadrant of each


class Confirmation:
    """`offset_limit` is the largest frequency offset that is followed, in subcarriers."""

    def __init__(self, frame: FrameFormat, buffer: SampleBuffer) -> None:
        self._frame, self._buffer, length = frame, buffer, frame.symbol_len
        self.whole_turns = WholeTurns(frame, buffer)
        self._bins = rising_bins(frame.design)
        self._unwind = preamble_symbol(frame.design, 0)[self._bins].conj().astype(np.complex64)
        self._unwind /= np.abs(self._unwind)
        steps = np.diff(self._bins) % frame.design.fft_len
        self._step = np.bincount(steps).argmax()
        self._neighbours = (steps == self._step).astype(np.float32)
        self._neighbours[len(self._bins) // 2 - 1] = 0  # each user turns the upper half by its own angle
        self._band_shift, self._turn = BandShift(frame.design), 2 * np.pi / length
        self.offset_limit = self._band_shift.limit
        self._mirrored, self._upright = 0, False
        self._far_offsets: list[float] = []

    def oddities(self) -> tuple[int, list[float]]:
        """Return, since the last call, the mirrored preambles, and the offsets of those past the limit."""
        found, self._mirrored, self._far_offsets = (self._mirrored, self._far_offsets), 0, []
        return found

    def _preambles(self, found: Found) -> np.ndarray:
        """Return (frames, antennas, N): the sum of the first symbols, without their signs."""
        symbols = np.arange(_CONFIRMED)
        spectra = cut_spectra(self._frame, self._buffer, found, symbols, whole_gap=False)  # not all here yet
        return (PREAMBLE_SIGNS[:_CONFIRMED] @ spectra.view(np.float32)).view(np.complex64)

    def _chirps(self, summed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return whether each spectrum holds the chirp, and the turn from one carrier to the next."""
        response = np.take(summed, self._bins, axis=-1) * self._unwind
        power = squared(response).sum(axis=1, dtype=float)
        steps = (response[..., 1:] * response[..., :-1].conj()).sum(axis=1)
        turn = steps @ self._neighbours
        paired = 0.5 * (power[:, 1:] + power[:, :-1]) @ self._neighbours
        # Anything narrow looks like a piece of the chirp, so weak carriers must agree as well.
        quadrants = np.sign(steps.view(np.float32)).view(np.complex64)
        agreeing = np.abs(quadrants @ self._neighbours) / (np.sqrt(2) * self._neighbours.sum())
        return (np.abs(turn) > _LEAST_COHERENCE * paired) & (agreeing > _LEAST_AGREEMENT), turn

    def _timed(self, found: Found, summed: np.ndarray) -> tuple[Found, np.ndarray]:
        """Return the frames as the chirp and the prefixes place them, and which of them hold the chirp."""
        real, turn = self._chirps(summed)
        expected = 2 * np.pi * self._step / self._frame.design.fft_len
        late = -np.angle(turn * np.exp(1j * expected * backoff(self._frame))) / expected
        start = found.start + np.rint(np.where(real, late, 0)).astype(np.int64)
        timed = Found(start, found.rate.copy(), found.strength)
        timed.rate[real] += (
            self.whole_turns.by_prefixes(timed[real], np.arange(len(PREAMBLE_SIGNS))) * self._turn
        )
        return timed, real

    def __call__(self, rough: Found, may_be_far: np.ndarray) -> Found:
        """Return the real preambles. Offsets of many subcarriers are sought only where they `may_be_far`."""
        summed = self._preambles(rough)
        with np.errstate(all="ignore"):  # NaN fails the comparisons
            found, real = self._timed(rough, summed)
            chirped = real.copy()
            shifts = self._band_shift(squared(summed).sum(axis=1)) * may_be_far
            # The prefixes tell the turns only up to N / cp_len subcarriers. The band tells the rest.
            far = (shifts != 0) | (np.abs(found.rate - rough.rate) > 1.5 * self._turn)
            if len(self._bins) < summed.shape[-1] and len(rows := np.flatnonzero(far)):
                found.start[rows], found.rate[rows], least = self._best_offsets(
                    rough[rows], found[rows], real[rows], shifts[rows]
                )
                real[rows] = np.isfinite(least)
                real[rows[real[rows]]] = self.within_limit(found[rows[real[rows]]])
            clear = rough.strength > CLEAR
            self._far_offsets += shifts[clear & chirped & (np.abs(shifts) > self.offset_limit + 1)].tolist()
            # A lone user's low-peak pilots are the preamble's mirror image, so one upright preamble decides.
            self._upright |= bool((clear & real).any())
            if not self._upright and (odd := clear & ~real).any():
                self._mirrored += int(self._chirps(np.roll(summed[odd, :, ::-1], 1, axis=-1).conj())[0].sum())
        return found[real]

    def _best_offsets(
        self, rough: Found, found: Found, real: np.ndarray, shifts: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the starts and rates that leave the least on the empty carriers, and that spill."""
        # In noise the prefixes can be wrong too, so the offset without their whole turns competes.
        plain = Found(found.start.copy(), rough.rate, rough.strength)
        least, unturned = (np.where(real, self._spill(frames), np.inf) for frames in (found, plain))
        for other, spill in ((plain, unturned), self._recentred(rough, shifts)):
            better = spill < _LESS_SPILL * least
            found.start[better], found.rate[better] = other.start[better], other.rate[better]
            least[better] = spill[better]
        return found.start, found.rate, least

    def _recentred(self, rough: Found, shifts: np.ndarray) -> tuple[Found, np.ndarray]:
        """Try whole turns in the search for the least spill, and return the best frames with theirs."""
        suggested = np.rint(shifts * self._frame.symbol_len / self._frame.design.fft_len)
        turns = np.column_stack([np.tile(_TRIED_TURNS, (len(rough), 1)), suggested])
        tried = rough[np.repeat(np.arange(len(rough)), turns.shape[1])]
        tried.rate += turns.ravel() * self._turn
        tried, real = self._timed(tried, self._preambles(tried))
        spill = np.where(real, self._spill(tried), np.inf)
        best = spill.reshape(turns.shape).argmin(axis=1) + turns.shape[1] * np.arange(len(rough))
        found, real = self._timed(tried[best], self._preambles(tried[best]))
        return found, np.where(real, self._spill(found), np.inf)

    def _spill(self, found: Found) -> np.ndarray:
        """Return the share of each preamble's power that lies on the empty carriers."""
        power = squared(self._preambles(found)).sum(axis=1)
        return 1 - power[:, self._bins].sum(axis=1) / power.sum(axis=1)

    def within_limit(self, found: Found) -> np.ndarray:
        """A radio cuts off the carriers past the limit, and the rest could still fit the taps."""
        offsets = found.rate * self._frame.design.fft_len / (2 * np.pi)
        beyond = (np.abs(offsets) > self.offset_limit + 0.5) & (self.offset_limit > _LEAST_GUARD)
        self._far_offsets += offsets[beyond].tolist()
        return ~beyond
