"""Allocations in which every user keeps the same subcarriers in every slot."""

import numpy as np

from ..numerics import first_best
from .conditioning import CombCost
from .grid import Grid
from .swap_search import swap_search


def interleave(fft_len: int, bins: np.ndarray, num_users: int) -> np.ndarray:
    """Return (N,) owners that deal all of `bins` to the users in turn."""
    owners = np.full(fft_len, -1, dtype=np.int64)
    owners[bins] = np.arange(len(bins)) % num_users
    return owners


def _comb_size(grid: Grid) -> int | None:
    """Return the most tones L_p ≥ L that give every user an exact comb."""
    sizes = range(grid.fft_len // grid.num_users, grid.num_taps - 1, -1)
    return next((size for size in sizes if grid.is_full and grid.fft_len % size == 0), None)


def equispaced(grid: Grid) -> np.ndarray:
    """Return the paper's exact combs where they exist, and the closest to them elsewhere."""
    size = _comb_size(grid)
    if size is None:
        return interleave(grid.fft_len, grid.bins, grid.num_users)
    owners = grid.bins % (grid.fft_len // size)
    return np.where(owners < grid.num_users, owners, -1)


def adjacent(grid: Grid) -> np.ndarray:
    size = _comb_size(grid) or len(grid.bins) // grid.num_users
    owners = np.full(grid.fft_len, -1, dtype=np.int64)
    owners[grid.bins[: size * grid.num_users]] = np.arange(size * grid.num_users) // size
    return owners


def optimized(grid: Grid, seed: int) -> np.ndarray:
    """Return the better of the combs, which are optimal where exact, and a search over all tones."""
    cost = CombCost(grid)
    steps = min(6000, 2 * 10**8 // (len(grid.bins) * grid.num_taps**2))
    start = interleave(grid.fft_len, grid.bins, grid.num_users)
    options = [swap_search(start, grid.bins, cost, steps, np.random.RandomState(seed)), equispaced(grid)]
    totals = [sum(cost(np.flatnonzero(owners == k)) for k in range(grid.num_users)) for owners in options]
    return options[first_best(np.array(totals))]
