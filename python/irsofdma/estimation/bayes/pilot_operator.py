"""The linear map from every user's channel to the pilot tones that arrive."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...numerics import energy, hermitian, squared
from ...training.design import TrainingDesign
from ...training.grid import dft_rows
from ...training.patterns import with_direct
from ...training.visible import visible_taps

ORTHOGONAL = 1e-12  # an inner product below this share of the energies is rounding
_MOST_COUPLED = 256  # taps in a block of AᴴA; the kernel holds about 1 kB for each pair of them


class Observation:
    """Works on (..., cells) tones, ordered by user, and (..., K, L, M + 1) channels.

    Attributes:
        counts: (K,) tones of each user.
        gain: (K,) energy that arrives from a channel of unit energy spread evenly over its taps.
        band: (L, L), with which hᴴ band h is the mean energy of the taps' response on the used carriers.
    """

    def __init__(self, design: TrainingDesign) -> None:
        self.shape = users, taps, columns = design.channel_shape
        root = visible_taps(design.bins, design.fft_len, taps).band
        self.band, self.is_full = root.conj().T @ root, len(design.bins) == design.fft_len
        owners = design.tones.ravel()
        cells = np.flatnonzero(owners >= 0)
        self.cells = cells[np.argsort(owners[cells], kind="stable")]
        self.owners = owners[self.cells]
        self.counts = np.bincount(self.owners)
        self._firsts = np.cumsum(self.counts) - self.counts
        self._slots, bins = np.divmod(self.cells, design.fft_len)
        self._rows = design.symbols.flat[self.cells][:, None] * dft_rows(bins, design.fft_len, taps)
        self._pattern = with_direct(design.reflections)
        places = (self.owners[:, None] * taps + np.arange(taps)) * design.num_slots + self._slots[:, None]
        self._matrix = sparse.csr_matrix(
            (self._rows.ravel(), places.ravel(), np.arange(len(cells) + 1) * taps),
            shape=(len(cells), users * taps * design.num_slots),
        )
        self._adjoint = self._matrix.conj().T.tocsr()
        self.gain = self.per_user(energy(self._rows) * energy(self._pattern)[self._slots]) / (taps * columns)

    def per_user(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self._firsts, axis=-1)

    def forward(self, channels: np.ndarray) -> np.ndarray:
        taps = (channels.reshape(-1, self.shape[2]) @ self._pattern.T).reshape(-1, self._matrix.shape[1])
        return (self._matrix @ taps.T).T.reshape(*channels.shape[:-3], -1)

    def adjoint(self, tones: np.ndarray) -> np.ndarray:
        taps = (self._adjoint @ tones.reshape(-1, tones.shape[-1]).T).T.reshape(-1, len(self._pattern))
        return (taps @ self._pattern.conj()).reshape(*tones.shape[:-1], *self.shape)

    def misfit(self, tones: np.ndarray, channels: np.ndarray) -> np.ndarray:
        """Return (..., K): the energy that `channels` leave unexplained."""
        return self.per_user(squared(tones - self.forward(channels)))

    def matrix(self, user: int) -> np.ndarray:
        """Return (tones, (M + 1) L): the matrix A that takes this user's channel to its tones."""
        own = self.owners == user
        return (self._pattern[self._slots[own], :, None] * self._rows[own, None, :]).reshape(own.sum(), -1)

    def information(self, user: int) -> np.ndarray:
        """Return AᴴA as (M + 1, L, M + 1, L)."""
        matrix, (_, taps, columns) = self.matrix(user), self.shape
        return (matrix.conj().T @ matrix).reshape(columns, taps, columns, taps)

    @cached_property
    def by_cell(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For the kernel: each cell's row of the taps and its reflection, and the users' bounds in them."""
        reflections = np.ascontiguousarray(self._pattern[self._slots, 1:], complex)
        return np.ascontiguousarray(self._rows, complex), reflections, np.append(0, np.cumsum(self.counts))

    @cached_property
    def blocks(self) -> np.ndarray | None:
        """The diagonal blocks of each user's AᴴA, (groups, K, n, n); None if they are too large.

        Where every user sees an orthogonal pattern each column is a group, and otherwise all are one.
        """
        users, taps, columns = self.shape
        apart, blocks = np.eye(columns)[:, None, :, None] == 0, []
        for user in range(users):
            information = self.information(user)
            if np.abs(information * apart).max() > ORTHOGONAL * np.abs(information).max():
                break
            blocks.append(np.einsum("cicj->cij", information).copy())
        else:
            return np.ascontiguousarray(np.stack(blocks, axis=1))
        if columns * taps > _MOST_COUPLED:
            return None
        return np.array([[self.information(user).reshape(columns * taps, -1) for user in range(users)]])

    @property
    def separates(self) -> bool:
        """Whether each column of a channel can be fitted on its own."""
        return self.blocks is not None and len(self.blocks) > 1

    @cached_property
    def _spectra(self) -> tuple[np.ndarray, np.ndarray]:
        assert self.blocks is not None
        values, vectors = np.linalg.eigh(self.blocks.swapaxes(0, 1))
        return np.maximum(values, 0)[..., None], vectors

    def regularised(self, tones: np.ndarray, ridge: np.ndarray) -> np.ndarray:
        """Return argmin ‖tones − A H‖² + ridge ‖H‖² for each user; iteratively without `blocks`."""
        left = direction = self.adjoint(tones)
        if self.blocks is not None:
            (values, vectors), columns = self._spectra, left.swapaxes(-1, -2)
            along = hermitian(vectors) @ columns.reshape(*ridge.shape, *values.shape[1:])
            solved = vectors @ (along / (values + ridge[..., None, None, None]))
            return solved.reshape(columns.shape).swapaxes(-1, -2)

        def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
            return (a.conj() * b).real.sum(axis=(-2, -1), keepdims=True) + 1e-300

        channels, size = np.zeros_like(left), dot(left, left)
        for _ in range(12):
            image = self.adjoint(self.forward(direction)) + ridge[..., None, None] * direction
            step = size / dot(direction, image)
            channels, left = channels + step * direction, left - step * image
            previous, size = size, dot(left, left)
            direction = left + size / previous * direction
        return channels
