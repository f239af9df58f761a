"""Finding frames in raw samples, and cutting their symbols out."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _kernel
from ..frame.format import FrameFormat
from ..frame.ofdm import PREAMBLE_SIGNS, preamble_symbol, rising_bins
from ..numerics import squared
from ..per_frame import PerFrame
from .coarse_offset import BandShift
from .sample_buffer import SampleBuffer

_NOISE_EXPONENT = 24  # white noise passes the first test with probability exp(−this) at each position
_CONFIRMED = 4  # preamble symbols in which the chirp is sought; the kernel takes four at once
_WEAK, _CLEAR = 0.55, 0.75  # strengths
_LEAST_COHERENCE = 0.5  # of neighbouring carriers, once the preamble's chirp is taken off
_LEAST_AGREEMENT = 0.33  # the same, counting only the quadrant of each


@dataclass
class Found(PerFrame):
    """Frames that were found.

    Attributes:
        start: the sample from which symbols are cut. The centre of the arriving energy lies `backoff` later.
        rate: the users' common frequency offset, in radians per sample.
        strength: the preamble's correlation, from 0 to 1.
    """

    start: np.ndarray
    rate: np.ndarray
    strength: np.ndarray

    def __len__(self) -> int:
        return len(self.start)

    def __add__(self, other: "Found") -> "Found":
        return Found(*map(np.append, vars(self).values(), vars(other).values()))

    @classmethod
    def none(cls) -> "Found":
        return cls(np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


def backoff(frame: FrameFormat) -> int:
    """Return the room in the prefix for early arrivals. Echoes trail, so they get more."""
    return round(0.4 * frame.design.cp_len)


def cut_spectra(
    frame: FrameFormat, buffer: SampleBuffer, found: Found, symbols: np.ndarray, whole_gap: bool = True
) -> np.ndarray:
    """Return (frames, antennas, symbols, N) spectra, without the common offset and the DC in the gap."""
    design, length = frame.design, frame.symbol_len
    gap = int((len(PREAMBLE_SIGNS) + 0.5) * length), (frame.gap_symbols - 1 if whole_gap else 1) * length
    starts, offsets = found.start - buffer.origin, symbols * length + design.cp_len
    return _kernel.cut_spectra(buffer.data, starts, offsets, design.fft_len, found.rate, *gap)


def cut_gap(frame: FrameFormat, buffer: SampleBuffer, found: Found) -> np.ndarray:
    return cut_spectra(frame, buffer, found, len(PREAMBLE_SIGNS) + np.arange(frame.gap_symbols))


def clipped_share(frame: FrameFormat, buffer: SampleBuffer, found: Found) -> np.ndarray:
    """Return (frames,): the share of the samples before the payload that lie on a converter's rail."""
    clipped = _kernel.count_clipped(buffer.data, found.start - buffer.origin, frame.training_len)
    return clipped / (frame.training_len * len(buffer.data))


class FrameSearch:
    """Searches a stream that arrives in `buffer`. What is found does not depend on how it is cut up.

    A cheap test looks for the preamble's signs and the gap at every few samples. Where it peaks, the chirp
    must be there too, and gives the timing.
    """

    def __init__(self, frame: FrameFormat, num_antennas: int) -> None:
        self._frame, length = frame, frame.symbol_len
        self._stride = max(1, length // 5)
        self._window = length // self._stride
        self._offsets = np.rint(np.arange(len(PREAMBLE_SIGNS) + 1) * length / self._stride).astype(np.int64)
        self._signs = PREAMBLE_SIGNS[1:] * PREAMBLE_SIGNS[:-1]
        self._threshold = max(0.2, math.sqrt(_NOISE_EXPONENT / (len(self._signs) * length)))
        self._reach = self._window  # strides within which only one peak counts
        self._found, self._clear_at = Found.none(), -2 * frame.frame_len
        self._next = -self._window  # the first stride that is not decided
        self.buffer = SampleBuffer(num_antennas, -self.needed_from)

        cp_len = frame.design.cp_len  # the part of each prefix that the symbol before hardly reaches:
        self._prefixes = length * np.arange(len(PREAMBLE_SIGNS)) + backoff(frame) + cp_len // 4
        self._clean = cp_len - cp_len // 8 - cp_len // 4
        self._bins = rising_bins(frame.design)
        self._unwind = preamble_symbol(frame.design, 0)[self._bins].conj().astype(np.complex64)
        self._unwind /= np.abs(self._unwind)
        steps = np.diff(self._bins) % frame.design.fft_len
        self._step = np.bincount(steps).argmax()
        self._neighbours = (steps == self._step).astype(np.float32)
        self._neighbours[len(self._bins) // 2 - 1] = 0  # each user turns the upper half by its own angle
        self._band_shift, self._turn = BandShift(frame.design), 2 * np.pi / length
        self.offset_limit = self._band_shift.limit
        self._mirrored = 0
        self._far_offsets: list[float] = []

    def oddities(self) -> tuple[int, list[float]]:
        """Return, since the last call, the mirrored preambles, and the offsets of those past the limit."""
        found, self._mirrored, self._far_offsets = (self._mirrored, self._far_offsets), 0, []
        return found

    @property
    def needed_from(self) -> int:
        """No frame that is still to be taken starts before this sample."""
        return int(self._found.start.min(initial=(self._next - 2 * self._reach) * self._stride))

    def take(self, length: int, end: int) -> Found:
        """Search on to sample `end`, and give up the frames of which `length` samples lie before it."""
        found = self._found + self._find(end)
        # A preamble also fits, less well, a few symbols to either side.
        close = np.diff(found.start) < len(PREAMBLE_SIGNS) * self._frame.symbol_len
        weaker = np.diff(found.strength) <= 0
        if close.any():
            found = found[~(np.append(False, close & weaker) | np.append(close & ~weaker, False))]
        whole = found.start + length <= end
        self._found = found[~whole]
        return found[whole]

    def _find(self, end: int) -> Found:
        buffer, reach = self.buffer, self._reach
        first = (self._next - reach) * self._stride
        score, correlation = _kernel.search_preamble(
            buffer.data,
            first - buffer.origin,
            end - first,
            self._signs,
            self._offsets,
            self._frame.symbol_len,
            self._stride,
            self._window,
            self._threshold,
        )
        self._next += max(len(score) - 2 * reach, 0)
        peaks = np.flatnonzero(score[reach:-reach] > 0) + reach
        for near in (1, reach):  # the first pass is cheap; of two equal peaks only the earlier counts
            peaks = peaks[score[np.add.outer(np.arange(-near, near + 1), peaks)].argmax(axis=0) == near]
        if not len(peaks):
            return Found.none()
        strength = np.abs(correlation[peaks]).astype(float)
        # Pilots give weak peaks, which cost time to refute; no frame starts so soon after a clear preamble.
        places = first + peaks * self._stride
        clear = np.maximum.accumulate(
            np.append(self._clear_at, np.where(strength > _CLEAR, places, self._clear_at))
        )
        self._clear_at = clear[-1]
        worth = (strength > _WEAK) | (places > clear[1:] + self._frame.training_len)
        rough = Found(
            places - backoff(self._frame),
            np.angle(correlation[peaks]).astype(float) / self._frame.symbol_len,
            strength,
        )[worth]
        return self._confirm(rough) if len(rough) else rough

    def _preambles(self, found: Found) -> np.ndarray:
        """Return (frames, antennas, N): the sum of the first symbols, without their signs."""
        symbols = np.arange(_CONFIRMED)
        spectra = cut_spectra(self._frame, self.buffer, found, symbols, whole_gap=False)  # not all here yet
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

    def _recentre(self, found: Found, summed: np.ndarray) -> np.ndarray:
        """Take offsets of several subcarriers out of `found` and its spectra, and return them."""
        size = self._frame.design.fft_len
        shifts = self._band_shift(squared(summed).sum(axis=1)) * (found.strength > _WEAK)
        if len(rows := np.flatnonzero(shifts)):
            found.rate[rows] += np.rint(shifts[rows] * self._frame.symbol_len / size) * self._turn
            summed[rows] = self._preambles(found[rows])
        return shifts

    def _confirm(self, found: Found) -> Found:
        frame, summed = self._frame, self._preambles(found)
        with np.errstate(all="ignore"):  # NaN fails the comparisons
            shifts = self._recentre(found, summed)
            real, turn = self._chirps(summed)
            clear = found.strength > _CLEAR
            if (odd := clear & ~real).any():
                self._mirrored += int(self._chirps(np.roll(summed[odd, :, ::-1], 1, axis=-1).conj())[0].sum())
            self._far_offsets += shifts[clear & (np.abs(shifts) > self.offset_limit)].tolist()
            found = found[real]
            expected = 2 * np.pi * self._step / frame.design.fft_len
            late = -np.angle(turn[real] * np.exp(1j * expected * backoff(frame))) / expected
            found.start += np.rint(late).astype(np.int64)
            found.rate += self._whole_turns(found) * self._turn
        return found

    def _whole_turns(self, found: Found) -> np.ndarray:
        """Return the offset's whole turns a symbol, which the signs cannot see but the prefixes can."""
        frame, size, total = self._frame, self._frame.design.fft_len, len(self._prefixes) * self._clean
        starts = found.start - self.buffer.origin
        match = _kernel.match_prefixes(self.buffer.data, starts, self._prefixes, self._clean, size)
        product = match * np.exp(-1j * found.rate * size)
        doubt = np.sqrt((1 / squared(product) - 1).clip(0) / (2 * total))
        step, angle = 2 * np.pi * frame.design.cp_len / frame.symbol_len, np.angle(product)
        return np.where(np.abs(angle) > step / 2 + 3 * doubt, -np.rint(angle / step), 0)
