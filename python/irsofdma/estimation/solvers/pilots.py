"""The linear map from a user's channel to its pilot tones.

User k's tones are y = A_k h + noise, where h stacks the M + 1 columns of [d_k, Q_k]. A tone in slot t on
carrier n has the row x[t, n] · (1, θ_t) ⊗ F[n], by equation (5) of Zheng, You and Zhang. Since the noise is
white, the tones enter every likelihood only through their correlations Aᴴ y, their energy, and the
information AᴴA.
"""

from functools import cached_property

import numpy as np

from ...numerics import energy, hermitian
from ...training.design import TrainingDesign
from ...training.grid import dft_rows
from ...training.patterns import with_direct
from ...training.visible import visible_taps

ORTHOGONAL = 1e-12  # an inner product below this share of the energies is rounding


class Pilots:
    """A design's tables.

    Attributes:
        cells: for each user, the places of its tones among a frame's slots × N.
        counts: (K,) tones of each user.
        keepers: how many users, the first ones, keep their tones in every slot.
        spare: (K,), the tones of such a user that no channel of L taps can reach.
        gain: (K,) energy that arrives from a channel of unit energy spread evenly over its taps.
        band: (L, L), with which hᴴ band h is the mean energy of the taps' response on the used carriers.
        rank: how many directions among the L taps those carriers see.
    """

    def __init__(self, design: TrainingDesign) -> None:
        self.design, (users, taps, columns) = design, design.channel_shape
        visible = visible_taps(design.bins, design.fft_len, taps)
        self.band, self.rank = np.ascontiguousarray(hermitian(visible.band) @ visible.band), visible.rank
        self.cells = [np.flatnonzero(design.tones == user) for user in range(users)]
        self.counts = np.array(list(map(len, self.cells)))
        self.keepers = users if design.scheme == "siuce" else 1
        self.spare = np.where(np.arange(users) < self.keepers, self.counts - self.rank * columns, 0)
        self._pattern = with_direct(design.reflections)
        owned = design.tones == np.arange(users)[:, None, None]
        powers = energy(self._pattern)[:, None] * np.abs(design.symbols) ** 2
        self.gain = np.array([powers.flat[cells].sum() for cells in self.cells]) / columns
        # Each user's tones in each slot, filled up to one length with tones whose rows are zero.
        carriers = np.argsort(~owned, axis=-1, kind="stable")[..., : owned.sum(axis=-1).max()]
        self._places = carriers + design.fft_len * np.arange(design.num_slots)[:, None]
        self._owned = np.take_along_axis(owned, carriers, -1)

    def matrix(self, user: int) -> np.ndarray:
        """Return (tones, M + 1, L): A_k."""
        slots, places = np.nonzero(self._owned[user])
        return self._pattern[slots, :, None] * self._matched[user, slots, places, None].conj()

    def _information(self, user: int) -> np.ndarray:
        matrix = self.matrix(user)
        return np.tensordot(matrix.conj(), matrix, (0, 0))

    @cached_property
    def information(self) -> np.ndarray:
        """The diagonal blocks of each user's AᴴA, (groups, K, n, n).

        Where every user sees an orthogonal pattern each column is a group, and otherwise all are one.
        """
        users, taps, columns = self.design.channel_shape
        apart, blocks = np.eye(columns)[:, None, :, None] == 0, []
        for information in map(self._information, range(users)):
            if np.abs(information * apart).max() > ORTHOGONAL * np.abs(information).max():
                return np.array([[self._information(k).reshape(columns * taps, -1) for k in range(users)]])
            blocks.append(np.einsum("cicj->cij", information).copy())
        return np.ascontiguousarray(np.stack(blocks, axis=1))

    @property
    def separates(self) -> bool:
        """Whether each column of a channel can be fitted on its own."""
        return len(self.information) > 1

    @cached_property
    def _matched(self) -> np.ndarray:
        design = self.design
        responses = dft_rows(self._places % design.fft_len, design.fft_len, design.num_taps)
        return ((design.symbols.flat[self._places] * self._owned)[..., None] * responses).conj()

    def correlate(self, symbols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return Aᴴ y as (count, K, M + 1, L), and the (count, K) energy ‖y‖², from (count, slots, N)."""
        count, (users, slots, _) = len(symbols), self._places.shape
        tones = symbols.reshape(count, -1).take(self._places, axis=1).astype(complex, copy=False)
        if not self._owned.all():
            tones *= self._owned
        taps = (np.moveaxis(tones, 0, 2) @ self._matched).reshape(users, slots, -1)
        columns = (hermitian(self._pattern) @ taps).reshape(users, -1, count, self.design.num_taps)
        return np.ascontiguousarray(np.moveaxis(columns, 2, 0)), energy(tones.reshape(count, users, -1))

    def explain(self, channels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return what `correlate` would for the tones that these (count, K, L, M + 1) channels cause."""
        groups, users, size, _ = self.information.shape
        columns = np.ascontiguousarray(channels.swapaxes(2, 3), complex)
        correlations, shape = np.empty_like(columns), (len(columns), users, groups, size)
        each, out = (values.reshape(shape).swapaxes(0, 2) for values in (columns, correlations))
        np.matmul(each, self.information.swapaxes(2, 3), out=out)
        return correlations, np.einsum("bkcl,bkcl->bk", columns.view(float), correlations.view(float))
