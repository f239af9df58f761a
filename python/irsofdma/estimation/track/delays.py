"""Lining a radio frame's users up with the kept IRS–AP channel."""

import numpy as np

from ...training.grid import signed
from ..bayes.pilot_operator import Observation
from ..delay_search import DelaySearch

_GRID = np.arange(-6, 6.1, 0.4)  # samples


class Timing:
    """Finds each user's delay in (frames, antennas, cells) tones, and takes it off."""

    def __init__(self, observation: Observation, fft_len: int) -> None:
        numbers, owners = signed(observation.cells % fft_len, fft_len), observation.owners
        carriers = [np.unique(numbers[owners == user]) for user in range(len(observation.counts))]
        width = max(map(len, carriers))
        self._search = DelaySearch(carriers, fft_len, _GRID)
        self._omega = 2 * np.pi / fft_len * np.array([np.resize(own, width) for own in carriers])
        self._places = owners * width  # of each cell, among the (K, width) carriers
        for user, own in enumerate(carriers):
            self._places[owners == user] += np.searchsorted(own, numbers[owners == user])
        counts = np.bincount(self._places, minlength=self._omega.size).reshape(self._omega.shape)
        self._filled = np.arange(counts.max()) < counts[..., None]
        self._cells = np.zeros(self._filled.shape, np.intp)  # (K, width, uses of a carrier)
        self._cells[self._filled] = np.argsort(self._places, kind="stable")

    def _by_carrier(self, tones: np.ndarray) -> np.ndarray:
        """Return (K, width, count, uses × antennas) from (count, antennas, cells)."""
        cells = self._cells[..., None] + tones.shape[2] * np.arange(tones.shape[1])
        taken = tones.reshape(len(tones), -1).take(cells.reshape(*self._omega.shape, -1), axis=1)
        return np.moveaxis(taken, 0, 2)

    def arranged(self, templates: np.ndarray) -> np.ndarray:
        """Return (unknowns, antennas, cells) templates in the form that `find` takes."""
        filled = np.repeat(self._filled, templates.shape[1], axis=-1)[:, :, None]
        return np.ascontiguousarray(
            (self._by_carrier(templates).conj() * filled).swapaxes(2, 3), np.complex64
        )

    def find(
        self, tones: np.ndarray, templates: np.ndarray, weights: np.ndarray, spread: np.ndarray
    ) -> np.ndarray:
        """Return the likeliest (frames, K) delays in samples, which are expected within (frames,) `spread`.

        They maximise Σ weights |templatesᴴ (tones e^{jωτ})|², with those of `LinkSolver.templates`.
        """
        matched = np.empty((len(tones), *self._omega.shape, weights.shape[-1]), np.complex64)
        np.matmul(self._by_carrier(tones.astype(np.complex64)), templates, out=np.moveaxis(matched, 0, 2))
        parts = matched.view(np.float32)
        parts *= np.repeat(np.sqrt(weights).astype(np.float32), 2, axis=-1)[:, :, None]
        delays, heights = self._search(matched, 0.5 / spread**2)
        return np.where(heights[..., 0] >= heights[..., 1], delays[..., 0], delays[..., 1])

    def take_off(self, tones: np.ndarray, delays: np.ndarray) -> np.ndarray:
        """Return the tones without these (frames, K) delays."""
        angles = (delays[..., None] * self._omega).astype(np.float32).reshape(len(tones), 1, -1)
        turns = np.empty(angles.shape, complex)
        turns.real, turns.imag = np.cos(angles), np.sin(angles)  # faster than a complex exponential
        turned = np.broadcast_to(turns, (*tones.shape[:2], turns.shape[-1])).take(self._places, axis=-1)
        turned *= tones
        return turned
