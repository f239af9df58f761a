"""Tap powers, learnt from the frames themselves."""

import numpy as np

_MEMORY_FRAMES = 256
_POOLED_SAMPLES = 8.0  # how much a user's powers lean on all users' average
_FLAT_SAMPLES = 1.0
_FLOOR = 1e-3  # of the first guess, so that a tap that was empty can return


class TapPowers:
    """The mean powers of one kind of tap, (rows, taps), in channels that are scaled to unit energy.

    A frame's prior blends the remembered frames, the frame itself, and a flat first guess.
    """

    def __init__(self, rows: int, taps: int, guess: float, samples_per_frame: int) -> None:
        self._guess, self._samples = guess, samples_per_frame
        self._total, self._frames = np.zeros((rows, taps)), 0.0

    def prior(self, count: int, own: np.ndarray | None = None) -> np.ndarray:
        """Return (count, rows, taps), given each frame's own mean-square taps if they are known yet."""
        total, frames = (
            (self._total[None], self._frames) if own is None else (self._total + own, self._frames + 1)
        )
        total, samples = total * self._samples, frames * self._samples
        rows = total.shape[1]
        pooled = (total.sum(axis=1, keepdims=True) + _FLAT_SAMPLES * self._guess) / (
            rows * samples + _FLAT_SAMPLES
        )
        powers = (total + _POOLED_SAMPLES * pooled) / (samples + _POOLED_SAMPLES)
        return np.maximum(powers, _FLOOR * self._guess, out=np.empty((count, *self._total.shape)))

    def blend(self) -> np.ndarray:
        """Return (4, rows × taps): a, b, c and f, where `prior` is max(a + b own + c Σ_rows own, f)."""
        total, samples = self._total * self._samples, (self._frames + 1) * self._samples
        weight = 1 / (samples + _POOLED_SAMPLES)
        pooled = _POOLED_SAMPLES * weight / (len(total) * samples + _FLAT_SAMPLES)
        terms = np.empty((4, total.size))
        terms[0] = (weight * total + pooled * (total.sum(axis=0) + _FLAT_SAMPLES * self._guess)).ravel()
        terms[1:] = [[weight * self._samples], [pooled * self._samples], [_FLOOR * self._guess]]
        return terms

    def remember(self, own: np.ndarray) -> None:
        keep = min(1.0, (_MEMORY_FRAMES - len(own)) / max(self._frames, 1))
        self._total, self._frames = keep * self._total + own.sum(axis=0), keep * self._frames + len(own)
