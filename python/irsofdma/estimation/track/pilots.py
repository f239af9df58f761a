"""Each user's pilot tones, reduced to the part that a channel of L taps can reach."""

import numpy as np

from ...numerics import energy, hermitian
from ...training.design import TrainingDesign
from ...training.grid import dft_rows
from ...training.patterns import with_direct
from ..bayes.pilot_operator import Observation
from .delays import Timing


def _roots(information: np.ndarray, rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `rows` strongest rows of R, where RᴴR = AᴴA; those of (R⁺)ᴴ; and which are not zero."""
    values, vectors = np.linalg.eigh(information)
    values, vectors = values[..., -rows:, None], hermitian(vectors[..., -rows:])
    seen = values > 1e-11 * values[..., -1:, :]
    roots = np.sqrt(np.where(seen, values, 1))
    return vectors * roots * seen, vectors / roots * seen, seen[..., 0]


def _basis(model: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return Q and R with `model` = Q R, and which of Q's columns are orthonormal; the rest are zero."""
    root, inverse, seen = _roots(hermitian(model) @ model, model.shape[1])
    return model @ hermitian(inverse), root, seen


class Pilots:
    """A user's reduced tones are `matrix` times its channel, plus white noise of the tones' own variance.

    Attributes:
        matrix: (K, rows, M + 1, L); all but a user's `ranks` rows are zero.
        own_information: (K, M, L, L), the Gram matrix of each sub-surface's part of `matrix`.
        spare: (K,) tones that are left over, and hold only noise.
        response: (L, L), for which hᴴ response h is the mean power of taps h on the used carriers.
        num_carriers: how many carriers bear a pilot in some slot.
    """

    def __init__(self, design: TrainingDesign) -> None:
        self.observation = observation = Observation(design)
        users, taps, columns = design.channel_shape
        ends = np.cumsum(observation.counts)
        self._owns = [slice(end - count, end) for count, end in zip(observation.counts, ends, strict=True)]
        # Where every slot is alike, the slots and the carriers can be reduced in turn, with far less work.
        self._combs = (design.tones == design.tones[0]).all() and (design.symbols == design.symbols[0]).all()
        if self._combs:
            pattern = with_direct(design.reflections)
            slots, mixing, mixed = _basis(pattern)
            self._slots = slots if len(pattern) > mixed.sum() else None  # None where no slot is spare
            mixing = pattern if self._slots is None else mixing
            owned = (np.flatnonzero(design.tones[0] == user) for user in range(users))
            models = (design.symbols[0, bins, None] * dft_rows(bins, design.fft_len, taps) for bins in owned)
            self._bases, roots, visible = zip(*map(_basis, models), strict=True)
            matrix = np.stack([np.kron(mixing, root) for root in roots])
            self.ranks = np.sum(visible, axis=1) * mixed.sum()
        else:
            size = taps * columns
            information = np.stack(
                [observation.information(user).reshape(size, size) for user in range(users)]
            )
            matrix, reducer, seen = _roots(information, min(size, observation.counts.max()))
            self._reducer = (
                reducer.reshape(users, -1, columns, taps).transpose(0, 3, 2, 1).reshape(users, size, -1)
            )
            self.ranks = seen.sum(axis=1)
        self.matrix = matrix.reshape(users, -1, columns, taps)
        reflected = self.matrix[:, :, 1:].swapaxes(1, 2)
        self.own_information = hermitian(reflected) @ reflected
        self.spare = observation.counts - self.ranks
        carriers = dft_rows(design.bins, design.fft_len, taps)
        self.response = hermitian(carriers) @ carriers / len(carriers)
        self.num_carriers = len(np.unique(observation.cells % design.fft_len))
        self.timing = Timing(observation, design.fft_len)

    def tones(self, received: np.ndarray) -> np.ndarray:
        """Return (frames, antennas, cells) from (frames, antennas, slots, N)."""
        return received.reshape(*received.shape[:2], -1).take(self.observation.cells, axis=-1).astype(complex)

    def arrived(self, tones: np.ndarray) -> np.ndarray:
        """Return (frames, K): the energy on each user's tones, in the mean over the antennas."""
        return np.stack([energy(tones[..., own]) for own in self._owns], axis=-1).mean(axis=1)

    def reduce(self, tones: np.ndarray) -> np.ndarray:
        """Return (frames, K, antennas × rows)."""
        if self._combs:
            count, shape = len(tones), (len(self._owns), tones[..., 0].size, *self.matrix.shape[2:])
            reduced = np.empty(shape, complex)
            for own, basis, out in zip(self._owns, self._bases, reduced, strict=True):
                slots = tones[..., own].reshape(len(out), -1, len(basis))
                slots = slots if self._slots is None else hermitian(self._slots) @ slots
                np.matmul(slots.reshape(-1, len(basis)), basis.conj(), out=out.reshape(-1, shape[-1]))
            return reduced.reshape(len(reduced), count, -1).swapaxes(0, 1)
        pulled = np.moveaxis(self.observation.adjoint(tones), 2, 0)
        reduced = pulled.reshape(len(pulled), -1, self._reducer.shape[1]) @ self._reducer
        return reduced.reshape(len(pulled), len(tones), -1).swapaxes(0, 1)

    def expand(self, reduced: np.ndarray) -> np.ndarray:
        """Return the (count, cells) tones that reduce to (K, count, rows)."""
        if self._combs:
            slots = reduced.reshape(*reduced.shape[:2], *self.matrix.shape[2:])
            slots = slots if self._slots is None else self._slots @ slots
            tones = (
                (own @ basis.T).reshape(len(own), -1) for own, basis in zip(slots, self._bases, strict=True)
            )
            return np.hstack(list(tones))
        channels = (reduced @ hermitian(self._reducer)).swapaxes(0, 1)
        return self.observation.forward(channels.reshape(len(channels), *self.observation.shape))
