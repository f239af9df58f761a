"""What is kept between frames: the IRS–AP channel, how fast it changes, and the users' mean powers."""

import numpy as np

from ...numerics import hermitian, squared

_LEAST_CHANGE = 1e-4  # in one frame, of the error that one frame's measurement has
_CHANGE_STEP = 0.3  # of an epoch's surprise, which goes into the rate of change
_POWER_MEMORY = 128.0  # frames
_POOLED_FRAMES = 4.0  # how much one user's powers lean on all users'


class IrsChannel:
    """A Kalman filter for each sub-surface's taps at all antennas, which wander as a random walk.

    A factor can pass between the taps and the users' links, so the taps keep unit power on the used carriers.

    Attributes:
        taps: (M, antennas × L).
        spread: (n, n), the taps' covariance before any measurement.
        change: the share of `spread` that is new in each frame.
        single: the error that one frame alone leaves, as a share of the channel's power.
    """

    def __init__(self, taps: np.ndarray, response: np.ndarray) -> None:
        antennas = taps.shape[1] // len(response)
        self._metric = np.kron(np.eye(antennas), response) / antennas
        self.taps = self._unit(taps)
        powers = squared(self.taps).mean(axis=0)
        self.spread = np.diag(powers + 0.05 * powers.mean()).astype(complex)
        self._covariance = np.tile(self.spread, (len(taps), 1, 1))
        self.change, self.single = 0.0, 1.0

    def _unit(self, taps: np.ndarray) -> np.ndarray:
        return taps / np.sqrt(self._power(taps) + 1e-300)[:, None]

    def _power(self, taps: np.ndarray) -> np.ndarray:
        return (taps.conj() * (taps @ self._metric.T)).real.sum(axis=1)

    def _across(self, covariance: np.ndarray) -> np.ndarray:
        """Return the covariance, given that the taps do not move along themselves."""
        along = (self.taps @ self._metric.T)[..., None]
        pulled = covariance @ along
        return covariance - pulled @ hermitian(pulled) / ((hermitian(along) @ pulled).real + 1e-300)

    def _errors(self, covariance: np.ndarray) -> np.ndarray:
        # A single tap has nothing to learn, and only rounding is left of its error.
        return np.maximum(np.einsum("ij,mji->m", self._metric, covariance).real, 1e-14)

    def uncertainty(self) -> np.ndarray:
        """Return (2, M, n, n): the covariance of the taps' error now, and what each frame adds to it."""
        return np.stack([self._across(self._covariance), self.change * self._across(self.spread)])

    def start(self, information: np.ndarray, shares: np.ndarray) -> None:
        """Take the (M, n, n) information of the frame that the first taps came from."""
        self._covariance = np.linalg.inv(np.linalg.inv(self.spread) + information)
        self.compare(information, shares)

    def compare(self, information: np.ndarray, shares: np.ndarray) -> None:
        """Set `single` from one frame's information."""
        alone = np.linalg.inv(np.linalg.inv(self.spread) + information)
        self.single = float(shares @ self._errors(self._across(alone)))

    def update(
        self, information: np.ndarray, gradient: np.ndarray, shares: np.ndarray, frames: int, elapsed: int
    ) -> None:
        """Take one Gauss–Newton step on an epoch's likelihood, and learn the rate of change from its size.

        Args:
            shares: (M,), each sub-surface's share of the power.
            frames, elapsed: how many frames were measured, and how many have passed.
        """

        def stepped(new: float) -> tuple[np.ndarray, np.ndarray, float, float]:
            before = (1 - new) * self._covariance + new * self.spread
            after = np.linalg.inv(np.linalg.inv(before) + information)
            errors = self._errors(self._across(before))
            step = (self._across(after) @ gradient[..., None])[..., 0]
            expected = np.maximum(errors - self._errors(self._across(after)), 1e-9 * errors) + 1e-300
            return after, step, float(np.mean(self._power(step) / expected)), float(shares @ errors)

        new = min(self.change * elapsed, 1.0)
        after, step, surprise, error = stepped(new)
        chance = 1 / np.sqrt(len(self.taps) * max(self.taps.shape[1] / 2, 1))
        if surprise > 1 + 3 * chance:  # the taps have moved further than expected, so the past counts less
            after, step = stepped(min(new + (surprise - 1) * (error + self.single / frames), 1.0))[:2]
        self.change += _CHANGE_STEP * (min(surprise, 10) - 1 - chance / 2) * error / elapsed
        self.change = float(np.clip(self.change, _LEAST_CHANGE * self.single, 1))
        self._covariance, self.taps = (after + hermitian(after)) / 2, self._unit(self.taps + step)


class UserPowers:
    """The mean powers of each user's M links and its direct taps, as shares of that user's level."""

    def __init__(self, first: np.ndarray, subsurfaces: int) -> None:
        """`first` is one frame's (K, M + antennas × L) powers."""
        self._subsurfaces, self._total, self._frames = subsurfaces, first, np.ones((len(first), 1))

    def remember(self, powers: np.ndarray, counted: np.ndarray) -> None:
        """Take (frames, K, unknowns) powers, of which the (frames, K) `counted` ones count."""
        frames = counted.sum(axis=0)[:, None]
        keep = np.clip((_POWER_MEMORY - frames) / self._frames, 0, 1)
        self._total = keep * self._total + (powers * counted[..., None]).sum(axis=0)
        self._frames = keep * self._frames + frames

    def prior(self) -> np.ndarray:
        """Return (K, unknowns)."""
        pooled = self._total.sum(axis=0) / self._frames.sum()
        for part in np.split(pooled, [self._subsurfaces]):
            part += (part.mean() + 0.1 * pooled.mean()) / (1 + self._frames.mean())
        pooled += 1e-3 * pooled.mean() + 1e-12
        return (self._total + _POOLED_FRAMES * pooled) / (self._frames + _POOLED_FRAMES)
