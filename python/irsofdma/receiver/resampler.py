"""Changing a stream's sample rate by a ratio of whole numbers, piece by piece."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

FLAT = 0.48  # of the lower rate: the filter is flat up to here, and closed as far beyond one half
_STOP_DB = 90


def resampled(chunks: Iterable[np.ndarray], ratio: Fraction) -> Iterator[np.ndarray]:
    """Take and yield (antennas, n) samples. Output n lies at input n / ratio, however the input is cut."""
    from scipy import signal  # slow to import, and seldom needed

    up, down = ratio.numerator, ratio.denominator
    slower = max(up, down)
    length, beta = signal.kaiserord(_STOP_DB, 4 * (0.5 - FLAT) / slower)
    delay = -(-length // (2 * down))  # in output samples
    taps = (up * signal.firwin(2 * delay * down + 1, 1 / slower, window=("kaiser", beta))).astype(np.float32)
    held: np.ndarray | None = None
    first = done = 0  # held's first input, always a multiple of `down`; the outputs so far

    def outputs(samples: np.ndarray, end: int) -> np.ndarray:
        offset = delay - first * up // down
        parts = signal.upfirdn(taps, np.stack([samples.real, samples.imag]), up, down)
        real, imag = parts[..., done + offset : end + offset]
        return (real + 1j * imag).astype(np.complex64, copy=False)

    for chunk in chunks:
        held = chunk if held is None else np.concatenate([held, chunk], axis=1)
        end = (first + held.shape[1] - 1) * up // down - delay + 1
        if end > done:
            yield outputs(held, end)
            keep = max(0, (end - delay) * down // up // down * down)
            held, first, done = held[:, keep - first :], keep, end
    if held is not None and (end := -(-(first + held.shape[1]) * up // down)) > done:
        yield outputs(held, end)
