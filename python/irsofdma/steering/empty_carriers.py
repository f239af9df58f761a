"""Guessing which carriers were empty, for a caller who gives channels without their design.

An estimate is right only on the used carriers. On empty ones at the band's edges its response is
extrapolated, and with many taps that magnifies the noise by up to 60 dB. A beam that counted those carriers
would serve the noise. Such a carrier is far stronger than any in the band's middle, and its cells' phases
have nothing to do with theirs. A true channel can fade in the middle, but its cells then fade together.
"""

import warnings

import numpy as np

from ..numerics import hermitian, squared
from ..training.grid import dft_rows

_LEAST_TAPS = 8  # fewer magnify the noise little
_MIDDLE = 1 / 8  # of the band
_FEW_CELLS = 16  # with fewer, their fades do not average out, so more is asked for
_CLEAR, _SOUND = 3.0, 1.5  # times the most energy in the middle: shows empty carriers; bounds the used ones


def without_empty_carriers(channels: np.ndarray) -> np.ndarray:
    """Return (frames, antennas, K, L, M + 1) taps with about the same response, but 0 on empty carriers."""
    taps, cells = channels.shape[-2], channels[..., 1:]
    if taps < _LEAST_TAPS:
        return channels
    to_carriers = dft_rows(np.arange(4 * taps), 4 * taps, taps)
    in_middle = np.abs(np.fft.fftfreq(4 * taps, 1.0)) <= _MIDDLE / 2
    products = to_carriers @ (cells @ hermitian(cells))
    energy = (products * to_carriers.conj()).real.sum(axis=-1)
    strongest = (energy * in_middle).argmax(axis=-1)
    middle = np.take_along_axis(energy, strongest[..., None], axis=-1)
    alike = squared(products @ to_carriers[strongest, :, None].conj())[..., 0] / (middle + 1e-300)
    energy, alike, middle = (values.sum(axis=(1, 2)) for values in (energy, alike, middle))
    clear = _CLEAR * (1 + _FEW_CELLS / cells.shape[-1])
    suspects = np.flatnonzero((energy - alike > clear * middle).any(axis=1))
    if not len(suspects):
        return channels
    warnings.warn(
        "the channels are far stronger at the band's edges than in its middle, as estimates are on empty "
        "carriers. Those carriers are left out by a guess; give design= to say which are used",
        stacklevel=5,
    )
    cleaned = channels.copy()
    for frame in suspects:
        # Least squares for taps that keep the response where it is sound, and make it 0 elsewhere.
        sound = to_carriers[energy[frame] <= _SOUND * middle[frame]]
        cleaned[frame] = hermitian(sound) @ sound / len(to_carriers) @ channels[frame]
    return cleaned
