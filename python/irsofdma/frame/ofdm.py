"""The OFDM symbols of a frame, and their samples."""

import numpy as np

from ..training.design import TrainingDesign
from ..training.grid import signed
from ..training.pilots import pilot_symbols

# Neighbours' products are +, −, −, +, which sum to zero: a steady tone does not correlate with them.
PREAMBLE_SIGNS = np.array([1, 1, -1, 1, 1], np.float32)


def rising_bins(design: TrainingDesign) -> np.ndarray:
    """Return the usable bins by rising frequency."""
    return design.bins[np.argsort(signed(design.bins, design.fft_len))]


def preamble_symbol(design: TrainingDesign, user: int) -> np.ndarray:
    """Return (N,): a chirp over all usable carriers, which sweeps against the pilots' chirps.

    All users send it at once. Each turns the upper half of the band by its own angle, so that they cannot
    cancel in both halves.
    """
    everywhere = np.full((1, design.fft_len), -1)
    everywhere[0, design.bins] = 0
    symbol = pilot_symbols(everywhere, design.power, "low_peak")[0].conj()
    symbol[rising_bins(design)[len(design.bins) // 2 :]] *= np.exp(2j * np.pi * user / design.num_users)
    return symbol


def modulate(symbols: np.ndarray, cp_len: int) -> np.ndarray:
    """Turn (..., symbols, N) into (..., samples), each symbol with its prefix."""
    body = np.fft.ifft(symbols, norm="ortho")
    samples = np.concatenate([body[..., body.shape[-1] - cp_len :], body], axis=-1)
    return samples.reshape(*symbols.shape[:-2], np.prod(samples.shape[-2:])).astype(np.complex64)
