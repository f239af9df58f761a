"""Measuring noise in what lies outside the few dimensions that the users' cascaded channels share."""

from functools import lru_cache

import numpy as np

# The last singular value shows that signal is left when it is below this share of what noise would give.
_MOST_SHARE, _DEVIATIONS = 0.95, 1.5
_MEMORY_FRAMES = 128


@lru_cache(maxsize=64)
def _last_of_noise(rows: int, columns: int) -> float:
    """Return the mean of the least squared singular value of a matrix of unit noise."""
    draws = np.random.RandomState(0).standard_normal((max(8, 20_000 // (rows * columns)), rows, columns, 2))
    return float(np.mean(np.linalg.svd(draws @ [1, 1j], compute_uv=False)[:, -1] ** 2) / 2)


class RankNoise:
    """Each sub-surface's K × L matrix of channels has the rank of the user–IRS links' taps.

    Where that rank is not given, it is the least, up to 8, that leaves a remainder which looks like noise.
    One frame tells that poorly, so the frames of earlier epochs count too.
    """

    def __init__(self, shape: tuple[int, int, int], rank: int | None) -> None:
        self._users, self._taps, columns = shape
        self._ranks = [rank] if rank else list(range(1, min(self._users - 1, self._taps - 1, 8) + 1))
        self._samples, self._frames = columns - 1, 0.0
        self._shares, self._pending = np.zeros(len(self._ranks)), np.zeros((0, len(self._ranks)))

    def __call__(self, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the power of one tap's error in (frames, antennas, K, L, M + 1), and if it is tested."""
        values = (np.linalg.svd(np.moveaxis(channels[..., 1:], -1, -3), compute_uv=False) ** 2).mean(axis=-2)
        sizes = [(self._users - rank, self._taps - rank) for rank in self._ranks]
        left = np.stack([values[..., rank:].sum(axis=-1) for rank in self._ranks], axis=-1) / np.prod(
            sizes, 1
        )
        shares = (values[..., -1:] / (left * [_last_of_noise(*size) for size in sizes] + 1e-300)).mean(axis=1)
        self._pending = np.concatenate([self._pending, shares])
        frames = self._frames + 1
        white = (self._shares + shares) / frames > _MOST_SHARE - _DEVIATIONS / np.sqrt(self._samples * frames)
        white[:, -1] = True
        chosen = white.argmax(axis=1)
        tested = np.array([min(size) > 1 or len(sizes) == 1 for size in sizes])[chosen]
        return np.take_along_axis(left, chosen[:, None, None], -1)[..., 0], tested

    def end_epoch(self) -> None:
        keep = min(1.0, _MEMORY_FRAMES / max(self._frames, 1))
        self._shares = keep * self._shares + self._pending.sum(axis=0)
        self._frames, self._pending = keep * self._frames + len(self._pending), self._pending[:0]
