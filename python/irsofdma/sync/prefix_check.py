"""Checking a frame's timing against the training's own cyclic prefixes.

A loss within the preamble leaves the training whole, but not where the preamble puts it. Neighbouring symbols
then leak in, and pilots on every K-th carrier can still fit the taps, at a delay that is wrong by N/K.
"""

import numpy as np

from .. import _kernel
from ..frame.format import FrameFormat
from .sample_buffer import SampleBuffer

# By how much samples may differ from those N later, as a share of their power and beyond the noise:
_MOST_AT_CUT = 0.15  # on both sides of a symbol's cut; what leaks in is then about 20 dB below the signal
_MOST_IN_PREFIX = 0.5  # in a user's prefix, as its delay places it
_CHANCE_DEVIATIONS = 4.8  # of a logarithm of energy


class PrefixCheck:
    """Noise, interference and the users' own offsets spoil every timing, so the best one sets the scale."""

    def __init__(self, frame: FrameFormat, buffer: SampleBuffer) -> None:
        self._design, self._buffer = frame.design, buffer
        # The last symbol is left out, because what follows it need not have arrived.
        self._symbols = np.sort(frame.dwell_positions.ravel())[:-1] * frame.symbol_len
        self._width = max(frame.design.cp_len // 2, 1)
        self._timings = np.arange(-frame.symbol_len // 2, frame.symbol_len // 2, max(self._width // 2, 1))

    def _compare(self, places: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return by what share `count` samples a symbol differ from those N later, and their power."""
        starts, size = places.ravel() + self._symbols[0] - self._buffer.origin, self._design.fft_len
        found = _kernel.match_prefixes(
            self._buffer.data, starts, self._symbols - self._symbols[0], count, size
        )
        match, power = found.T.reshape(2, *places.shape)
        return 2 * (1 - np.abs(match)), power.real

    def _differ(
        self, starts: np.ndarray, offsets: np.ndarray | int, count: int, most: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the frames that differ at `offsets` by more than noise can, and the best timing of each."""
        share, power = self._compare(starts + offsets, count)
        if not len(rows := np.flatnonzero(share > most)):
            return rows, rows
        share, power = share[rows], power[rows]
        shares, powers = self._compare(np.add.outer(self._timings, starts[rows]), self._width)
        # Pilots of high peak leave some timings with little but noise.
        least = np.maximum((shares * powers).min(axis=0), shares.min(axis=0) * power)
        chance = np.exp(_CHANCE_DEVIATIONS * np.sqrt((1 / count + 1 / self._width) / len(self._symbols)))
        wrong = share * power > chance * least + most * np.maximum(power, powers.mean(axis=0))
        return rows[wrong], self._timings[shares[:, wrong].argmin(axis=0)]

    def __call__(self, starts: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """Return (frames,): where the prefixes contradict `starts`, or finite (frames, K) `delays`."""
        cp_len, width, wrong = self._design.cp_len, self._width, np.zeros(len(starts), bool)
        edge = max(cp_len // 8, 1)
        rows = np.flatnonzero(self._compare(starts + cp_len, edge)[0] > _MOST_AT_CUT)
        wrong[rows[self._differ(starts[rows], cp_len - edge, edge, _MOST_AT_CUT)[0]]] = True
        # The cut lies in every prefix, so a delay that is wrong by N/K puts it near an end of that user's.
        firsts = delays + (self._design.num_taps - 1) / 2
        frames, users = np.nonzero(np.abs(firsts - cp_len / 2) > 0.3 * cp_len)
        if len(frames) and cp_len:
            offsets = firsts[frames, users].clip(self._timings[0], cp_len).astype(np.int64)
            rows, best = self._differ(starts[frames], offsets, cp_len, _MOST_IN_PREFIX)
            # Other users and echoes disturb a prefix too, but then the best timing is still within it.
            wrong[frames[rows[np.abs(best - offsets[rows] - (cp_len - width) / 2) > 0.6 * cp_len]]] = True
        return wrong
