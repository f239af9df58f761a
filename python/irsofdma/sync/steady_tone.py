"""Taking a steady tone out of the samples, before it hides the frames.

Over a few frames the tone is p(t) e^(jωt). ω is the spectrum's peak. The polynomial p is fitted to the mean
of x e^(−jωt) over each symbol's length, weighted by the inverse of the variance there. So the quiet gaps
decide, and the users' own spectral lines stay.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..frame.format import FrameFormat
from ..numerics import squared
from .sample_buffer import SampleBuffer

_FRAMES = 8  # in one fit; probes lie twice as far apart
_TERMS = 4  # of the polynomial, which also follows a slow drift
_PROBED = 8  # symbols
_LEAST_SHARE = 0.1  # of the probe's power in one bin; a weaker tone hides no frame


class SteadyTone:
    """Holds no sample back. Without a tone it only probes a few symbols now and then."""

    def __init__(self, frame: FrameFormat, buffer: SampleBuffer) -> None:
        self._buffer, self._piece, self._frame_len = buffer, frame.symbol_len, frame.frame_len
        self._span, self._probe = _FRAMES * frame.frame_len, _PROBED * frame.design.fft_len
        self._done, self._next_probe = 0, self._probe
        self._raw = buffer.data[:, :0]  # the last samples as they came, while a tone is suspected

    def remove(self) -> None:
        """Clean the samples that have arrived since the last call, in place."""
        buffer, first = self._buffer, max(self._done, self._buffer.first)
        if first > self._done:
            self._raw = self._raw[:, :0]
        probes = np.arange(max(self._next_probe, buffer.first + self._probe), buffer.end, 2 * self._span)
        suspect, self._done = bool(self._raw.size), buffer.end
        with np.errstate(all="ignore"):  # NaN fails the comparisons
            if len(probes):
                self._next_probe = probes[-1] + 2 * self._span
                probed = sliding_window_view(buffer.data, self._probe, axis=1)
                power = squared(fft.fft(probed[:, probes - self._probe - buffer.origin]))[..., 1:].sum(axis=0)
                suspect |= (power.max(axis=1) > _LEAST_SHARE * power.sum(axis=1)).any()
            if suspect and buffer.end > first:
                parts = -((first - buffer.end) // self._span)
                for part in np.array_split(buffer.view(first, buffer.end), parts, axis=1):
                    self._raw = np.hstack([self._raw, part])[:, -self._span :]
                    known = self._raw.shape[1] > self._frame_len  # then there is a gap among them
                    if known and (tone := self._fit(self._raw)) is not None:
                        part -= tone[:, -part.shape[1] :]
                    elif known:
                        self._raw = self._raw[:, :0]

    def _fit(self, raw: np.ndarray) -> np.ndarray | None:
        """Return the tone in (antennas, n) samples, or None if there is none that lasts through them."""
        count, raw = raw.shape[1], raw - raw.mean(axis=1, keepdims=True)

        def pieces(values: np.ndarray) -> np.ndarray:
            return values[:, count % self._piece :].reshape(len(values), -1, self._piece).mean(axis=2)

        powers = pieces(squared(raw)).sum(axis=0)
        if not powers.min() > _LEAST_SHARE / 2 * powers.mean():  # quiet gaps, which spares the transform
            return None
        spectrum = squared(fft.fft(raw, fft.next_fast_len(2 * count), norm="forward")).sum(axis=0)
        peak, times = spectrum.argmax(), np.arange(count) - count / 2
        left, top, right = np.log(spectrum.take(peak + np.arange(-1, 2), mode="wrap"), dtype=float)
        cycles = (peak + (right - left) / (4 * top - 2 * (left + right))) / len(spectrum)
        wave, terms = np.exp(2j * np.pi * cycles * times), np.vander(times / count, _TERMS).T
        means = pieces(raw * wave.conj())
        steady = squared(means).sum(axis=0)
        if not steady[powers.argmin()] > steady.mean() / 4:  # the users' own lines end in the gaps
            return None
        weights = np.maximum(powers - steady, 1e-7 * powers.mean()) ** -0.5
        return (means * weights) @ np.linalg.pinv(pieces(terms) * weights) @ terms * wave
