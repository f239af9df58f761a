"""The whole turns a symbol in a frequency offset, which the preamble's signs cannot see.

One turn is nearly one subcarrier. Left in, it gives each user the pilots of the next, and they fit as well.
"""

import numpy as np

from .. import _kernel
from ..frame.format import FrameFormat
from ..numerics import squared, tone_energies
from .found import Found, backoff
from .sample_buffer import SampleBuffer

_SHIFTS = np.r_[-6:0, 1:7]  # bins
_LEAST_CONTRAST = 1.5  # between the bins that a shift fills and those that it empties
_LEAST_FILL = 0.2  # of the mean used bin; the users' own offsets leak less than this beside the band


class WholeTurns:
    def __init__(self, frame: FrameFormat, buffer: SampleBuffer) -> None:
        self._frame, self._buffer, design = frame, buffer, frame.design
        # The part of each prefix that the symbol before hardly reaches.
        self._clean_from = backoff(frame) + design.cp_len // 4
        self._clean = design.cp_len - design.cp_len // 8 - design.cp_len // 4
        used = np.isin(np.arange(design.fft_len), design.bins)
        moved = np.array([np.roll(used, shift) for shift in _SHIFTS])
        self._used, self._filled, self._emptied = (
            mask.astype(np.float32) for mask in (used / used.sum(), (moved & ~used).T, (used & ~moved).T)
        )

    def by_prefixes(self, found: Found, symbols: np.ndarray) -> np.ndarray:
        """Return the turns that these symbols' prefixes show; 0 in doubt."""
        frame, size = self._frame, self._frame.design.fft_len
        starts, offsets = found.start - self._buffer.origin, symbols * frame.symbol_len + self._clean_from
        match = _kernel.match_prefixes(self._buffer.data, starts, offsets, self._clean, size)[:, 0]
        product = match * np.exp(-1j * found.rate * size)
        doubt = np.sqrt((1 / squared(product) - 1).clip(0) / (2 * len(symbols) * self._clean))
        step, angle = 2 * np.pi * frame.design.cp_len / frame.symbol_len, np.angle(product)
        return np.where(np.abs(angle) > step / 2 + 3 * doubt, -np.rint(angle / step), 0)

    def in_training(self, found: Found, spectra: np.ndarray) -> np.ndarray:
        """Return the turns that are left in the training's (frames, antennas, symbols, N) spectra.

        The preamble can be wrong, in noise or with a short prefix. The training is longer, and under
        its many reflections no edge of the band stays faded.
        """
        if not self._filled.any():  # the last symbol is left out, as what follows it need not have arrived
            return self.by_prefixes(found, np.sort(self._frame.dwell_positions.ravel())[:-1])
        power = tone_energies(spectra)
        level = (power @ self._used)[:, None]
        power = np.minimum(power, level)  # so that one spur cannot pass for the band's edge
        filled, emptied = power @ self._filled, power @ self._emptied
        moved = (filled > _LEAST_CONTRAST * emptied) & (
            filled > _LEAST_FILL * level * self._filled.sum(axis=0)
        )
        shifts = _SHIFTS[((filled - emptied) * moved).argmax(axis=1)] * moved.any(axis=1)
        return np.rint(shifts * self._frame.symbol_len / len(self._used))
