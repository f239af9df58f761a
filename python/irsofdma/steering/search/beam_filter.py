"""Where a moving user's wavefront is, from the power under beams that are aimed a little beside it.

The pattern u gives the power

    p = A² |b|² + D + 2 A Re(κ b),    b = aᵀu,

where a is the wavefront and A its amplitude. D is all power that comes by other ways, and κ the part of their
field that beats with the beam.

A cubature Kalman filter (Arasaratnam and Haykin, IEEE Trans. Automatic Control, 2009) follows the wavefront's
shape, the rates of its two slopes, and log A. While the user walks, κ turns by up to half a circle a reading,
which is too fast for that filter. So `Beat` tries every rate of turning side by side.
"""

import numpy as np

from ...numerics import squared
from .strategy import Cells

# The state is the shape's five numbers, the two slopes' change in one reading, and log A. These are their
# standard deviations at the start, and what each reading adds, in RMS radians across the panel. They suit
# 16 × 16 cells and 10 ms a reading, for someone who walks a few metres away.
_AT_FIRST = np.array([0.4, 0.4, 0.27, 0.11, 0.17, 0.028, 0.014, 0.2])
_WANDER = np.array([5, 5, 8, 5, 8, 3.2, 1.8, 15]) / 1000
_KEPT_SPEED = 0.995  # from one reading to the next
_MOST_STEPS = 100  # of prediction at once; after so long a gap, more would tell nothing
_WILD = 2.5  # standard deviations, from which a reading is trusted less
_RATES = np.exp(2j * np.pi * np.arange(64) / 64)
_BEAT_STEP, _BEAT_MEMORY = 0.3, 0.88  # short, since a walker who speeds up changes the rate quickly


class Beat:
    """One least-mean-squares estimate of κ for each rate of turning. That which predicts best is used."""

    def __init__(self, first: complex) -> None:
        self._values, self._errors = np.full(len(_RATES), first), np.abs(_RATES - 1) * 1e-9

    @property
    def value(self) -> complex:
        return self._values[self._errors.argmin()]

    def advance(self) -> None:
        self._values = self._values * _RATES

    def update(self, field: complex, surplus: float, most: float) -> None:
        """Take the part of a reading that should be 2 Re(κ · field), and the largest |κ| that D allows."""
        misses = surplus - 2 * (self._values * field).real
        self._values += _BEAT_STEP * misses * np.conj(field) / abs(field) ** 2
        self._values *= most / np.maximum(np.abs(self._values), most)
        self._errors = _BEAT_MEMORY * self._errors + (misses / abs(field)) ** 2


class BeamFilter:
    """Powers are in units of D as it was at the start.

    Attributes:
        state, covariance: the filter's belief.
        beat: follows κ.
    """

    def __init__(self, cells: Cells, shape: np.ndarray, amplitude: float, beat: complex, time: int) -> None:
        self._cells, self._time, self._noise_var = cells, time, 0.3
        spread = np.r_[cells.spread, cells.spread[:2], 1]
        self.state, self.covariance = np.r_[shape, 0, 0, np.log(amplitude)], np.diag(_AT_FIRST / spread) ** 2
        self._wander = np.diag(_WANDER / spread) ** 2
        self.beat = Beat(beat)
        self._motion = np.eye(8)
        self._motion[[0, 1], [5, 6]] = 1
        self._motion[[5, 6], [5, 6]] = _KEPT_SPEED

    def advance(self, time: int) -> None:
        """Predict the belief at a later time, which is counted in readings."""
        for _ in range(min(time - self._time, _MOST_STEPS)):
            self.state = self._motion @ self.state
            self.covariance = self._motion @ self.covariance @ self._motion.T + self._wander
            self.beat.advance()
        self._time = time

    def update(self, theta: np.ndarray, power: float, other: float) -> None:
        """Take the power under a pattern, and the latest value of D."""
        cells = self._cells
        offsets = np.sqrt(8) * np.linalg.cholesky(self.covariance).T
        offsets = np.r_[offsets, -offsets]
        points = self.state + offsets
        fields = np.exp(points[:, 7]) * (np.exp(1j * points[:, :5] @ cells.terms) @ cells.centred(theta))
        plain = squared(fields) + other
        amplitudes = np.sqrt(np.maximum(plain + 2 * (self.beat.value * fields).real, 0))
        changes, miss = amplitudes - amplitudes.mean(), np.sqrt(power) - amplitudes.mean()
        variance = np.mean(changes**2) + self._noise_var
        wild = max(1, miss**2 / (_WILD**2 * variance))
        gain = changes @ offsets / len(offsets) / (variance * wild)
        self.state = self.state + gain * miss
        self.covariance = self.covariance - np.outer(gain, gain) * variance * wild
        self._noise_var += 0.03 * (miss**2 / wild - self._noise_var)
        self.beat.update(fields.mean() + 1e-9, (power - plain.mean()) / wild, np.sqrt(other))
