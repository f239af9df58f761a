"""The noise of a converter's rounding, where the quiet gap does not show it."""

import numpy as np

from ..frame.format import FrameFormat
from ..frame.ofdm import PREAMBLE_SIGNS
from .sample_buffer import SampleBuffer

_LOOKED_AT = 17  # samples of the gap
_STILL = 0.25  # the share of them that equal their neighbour, from which the noise is below one step
_MOST_SORTED = 4096  # samples


def rounding_noise(frame: FrameFormat, buffer: SampleBuffer, starts: np.ndarray) -> np.ndarray:
    """Return (frames,): the variance that rounding adds to a signal, beyond what the gap measures.

    Noise of less than a step hardly moves the samples of the gap, but the pilots are rounded all the same.
    """
    middle = (len(PREAMBLE_SIGNS) + 1) * frame.symbol_len - buffer.origin
    gap = buffer.data[0].take(starts[:, None] + (middle + np.arange(_LOOKED_AT))).view(np.float32)
    still = (gap[:, 2:] == gap[:, :-2]).mean(axis=1)
    noise = np.zeros(len(starts))
    for row in np.flatnonzero(still >= _STILL):
        parts = buffer.view(starts[row], starts[row] + min(frame.training_len, _MOST_SORTED))[0].real
        values = np.unique(parts).astype(float)
        if len(values) > 1:
            step = max(np.diff(values).min(), np.finfo(np.float32).eps * np.abs(values).max())
            noise[row] = still[row] * step**2 / 6
    return noise
