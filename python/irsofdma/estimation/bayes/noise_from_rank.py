"""Measuring noise in what lies outside the few dimensions that the users' cascaded channels share."""

from functools import lru_cache

import numpy as np

_LEAST_SHARE = 0.35  # of its expected size, below which the last singular value shows that signal is left


@lru_cache(maxsize=64)
def _last_of_noise(rows: int, columns: int) -> float:
    """Return the mean of the least squared singular value of a matrix of unit noise."""
    draws = np.random.RandomState(0).standard_normal((max(8, 20_000 // (rows * columns)), rows, columns, 2))
    return float(np.mean(np.linalg.svd(draws @ [1, 1j], compute_uv=False)[:, -1] ** 2) / 2)


def unshared_power(channels: np.ndarray, rank: int | None) -> np.ndarray:
    """Return (...): the power of one tap's error in (..., K, L, M + 1) channels.

    Each sub-surface's K × L matrix has the rank of the user–IRS links' taps. Where that is not given, it is
    the least, up to 8, that leaves a remainder which looks like noise.
    """
    users, taps = channels.shape[-3:-1]
    values = (np.linalg.svd(np.moveaxis(channels[..., 1:], -1, -3), compute_uv=False) ** 2).mean(axis=-2)
    power = np.full(values.shape[:-1], np.nan)
    for tried in [rank] if rank else range(min(users - 1, taps - 1, 8), 0, -1):
        left = values[..., tried:].sum(axis=-1) / ((users - tried) * (taps - tried))
        white = values[..., -1] > _LEAST_SHARE * left * _last_of_noise(users - tried, taps - tried)
        power = np.where(white | np.isnan(power), left, power)
    return power
