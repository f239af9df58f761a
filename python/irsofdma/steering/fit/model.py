"""What a surface does to the response on each tone.

    z = d + Σ_m h_m θ_m (1 + Σ_k κ_k t_km) + Σ_(m, m') q_mm' θ_m θ_m'

d is the direct path and h_m the path through cell m. The rest is coupling: a cell's reflection changes with
its neighbours' states. Each t_km is the state of one neighbour of m, or the product of two. Its factor κ_k
is shared by all cells and tones, so a few rows can show it. The q are what each pair of neighbours adds
beyond that, which takes many rows.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from ...numerics import energy, squared
from .ridge import product

Step = tuple[int, int]  # from a cell to a neighbour: rows down, and columns to the right
Term = tuple[Step, ...]  # the neighbours whose states multiply a cell's own

_SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_CORNERS = ((1, 1), (1, -1), (-1, -1), (-1, 1))
# From the strongest kind of coupling to the weakest: one side, two sides, a corner, a neighbour's neighbour.
SHARED_TERMS: tuple[tuple[Term, ...], ...] = (
    tuple((step,) for step in _SIDES),
    tuple(combinations(_SIDES, 2)),
    tuple((step,) for step in _CORNERS),
    tuple((a, (a[0] + b[0], a[1] + b[1])) for a in _SIDES for b in _SIDES if b != (-a[0], -a[1])),
)
PAIR_STEPS: tuple[tuple[Step, ...], ...] = (_SIDES[:2], _CORNERS[:2])


def with_neighbours(theta: np.ndarray, term: Term) -> np.ndarray:
    """Return (n, M): each state of (n, rows, columns) patterns times its neighbours'; 0 beyond the edge."""
    _, rows, columns = theta.shape
    padded = np.pad(theta, [(0, 0), (2, 2), (2, 2)])
    for down, right in term:
        theta = theta * padded[:, 2 + down : 2 + down + rows, 2 + right : 2 + right + columns]
    return theta.reshape(len(theta), -1)


def pair_products(theta: np.ndarray, steps: tuple[Step, ...]) -> np.ndarray:
    return np.hstack([with_neighbours(theta, (step,)) for step in steps])


@dataclass
class SurfaceModel:
    """The equation above. h and q are kept for a few columns, which `to_tones` (columns, tones) spreads.

    Attributes:
        direct: (tones,), d.
        cells: (M, columns), h.
        shared: κ for each term.
        pairs: q for the `pair_products` of some steps.
    """

    direct: np.ndarray
    cells: np.ndarray
    to_tones: np.ndarray
    shared: dict[Term, complex] = field(default_factory=dict)
    pairs: dict[tuple[Step, ...], np.ndarray] = field(default_factory=dict)

    @property
    def coupled(self) -> bool:
        return bool(self.shared or self.pairs)

    def linear(self, theta: np.ndarray) -> np.ndarray:
        """Return (n, columns) for (n, rows, columns) patterns, as `coupling` does."""
        return product(theta.reshape(len(theta), -1), self.cells)

    def coupling(self, theta: np.ndarray) -> np.ndarray:
        total = np.zeros((len(theta), self.cells.shape[1]), complex)
        for term, factor in self.shared.items():
            total += product(with_neighbours(theta, term), factor * self.cells)
        for steps, weights in self.pairs.items():
            total += product(pair_products(theta, steps), weights)
        return total

    def __call__(self, theta: np.ndarray) -> np.ndarray:
        """Return the (n, tones) responses."""
        return self.direct + (self.linear(theta) + self.coupling(theta)) @ self.to_tones


@dataclass
class Fitted:
    """A model, and the (tones,) power that readings hold beyond its response, such as noise."""

    model: SurfaceModel
    floor: np.ndarray | float = 0.0
    unknown_gain: bool = False

    def power(self, theta: np.ndarray) -> np.ndarray:
        return squared(self.model(theta)) + self.floor


def at_level(rows: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the rows, each scaled to the energy of its row of `wanted`."""
    return rows * np.sqrt(energy(wanted) / (energy(rows) + 1e-300))[..., None]
