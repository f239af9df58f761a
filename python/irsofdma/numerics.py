"""Small array helpers."""

from typing import Any

import numpy as np


def squared(values: np.ndarray) -> np.ndarray:
    """Return |values|²."""
    return values.real**2 + values.imag**2


def energy(values: np.ndarray) -> np.ndarray:
    """Return the sum of |values|² over the last axis, with no temporary array."""
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    parts = values.view(values.real.dtype)
    return np.einsum("...i,...i->...", parts, parts)


def tone_energies(spectra: np.ndarray) -> np.ndarray:
    """Return (frames, N): `energy` over the middle axes of contiguous (frames, antennas, symbols, N)."""
    parts = spectra.view(spectra.real.dtype)
    sums = np.einsum("basn,basn->bn", parts, parts)
    return sums[:, ::2] + sums[:, 1::2]


def finite_or_zero(values: np.ndarray) -> np.ndarray:
    """Like numpy's nan_to_num, in two of its ten steps; but infinity becomes 0 too."""
    return np.where(np.isfinite(values), values, 0)


def hermitian(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def diagonal(matrices: np.ndarray) -> np.ndarray:
    """Return a writable view of the matrices' diagonals."""
    return np.einsum("...ii->...i", matrices)


def to_db(ratio: Any) -> Any:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(ratio)


def from_db(decibels: Any) -> Any:
    return 10 ** (decibels / 10)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Draw circular Gaussian numbers of unit variance."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(complex)[..., 0]


def first_best(costs: np.ndarray) -> int:
    """Return the index of the least cost, breaking near-ties by order so that every host agrees."""
    least = np.min(costs)
    return int(np.argmax(costs <= least + 1e-7 * abs(least)))
