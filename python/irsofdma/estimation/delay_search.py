"""Finding the delay at which a user's tones match a set of templates best."""

import numpy as np

from ..numerics import hermitian

_NEWTON_STEPS = 2
_LONGEST_STEP = 0.2  # samples
_MOST_PRODUCTS = 1 << 17  # at a time, so that they stay in the cache


class DelaySearch:
    """Finds the peaks of Σ_i |Σ_n matched[i, n] e^{jω_n τ}|² − pull τ², for each user.

    That sum depends only on the correlation of `matched` at each distance between two carriers, so a delay
    costs one term for each distance, however many templates there are.

    Args:
        carriers: each user's signed carrier numbers, rising.
        grid: the evenly spaced delays, in samples, from which the search starts.
    """

    def __init__(self, carriers: list[np.ndarray], fft_len: int, grid: np.ndarray) -> None:
        width = max(map(len, carriers))
        pairs = [(user, *np.tril_indices(len(own))) for user, own in enumerate(carriers)]
        users = np.concatenate([np.full(len(rows), user) for user, rows, _ in pairs])
        cells = np.concatenate([(user * width + rows) * width + columns for user, rows, columns in pairs])
        apart = np.concatenate(
            [carriers[user][rows] - carriers[user][columns] for user, rows, columns in pairs]
        )
        distances, which = np.unique(apart, return_inverse=True)
        places = users * len(distances) + which
        order = np.argsort(places, kind="stable")
        self._cells = cells[order]
        self._places, self._starts = np.unique(places[order], return_index=True)
        self._omega, self._twice = 2 * np.pi * distances / fft_len, np.where(distances > 0, 2.0, 1.0)
        angles = np.outer(self._omega, grid)
        self._grid = grid
        # From the real and imaginary part of each term to the sum's height, slope and downward bend.
        terms = np.stack([np.ones_like(self._omega), -1j * self._omega, self._omega**2])
        self._derivatives = terms.view(float).T
        self._on_grid = np.stack([np.cos(angles), -np.sin(angles)], axis=1).reshape(-1, len(grid))

    def _correlation(self, matched: np.ndarray) -> np.ndarray:
        count, users, width = matched.shape[:3]
        sums = np.zeros((count, users * len(self._omega)), complex)
        step = max(1, _MOST_PRODUCTS // (users * width**2))
        for start in range(0, count, step):
            part = matched[start : start + step]
            products = (part @ hermitian(part)).reshape(len(part), -1).take(self._cells, axis=1)
            sums[start : start + step, self._places] = np.add.reduceat(products, self._starts, axis=1)
        return sums.reshape(count, users, len(self._omega)) * self._twice

    def __call__(self, matched: np.ndarray, pull: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Return the (frames, users, 2) delays of the two highest peaks, and their heights.

        `matched` is (frames, users, carriers, templates), and `pull` is one number or (frames, 1, 1).
        """
        sums = self._correlation(matched)
        coarse = sums.view(float).reshape(-1, len(self._on_grid)) @ self._on_grid
        coarse = coarse.reshape(*sums.shape[:2], len(self._grid)) - pull * self._grid**2
        beside = np.concatenate([coarse[..., 1:2], coarse, coarse[..., -2:-1]], axis=-1)
        left, right = coarse - beside[..., :-2], coarse - beside[..., 2:]
        offsets = (left - right) / (2 * np.abs(left + right) + 1e-300)  # of a parabola's top, in grid steps
        tops = coarse + 0.25 * offsets * (left - right)
        tops[(left < 0) | (right < 0)] = -np.inf
        first = tops.argmax(axis=-1)[..., None]
        np.put_along_axis(tops, first, -np.inf, axis=-1)
        # Evenly spaced tones repeat the peak, and the grid can flatter the wrong one.
        peaks = np.concatenate([first, tops.argmax(axis=-1)[..., None]], axis=-1)
        offsets = np.clip(np.take_along_axis(offsets, peaks, axis=-1), -0.5, 0.5)
        delays = self._grid[peaks] + offsets * (self._grid[1] - self._grid[0])

        for _ in range(_NEWTON_STEPS):
            angles = (delays[..., None] * self._omega).astype(np.float32)
            turned = np.empty(angles.shape, complex)
            turned.real, turned.imag = np.cos(angles), np.sin(angles)
            turned *= sums[:, :, None]
            found = turned.view(float).reshape(-1, len(self._derivatives)) @ self._derivatives
            height, slope, bend = found.T.reshape(3, *delays.shape)
            height, slope = height - pull * delays**2, slope - 2 * pull * delays
            bend = np.maximum(bend, 0) + 2 * pull + 1e-9 * np.abs(slope) + 1e-300
            step = np.clip(slope / bend, -_LONGEST_STEP, _LONGEST_STEP)
            delays = delays + step
        return delays, height + step * (slope - 0.5 * bend * step)
