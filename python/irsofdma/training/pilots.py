"""Pilot symbols on given tones."""

from functools import lru_cache

import numpy as np

from ..numerics import first_best, squared
from .grid import signed

PILOT_PHASES = ("zero", "low_peak")


def peak_to_average(symbols: np.ndarray, oversampling: int = 4) -> np.ndarray:
    """Return the peak-to-average power ratio of (..., N) symbols, between their samples too."""
    fft_len = symbols.shape[-1]
    padded = np.zeros((*symbols.shape[:-1], oversampling * fft_len), complex)
    padded[..., signed(np.arange(fft_len), fft_len)] = symbols
    power = squared(np.fft.ifft(padded))
    return power.max(axis=-1) / power.mean(axis=-1)


@lru_cache(maxsize=4096)
def _chirp(carriers: tuple[int, ...]) -> np.ndarray:
    """Return the lowest-peak phasors among chirps that sweep these carriers about once a period."""
    offsets = np.array(carriers)
    if len(offsets) < 3:
        return np.ones(len(offsets), complex)
    spacing = np.median(np.diff(offsets))
    rates = 1 + np.array([0, 1, -1, 2, -2, 3, -3, 4, -4, 6, -6]) * 0.5 / max(len(offsets), 12)
    by_frequency = offsets**2 / (spacing * (offsets[-1] + spacing))
    by_rank = np.arange(len(offsets)) ** 2 / len(offsets)
    phasors = np.exp(1j * np.pi * np.concatenate([np.outer(rates, by_frequency), np.outer(rates, by_rank)]))
    steps = offsets // np.gcd.reduce(offsets)
    spectra = np.zeros((len(phasors), 2 ** int(2 * steps[-1]).bit_length()), complex)
    spectra[:, steps] = phasors
    return phasors[first_best(peak_to_average(spectra, 2))]


def pilot_symbols(tones: np.ndarray, power: float, phases: str) -> np.ndarray:
    """Return (slots, N) pilots of all users together. Each user spreads `power` evenly in each slot."""
    fft_len = tones.shape[1]
    carriers = np.sort(signed(np.arange(fft_len), fft_len))
    rows, which = np.unique(tones, axis=0, return_inverse=True)
    symbols = np.zeros(rows.shape, complex)
    for owners, symbol in zip(rows, symbols, strict=True):
        for user in np.unique(owners[owners >= 0]):
            own = carriers[owners[carriers] == user]
            phasors = _chirp(tuple((own - own[0]).tolist())) if phases == "low_peak" else 1
            symbol[own] = np.sqrt(power / len(own)) * phasors
    return symbols[which.ravel()]
