"""Finding the delay at which a user's tones match a set of templates best, and taking it off."""

import numpy as np

from .. import _kernel
from ..training.design import TrainingDesign
from ..training.grid import frequencies


def without_delays(design: TrainingDesign, received: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Take (frames, K) delays off (frames, antennas, slots, N)."""
    delays = np.repeat(delays[:, None].astype(np.float32), design.num_slots, axis=1)
    omega = frequencies(design.fft_len).astype(np.float32)
    return _kernel.rotate_users(received, design.tones, omega, np.zeros_like(delays), delays)


class DelaySearch:
    """Finds the peaks of Σ_i |Σ_n matched[i, n] e^{jω_n τ}|² − pull τ², for each user.

    That sum depends only on the correlation of `matched` at each distance between two carriers, so a delay
    costs one term for each distance, however many templates there are.

    Args:
        carriers: each user's signed carrier numbers, rising.
        grid: the evenly spaced delays, in samples, from which the search starts.
    """

    def __init__(self, carriers: list[np.ndarray], fft_len: int, grid: np.ndarray) -> None:
        pairs = [np.transpose(np.tril_indices(len(own))) for own in carriers]
        users = np.repeat(np.arange(len(carriers)), list(map(len, pairs)))
        apart = np.concatenate([own[each] @ [1, -1] for own, each in zip(carriers, pairs, strict=True)])
        distances, which = np.unique(apart, return_inverse=True)
        places, omega = users * len(distances) + which, 2 * np.pi * distances / fft_len
        angles = np.outer(omega, grid)
        self._plan = (
            np.ascontiguousarray(np.concatenate(pairs)[np.argsort(places, kind="stable")]),
            np.append(0, np.cumsum(np.bincount(places, minlength=len(carriers) * len(distances)))),
            omega,
            grid,
            np.stack([np.cos(angles), np.sin(angles)], axis=1),
        )

    def __call__(self, matched: np.ndarray, pull: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Return the (frames, users, 2) delays of the two highest peaks, and their heights.

        Evenly spaced tones repeat the peak, and the grid can flatter the wrong one. `matched` is
        (frames, users, carriers, templates), and `pull` is one number or (frames,).
        """
        # Single precision places a peak to a millionth of a sample.
        matched = np.ascontiguousarray(matched, np.complex64)
        return _kernel.find_delay_peaks(matched, np.full(len(matched), pull, float), *self._plan)
