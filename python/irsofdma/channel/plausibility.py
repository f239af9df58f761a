"""Naming input that can be simulated, but was probably meant in another unit or form.

These are warnings, since each of them can also be meant.
"""

import warnings
from typing import Any

import numpy as np

_DECIBEL_SIZE = 3.0  # amplitudes are at most about 1, even when normalised, and losses in dB are tens


def doubt(name: str, value: Any, why: str) -> None:
    warnings.warn(f"{name}={value} is implausible: {why}", stacklevel=1)


def doubt_sample_rate(sample_rate: float) -> None:
    if sample_rate < 1e3:
        doubt("sample_rate", f"{sample_rate:g}", "it is in samples a second, such as 20e6, and not in MHz")


def doubt_radians(name: str, degrees: float) -> None:
    """An angle in radians is usually a multiple of π / 12, which a typed number of degrees hardly ever is."""
    twelfths = round(degrees * 12 / np.pi)
    if 0 < abs(twelfths) <= 24 and abs(degrees - twelfths * np.pi / 12) < 0.005:
        doubt(name, f"{degrees:g}", f"it is in degrees; for that many radians, give {15 * twelfths}")


def doubt_gains(name: str, gains: np.ndarray) -> None:
    """Take paths' complex amplitudes along the last axis, padded with zeros."""
    given, wanted = gains[gains != 0], "give each path's complex amplitude, 10^(dB / 20) · exp(j · phase)"
    if given.size and (size := np.median(np.abs(given))) > _DECIBEL_SIZE:
        warnings.warn(f"{name} has values of size {size:.3g}, which look like dB: {wanted}", stacklevel=1)
    elif np.count_nonzero(gains, axis=-1).max() > 1 and not np.angle(given).any():
        warnings.warn(f"{name} has no phases, and looks like powers or magnitudes: {wanted}", stacklevel=1)


def doubt_channels(name: str, channels: np.ndarray) -> None:
    """Take a user's own (count, antennas, K, L or N, M + 1) taps or responses, which are not all zero."""
    given = channels[channels != 0]
    if not given.imag.any() and np.median(given.real) < -_DECIBEL_SIZE:
        warnings.warn(
            f"{name} has real values around {np.median(given.real):.3g}, which look like dB: give complex "
            "amplitudes, 10^(dB / 20) · exp(j · phase)",
            stacklevel=1,
        )
    if len(silent := np.argwhere(~channels.any(axis=(1, 3, 4)))):
        warnings.warn(
            f"{name} is all zero for user {silent[0, 1]} in trial {silent[0, 0]} ({len(silent)} such in "
            "all), and no relative error can be taken of that: leave out what is missing",
            stacklevel=1,
        )
