"""Each user's pilot tones, reduced to the part that a channel of L taps can reach."""

import numpy as np

from ...numerics import hermitian, squared
from ...training.design import TrainingDesign
from ...training.grid import dft_rows, frequencies
from ..bayes.pilot_operator import Observation


class Pilots:
    """A user's reduced tones are `matrix` times its channel, plus white noise of the tones' own variance.

    Attributes:
        matrix: (K, rows, M + 1, L); rows past a user's `ranks` are zero.
        own_information: (K, M, L, L), the Gram matrix of each sub-surface's part of `matrix`.
        spare: (K,) tones that are left over, and hold only noise.
        response: (L, L), for which hᴴ response h is the mean power of taps h on the used carriers.
        omega: (cells,), each tone's frequency in radians per sample.
    """

    def __init__(self, design: TrainingDesign) -> None:
        self.observation = observation = Observation(design)
        users, taps, columns = design.channel_shape
        size = taps * columns
        rows = min(size, observation.counts.max())
        values, vectors = np.linalg.eigh(
            np.stack([observation.information(user).reshape(size, size) for user in range(users)])
        )
        values, vectors = values[:, -rows:, None], hermitian(vectors[..., -rows:])
        seen = values > 1e-11 * values[:, -1:]
        roots = np.sqrt(np.where(seen, values, 1))
        self.matrix = (vectors * roots * seen).reshape(users, rows, columns, taps)
        self._reducer = (vectors / roots * seen).reshape(self.matrix.shape).transpose(0, 3, 2, 1)
        self._reducer = self._reducer.reshape(users, size, rows)
        reflected = self.matrix[:, :, 1:].swapaxes(1, 2)
        self.own_information = hermitian(reflected) @ reflected
        self.ranks = seen.sum(axis=(1, 2))
        self.spare = observation.counts - self.ranks
        carriers = dft_rows(design.bins, design.fft_len, taps)
        self.response = hermitian(carriers) @ carriers / len(carriers)
        self.omega = frequencies(design.fft_len)[observation.cells % design.fft_len]

    def tones(self, received: np.ndarray) -> np.ndarray:
        """Return (frames, antennas, cells) from (frames, antennas, slots, N)."""
        return received.reshape(*received.shape[:2], -1)[..., self.observation.cells].astype(complex)

    def arrived(self, tones: np.ndarray) -> np.ndarray:
        """Return (frames, K): the energy on each user's tones, in the mean over the antennas."""
        return self.observation.per_user(squared(tones)).mean(axis=1)

    def reduce(self, tones: np.ndarray) -> np.ndarray:
        """Return (frames, K, antennas × rows)."""
        pulled = np.moveaxis(self.observation.adjoint(tones), 2, 0)
        reduced = pulled.reshape(len(pulled), -1, self._reducer.shape[1]) @ self._reducer
        return reduced.reshape(len(pulled), len(tones), -1).swapaxes(0, 1)

    def expand(self, reduced: np.ndarray) -> np.ndarray:
        """Return the (count, cells) tones that reduce to (K, count, rows)."""
        channels = (reduced @ hermitian(self._reducer)).swapaxes(0, 1)
        return self.observation.forward(channels.reshape(len(channels), *self.observation.shape))
