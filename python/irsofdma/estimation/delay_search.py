"""The one search for a user's delay, and taking a delay off.

A delay τ turns carrier n by e^(−jω_n τ). So whatever is quadratic in a user's tones, such as the energy that
a model explains once τ is taken off, depends only on their correlation c_d at each distance d in carriers:

    E(τ) = Re Σ_d c_d e^(2πj d τ / N)

The search maximises E(τ) − pull · (τ − centre)². A delay then costs one term for each distance.
"""

import numpy as np

from .. import _kernel
from ..training.design import TrainingDesign
from ..training.grid import frequencies


def without_delays(design: TrainingDesign, received: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """Take (frames, K) delays off (frames, antennas, slots, N)."""
    delays = np.repeat(delays[:, None].astype(np.float32), design.num_slots, axis=1)
    omega = frequencies(design.fft_len).astype(np.float32)
    return _kernel.rotate_users(received, design.tones, omega, np.zeros_like(delays), delays)


def line_up_reach(design: TrainingDesign) -> float:
    """Return the samples by which a user's taps may lie from the others' before they are lined up.

    SiUCE's users are already placed by their own tones. SeUCE's can be anywhere within the prefix.
    """
    return design.num_taps / 2 + 2 if design.scheme == "siuce" else max(design.cp_len, 6)


class DelaySearch:
    """Scans a grid, and climbs its peaks by Newton's method.

    Args:
        carriers: each user's signed carrier numbers, rising.
        reach, step: how far the grid goes to either side of the centre, and its spacing, in samples.

    Attributes:
        distances: each d that occurs, rising from 0.
    """

    def __init__(self, carriers: list[np.ndarray], fft_len: int, reach: float, step: float = 0.4) -> None:
        pairs = [np.transpose(np.tril_indices(len(own))) for own in carriers]
        users = np.repeat(np.arange(len(carriers)), list(map(len, pairs)))
        apart = np.concatenate([own[each] @ [1, -1] for own, each in zip(carriers, pairs, strict=True)])
        self.distances, which = np.unique(apart, return_inverse=True)
        places, count = users * len(self.distances) + which, len(carriers) * len(self.distances)
        self._pairs = np.ascontiguousarray(np.concatenate(pairs)[np.argsort(places, kind="stable")])
        self._bounds = np.append(0, np.cumsum(np.bincount(places, minlength=count)))
        grid = np.linspace(-reach, reach, 2 * int(np.ceil(reach / step)) + 1)
        angles = np.outer(2 * np.pi * self.distances / fft_len, grid)
        on_grid = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        self._plan = np.diff(self.distances, prepend=0), 2 * np.pi / fft_len, grid, on_grid

    def correlate(self, matched: np.ndarray) -> np.ndarray:
        """Return the c_d of Σ_i |Σ_n matched[n, i] e^(jω_n τ)|², from (frames, users, carriers, i)."""
        matched = np.ascontiguousarray(matched, np.complex64)
        return _kernel.correlate_carriers(matched, self._pairs, self._bounds, len(self.distances))

    def __call__(
        self, sums: np.ndarray, pull: np.ndarray | float, centre: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the best τ and E(τ) for (..., distances) c_d; the centre and −∞ where there is no peak."""
        shape = sums.shape[:-1]
        pulls, centres = (np.full(shape, values, float).ravel() for values in (pull, centre))
        rows = np.ascontiguousarray(sums).reshape(-1, len(self.distances))
        delays, heights = _kernel.find_delay_peaks(rows, pulls, centres, *self._plan)
        return delays.reshape(shape), heights.reshape(shape)
