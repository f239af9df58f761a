"""Following one IRS–AP channel, from the frame that first showed it until it is lost."""

from dataclasses import dataclass

import numpy as np

from ...numerics import energy, hermitian, squared
from ...per_frame import PerFrame
from .links import Links, LinkSolver
from .magnitudes import Magnitudes
from .memory import IrsChannel, UserPowers
from .pilots import Pilots

_LONG_EPOCH, _LONGEST_EPOCH = 64, 512  # frames; the second only for a channel that has lasted eight of them
_RECENT = 128  # of an epoch's frames, the last, from which the users' powers are learnt
_EPOCH_CHANGE = 0.1  # in one epoch, of the error that one frame's measurement has
_PROBATION = 3  # frames that must fit before the channel is used
_WORTH = 0.8  # of one frame's error, which the kept channel's error and the misfit must stay below
_MOST_ERROR = 0.4  # of the channel's power, in one frame; beyond it the noise would hide a jump
_ROOM = 32  # spare tones, from which on they measure a frame's noise
_SLACK = 0.1  # by which the residual may exceed the noise for good
_OUTLIER, _USER_OUTLIER = 4.0, 5.0  # standard deviations
_ALLOWANCE, _ALARM = 0.5, 6.0  # standard deviations, for the sum over frames
_MISFIT_MEMORY = 32.0  # frames
_SPREAD, _BLIND_SPREAD = 1.0, 3.0  # samples, with and without user 0 to place the taps by


@dataclass
class Frames(PerFrame):
    """Usable frames.

    Attributes:
        tones: (frames, antennas, cells); noise: (frames, antennas), NaN where it is not given.
        time: (frames,), counting invalid frames too.
        present: (frames, K), all True unless a radio receiver has found otherwise.
    """

    tones: np.ndarray
    noise: np.ndarray
    time: np.ndarray
    present: np.ndarray


@dataclass
class Followed(PerFrame):
    """The arrays of an `Estimate`, the (frames, K) delays that were taken off, and which frames to use."""

    channels: np.ndarray
    error_variance: np.ndarray
    response_variance: np.ndarray
    noise_var: np.ndarray
    delays: np.ndarray
    trusted: np.ndarray


def _deviations(excess: np.ndarray, freedom: np.ndarray, noise_freedom: float) -> np.ndarray:
    """Return how unlikely a residual is, in standard deviations, by the cube root of a χ² variable."""
    freedom = freedom + 1  # a residual with hardly any freedom says little
    ratio = np.maximum(1 + excess / freedom, 0) / (1 + _SLACK)
    return 3 * (np.cbrt(ratio) - 1) / np.sqrt(1 / freedom + 1 / noise_freedom)


class Follower:
    """Frames are solved against a channel that is fixed for an epoch, and refine it at the epoch's end.

    Attributes:
        age: frames that have fitted so far.
        left: frames until the epoch's end.
        lost: the frames have stopped fitting.
        noise: the σ² that is used where a frame does not bring its own.
        residual_noise: the σ² that the residuals show, misfit included.
    """

    def __init__(
        self, pilots: Pilots, first: Frames, channels: np.ndarray, noise: np.ndarray, radio: bool
    ) -> None:
        """Start from one frame, its (antennas, K, L, M + 1) estimate and its (antennas,) noise."""
        self._pilots, self._radio = pilots, radio
        antennas, users, taps, columns = channels.shape
        # Antennas are scaled to equal noise, unless chance in measuring it can explain the difference.
        unequal = noise.max() > 2 * noise.min() > 0
        self._balance = np.sqrt(noise.mean() / noise) if unequal else np.ones(antennas)
        self.noise, self._noise_freedom = float(noise.mean()), 4.0
        self.residual_noise = self.noise
        channels = channels * self._balance[:, None, None, None] * first.present[0, :, None, None]
        cascaded = channels[..., 1:].transpose(3, 0, 2, 1).reshape(columns - 1, antennas * taps, users)
        shared = np.linalg.eigh(cascaded @ hermitian(cascaded))[1][..., -1]
        self._irs = IrsChannel(shared, pilots.response)
        gains = squared(cascaded).sum(axis=1).T / energy(self._irs.taps)
        powers = np.hstack([gains, squared(channels[..., 0]).swapaxes(0, 1).reshape(users, -1)])
        self._powers = UserPowers(
            powers * antennas / (powers.sum(axis=1, keepdims=True) + 1e-300), columns - 1
        )

        self._magnitudes = Magnitudes(users, columns - 1)
        self.age, self.left, self.lost = 0, 1, False
        self._time, self._failures, self._suspicion = int(first.time[0]), 0, 0.0
        self._misfit, self._misfit_freedom = np.zeros(users), np.zeros(users)
        self._pending: list[tuple[Links, np.ndarray]] = []
        self._solver = LinkSolver(pilots, self._irs, self._powers.prior())
        for _ in range(2):  # the second pass no longer takes the channel for unknown
            links = self._solve(first, place=False)[0]
            information = self._solver.evidence(links, first.present)[0] * links.dilution
            self._irs.start(information, self._solver.shares)
            self._solver = LinkSolver(pilots, self._irs, self._powers.prior())

    def _solve(self, frames: Frames, place: bool) -> tuple[Links, np.ndarray, float]:
        """Return the links, the delays, and the degrees of freedom behind the noise that was assumed."""
        pilots, elapsed = self._pilots, frames.time - self._time
        tones = frames.tones if (self._balance == 1).all() else frames.tones * self._balance[:, None]
        arrived, delays = pilots.arrived(tones), np.zeros(frames.present.shape)
        least = 1e-10 * arrived.sum(axis=1) / tones.shape[-1]  # for the sake of rounding
        noise = (frames.noise * self._balance**2).mean(axis=1)
        given = not np.isnan(noise).any()
        noise = np.maximum(noise if given else self.noise, least)
        freedom = np.inf if given else self._noise_freedom
        if self._radio:
            freedom = pilots.num_carriers * tones.shape[1]  # of one symbol of the gap
        if place:
            spread = np.where(frames.present[:, 0], _SPREAD, _BLIND_SPREAD)
            delays = pilots.timing.find(tones, *self._solver.templates(arrived, noise, elapsed), spread)
            delays *= frames.present
            tones = pilots.timing.take_off(tones, delays)
        reduced, room = pilots.reduce(tones), pilots.spare.sum() * tones.shape[1]
        if room >= _ROOM and (self._radio or not given):
            outside = arrived.sum(axis=1) * tones.shape[1] - energy(reduced).sum(axis=1)
            noise, freedom = np.maximum(outside / room, least), room
        return self._solver(reduced, arrived, noise, elapsed), delays, freedom

    def _judge(self, links: Links, present: np.ndarray, noise_freedom: float) -> np.ndarray:
        """Return which frames fit, as far as the frame at which the channel is lost."""
        excess, freedom = links.excess * present, links.freedom * present
        overall = _deviations(excess.sum(axis=1), freedom.sum(axis=1), noise_freedom)
        fits = (overall < _OUTLIER) & (_deviations(excess, freedom, noise_freedom) < _USER_OUTLIER).all(
            axis=1
        )
        for index, deviation in enumerate(np.minimum(overall, _OUTLIER).tolist()):
            # A jump that is too small to show in one frame adds up over several.
            self._suspicion = max(self._suspicion + deviation - _ALLOWANCE, 0.0)
            self._failures = 0 if fits[index] else self._failures + 1
            if self._suspicion > _ALARM or self._failures > (self.age >= _PROBATION):
                self.lost, fits[index] = True, False
                return fits[: index + 1]
        return fits

    def __call__(self, frames: Frames) -> Followed:
        """Solve at most `left` frames. The result ends early if the channel is lost."""
        links, delays, noise_freedom = self._solve(frames, self._radio)
        fits = self._judge(links, frames.present, noise_freedom)
        links, frames, solver = links[: len(fits)], frames[: len(fits)], self._solver
        self._pending.append((links if fits.all() else links[fits], frames.present[fits]))
        self.left -= len(fits)

        elapsed, gain = frames.time - self._time, self._pilots.observation.gain
        # A user's lasting misfit, as the energy of a channel that would cause it.
        excess = self._misfit - np.sqrt(self._misfit_freedom)
        missed = np.maximum(excess, 0) / (self._misfit_freedom + 1) * links.noise * self._pilots.ranks / gain
        refined, saved = solver.refined(links, self._magnitudes)
        errors = solver.errors(links, saved, elapsed)
        errors[1] += missed[:, None]
        error = solver.irs_error[0] + elapsed * solver.irs_error[1]
        share = (missed * frames.present).sum(axis=1) / links.level.sum(axis=1)
        single = self._irs.single
        trusted = fits & (error + share < _WORTH * single) & (single < _MOST_ERROR)
        scale = self._balance[:, None] ** 2
        return Followed(
            solver.channels(refined, 1 / self._balance),
            errors[0] / scale,
            errors[1] / scale,
            (links.noise - links.leak)[:, :1] / scale.T,
            delays[: len(fits)],
            trusted & (self.age >= _PROBATION),
        )

    def end_epoch(self, time: int, most_noise: float) -> None:
        """Learn from the epoch's frames, the last of which came at `time`."""
        parts, present = zip(*self._pending, strict=True)
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        links = parts[0] if len(parts) == 1 else Links(*map(np.concatenate, fields))
        counted, self._pending = np.concatenate(present), []
        if count := len(counted):
            solver, irs = self._solver, self._irs
            information, gradient = solver.evidence(links, counted)
            irs.compare(information * links.dilution / count, solver.shares)
            irs.update(information, gradient, solver.shares, count, time - self._time)
            self._powers.remember(solver.powers(links[-_RECENT:]), counted[-_RECENT:])
            self._magnitudes.remember(*solver.marginals(links[-_RECENT:]), counted[-_RECENT:])
            keep, freedom = np.exp(-count / _MISFIT_MEMORY), links.freedom * counted
            self._misfit = keep * self._misfit + (links.excess * counted).sum(axis=0)
            self._misfit_freedom = keep * self._misfit_freedom + freedom.sum(axis=0)
            self._learn_noise(links, freedom, keep, most_noise)
            self.age, self._time = self.age + count, time
            self._solver = LinkSolver(self._pilots, irs, self._powers.prior())
        steady = _EPOCH_CHANGE * self._irs.single / (self._irs.change + 1e-300)
        longest = min(max(self.age // 8, _LONG_EPOCH), _LONGEST_EPOCH)
        self.left = int(max(1, min(self.age // 2, steady, longest)))

    def _learn_noise(self, links: Links, freedom: np.ndarray, keep: float, most: float) -> None:
        noise = links.noise - links.leak
        weights = freedom * (noise / links.noise) ** 2
        measured = noise + links.noise * links.excess / np.maximum(links.freedom, 1e-9)
        before = keep * self._noise_freedom
        self._noise_freedom = before + weights.sum()
        fresh = float((weights * measured).sum())
        self.residual_noise = (before * self.residual_noise + fresh) / self._noise_freedom
        learnt = (before * self.noise + fresh) / self._noise_freedom
        self.noise = float(min(max(learnt, self.noise / 4), most))
