"""Tracking as a method: which frames the kept channel serves, and which go to "joint"."""

import numpy as np

from ...training.design import TrainingDesign
from ..bayes.learner import JointMethod
from ..ls.siuce import SlotFit
from ..method import LineUp, Method, Traits
from ..result import Estimate
from .follower import Followed, Follower, Frames
from .pilots import Pilots

_LONGEST_REST = 8  # frames between tries, while no channel lasts
_SETTLED = 8  # frames that a channel must last to count as a success
_NOISE_MEMORY = 8  # of the frames that "joint" has seen
_NOISE_MARGIN, _FULL_LOAD_MARGIN = 1.15, 1.4  # by which "joint" may understate the noise
_LONGEST_UNCHECKED = 2048  # frames for which a steady noise goes without a look by "joint"
_NOISE_STEADY = 0.1  # by which the follower's residuals may move and still count as steady
_MISSING = 2.0  # how much stronger than user 0 the others must be, for it to count as missing
_FIELDS = ("channels", "error_variance", "response_variance", "noise_var")


class TrackMethod(Method):
    """Keeps the IRS–AP channel. "joint" finds it first, and takes every frame that it does not explain."""

    traits = Traits(remembers=True, shares_irs_link=True, keeps_irs_link=True)

    def __init__(self, design: TrainingDesign, user_taps: int | None, num_antennas: int) -> None:
        super().__init__(design, user_taps, num_antennas)
        self._joint, self._pilots = JointMethod(design, user_taps, num_antennas), Pilots(design)
        self._sequential = design.scheme == "seuce" and design.num_users > 1
        self._margin = _FULL_LOAD_MARGIN if self._sequential else _NOISE_MARGIN
        self._follower: Follower | None = None
        self._time, self._rest, self._next_rest = 0, 1, 1
        self._noise, self._noise_frames = np.zeros(num_antennas), 0
        self._checked_age, self._checked_noise = 0, 0.0

    def frames(
        self,
        received: np.ndarray,
        noise_var: np.ndarray | None,
        usable: np.ndarray | None,
        fitted: SlotFit | None,
    ) -> Estimate:
        return self._run(received, noise_var, usable, None)[0]

    def placed_frames(
        self,
        received: np.ndarray,
        noise_var: np.ndarray,
        usable: np.ndarray,
        present: np.ndarray,
        line_up: LineUp,
    ) -> tuple[Estimate, np.ndarray]:
        return self._run(received, noise_var, usable, present, line_up)

    def _run(
        self,
        received: np.ndarray,
        noise_var: np.ndarray | None,
        usable: np.ndarray | None,
        present: np.ndarray | None,
        line_up: LineUp | None = None,
    ) -> tuple[Estimate, np.ndarray]:
        (count, antennas), users = received.shape[:2], self.design.num_users
        dtype = np.complex64 if received.dtype in (np.complex64, np.float32) else complex
        noise = np.full((count, antennas), np.nan) if noise_var is None else noise_var
        result = Estimate(
            np.full((count, antennas, *self.design.channel_shape), np.nan, dtype),
            np.full((count, antennas, users), np.nan),
            np.zeros(count, bool),
            noise.astype(float),
        )
        delays, radio = np.zeros((count, users)), present is not None
        there = np.ones((count, users), bool) if present is None else present
        waiting = np.arange(count) if usable is None else np.flatnonzero(usable)
        while len(waiting):
            follower = self._follower
            run = waiting[: follower.left if follower else self._rest]
            frames = Frames(self._pilots.tones(received[run]), noise[run], self._time + run, there[run])
            rest = np.ones(len(run), bool)
            if follower:
                followed = follower(frames)
                rest = ~followed.trusted
                run, frames = run[: len(rest)], frames[: len(rest)]
                if noise_var is None and not follower.left and self._check_noise(follower):
                    rest[-1] |= not self._lacks_reference(frames[-1:], np.array([[follower.noise]]))[0]
            if rest.any():
                rows = run[rest]
                symbols = received[rows]
                if line_up:
                    symbols, delays[rows] = line_up(rows)
                    frames.tones[rest] = self._pilots.tones(symbols)
                self._hand_over(symbols, frames[rest], rows, result)
            if follower:
                self._accept(followed, run, result, delays)
            self._advance(frames, result.valid[run[-1]], result.channels[run[-1]], radio)
            waiting = waiting[len(run) :]
        self._time += count
        for values in (result.channels, result.error_variance, result.response_variance):
            values[~result.valid] = np.nan
        return result, delays

    def _check_noise(self, follower: Follower) -> bool:
        """Return whether "joint" is to see the last frame: only it can tell misfit from unknown noise.

        Misfit would raise the residuals, so they need few looks while they keep their checked level.
        """
        if (
            self._noise_frames == _NOISE_MEMORY
            and abs(follower.residual_noise - self._checked_noise) < _NOISE_STEADY * self._checked_noise
            and _SETTLED <= self._checked_age < follower.age < self._checked_age + _LONGEST_UNCHECKED
        ):
            return False
        self._checked_age, self._checked_noise = follower.age, follower.residual_noise
        return True

    @staticmethod
    def _accept(followed: Followed, run: np.ndarray, result: Estimate, delays: np.ndarray) -> None:
        rows, taken = (
            run[followed.trusted],
            followed if followed.trusted.all() else followed[followed.trusted],
        )
        for name in _FIELDS:
            getattr(result, name)[rows] = getattr(taken, name)
        result.valid[rows], delays[rows] = True, taken.delays

    def _lacks_reference(self, frames: Frames, noise: np.ndarray, doubt: float = 1.0) -> np.ndarray:
        """Return which SeUCE frames hold only noise on user 0's tones, while the others are strong.

        They must be `doubt` times stronger still where the (frames, antennas) `noise` is only an estimate.
        """
        if not self._sequential:
            return np.zeros(len(noise), bool)
        observation, arrived = self._pilots.observation, self._pilots.arrived(frames.tones)
        counts = observation.counts[0]
        others = (arrived / observation.gain)[:, 1:].mean(axis=1) * observation.gain[0]
        quiet = ~(arrived[:, 0] > noise.mean(axis=1) * (counts + 5 * np.sqrt(counts)))
        return ~frames.present[:, 0] | (quiet & (others > doubt * _MISSING * arrived[:, 0]))

    def _hand_over(self, received: np.ndarray, frames: Frames, rows: np.ndarray, result: Estimate) -> None:
        """Have "joint" estimate these frames, but for those that lack the user whom it needs."""
        given = not np.isnan(frames.noise).any()
        usable = ~self._lacks_reference(frames, frames.noise) if given else np.ones(len(rows), bool)
        found = self._joint.frames(received, frames.noise if given else None, usable, None)
        found.valid &= usable & np.isfinite(found.channels).all(axis=(1, 2, 3, 4))
        if not given:
            found.valid &= ~self._lacks_reference(frames, found.noise_var, doubt=2.0)
        for name in (*_FIELDS, "valid"):
            getattr(result, name)[rows] = getattr(found, name)
        for noise in found.noise_var[found.valid & np.isfinite(found.noise_var).all(axis=1)]:
            self._noise_frames = min(self._noise_frames + 1, _NOISE_MEMORY)
            self._noise += (noise - self._noise) / self._noise_frames

    def _advance(self, frames: Frames, valid: bool, channels: np.ndarray, radio: bool) -> None:
        """Move on after `frames`, the last of which gave these `channels`."""
        follower = self._follower
        if follower is None:
            self._rest -= len(frames.time)
        elif follower.lost:
            self._next_rest = 1 if follower.age >= _SETTLED else min(2 * self._next_rest, _LONGEST_REST)
            self._follower, self._rest = None, self._next_rest - 1
        elif not follower.left:
            follower.end_epoch(int(frames.time[-1]), self._margin * self._noise.mean())
        if self._follower is None and not self._rest:
            self._rest = 1
            if valid and self._noise_frames and channels.any():
                self._follower = Follower(
                    self._pilots, frames[-1:], channels.astype(complex), self._noise, radio
                )
