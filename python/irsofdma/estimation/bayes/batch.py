"""What the learning estimators take and give for a run of frames."""

from dataclasses import dataclass

import numpy as np

from ...per_frame import PerFrame


@dataclass
class Batch(PerFrame):
    """Frames in which each user is divided by the root of its `level`, so that its channel has energy near 1.

    Attributes:
        tones: (frames, antennas, cells), with no cells for a model that needs only least squares.
        least_squares: (frames, antennas, K, L, M + 1).
        level: (frames, K).
        noise: (frames, antennas), σ² before that division.
        noise_weight: (frames,), the degrees of freedom behind `noise`; infinite if it is not to be learnt.
        least_noise: (frames, antennas), below which it is not learnt.
        tone_power: (frames, 1, 1), the mean of |tones|².
        outside: (frames, antennas, K), what least squares leaves on the tones of a user who keeps them.
    """

    tones: np.ndarray
    least_squares: np.ndarray
    level: np.ndarray
    noise: np.ndarray
    noise_weight: np.ndarray
    least_noise: np.ndarray
    tone_power: np.ndarray
    outside: np.ndarray

    def precision(self, noise: np.ndarray) -> np.ndarray:
        """Return (frames, antennas, K): 1/σ² on each user's scale, bounded for the sake of rounding."""
        return self.level[:, None] / np.maximum(
            noise[..., None], 1e-11 * self.level[:, None] * self.tone_power
        )

    def learnt_noise(self, residual: np.ndarray, freedom: np.ndarray) -> np.ndarray:
        """Return `noise`, moved by a fit's (frames, antennas) residual energy and degrees of freedom."""
        moved = self.noise + (residual - freedom * self.noise) / (self.noise_weight[:, None] + freedom)
        return np.maximum(moved, self.least_noise)


@dataclass
class Fit(PerFrame):
    """Channels and error variances on the batch's scale, the noise, and the evidence to remember.

    `direct`, `common` and `links` are mean-square taps, (frames, rows, taps). `residual` and `freedom` are
    (frames, antennas), as for `Batch.learnt_noise`. `g` is the IRS–AP channel, and `raised` the
    factor by which its error raises each user's noise.
    """

    channels: np.ndarray
    error_variance: np.ndarray
    noise: np.ndarray
    direct: np.ndarray
    common: np.ndarray
    links: np.ndarray
    residual: np.ndarray
    freedom: np.ndarray
    response_variance: np.ndarray
    g: np.ndarray
    raised: np.ndarray
