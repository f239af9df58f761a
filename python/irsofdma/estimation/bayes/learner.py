"""The learning estimators on a stream of frames: scaling, the noise, and what is remembered."""

import warnings
from copy import copy, deepcopy

import numpy as np

from ... import checks
from ...numerics import diagonal
from ...training.design import TrainingDesign
from ..ls.frames import LeastSquaresMethod
from ..ls.siuce import SlotFit
from ..ls.solver import least_squares
from ..method import Method, Traits
from ..misfit import MisfitWarning
from ..result import Estimate
from .arrivals import Arrivals, Meter
from .batch import Batch, Fit
from .mmse_orthogonal import OrthogonalSequential, is_orthogonal
from .mmse_seuce import Sequential
from .mmse_siuce import Shrinkage
from .model_choice import ChosenJoint
from .noise_from_rank import RankNoise
from .pilot_operator import Observation
from .residuals import Residuals
from .sizes import check_model
from .surprise import Surprise

_EPOCH = 32  # memory changes after frames 1, 2, 4, ... 32, 64, 96, ..., however the frames arrive
_STEADY_AFTER, _LONG_EPOCH = 1024, 128  # in a long stream, so that the work for each epoch counts less
_MOST_ACROSS_EPOCHS = 256  # frames in one batch, which then still fits the processor's cache
_TRUSTED_FREEDOM = 16  # a noise measurement with this many degrees of freedom stands on its own
_MOST_MISSED = 2.0  # of a channel's energy, as for an estimate that has nothing to do with it
_DISTURBING = 0.5  # of what noise as strong as a misfit would do; measured on links with echoes
_NOISE_MEMORY = 64.0  # degrees of freedom
_MOST_SAY = 3.0  # bounds the weight of a frame whose noise came out far below the others'

_LINK_REMEDIES = {  # by whether the method is joint, and whether it learns the links' taps
    **dict.fromkeys(
        [(False, False), (False, True)], 'the users\' links to the surface have echoes: use "joint"'
    ),
    (True, False): "a looser model stands in. Raise user_taps, or leave it out",
    (True, True): "no number of user taps fits, so a looser model stands in. More slots make that better",
}


def _scaled(channels: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Multiply (frames, antennas, K, L, M + 1) by (frames, 1, K), in real numbers of its own precision."""
    parts = np.ascontiguousarray(channels).view(channels.real.dtype)
    return (parts * factors.astype(parts.dtype)[..., None, None]).view(channels.dtype)


def _with_own_memory(fitter: Shrinkage | Sequential) -> Shrinkage | Sequential:
    """Return a fitter that shares the large tables, but not what this one goes on to learn."""
    twin = copy(fitter)
    twin.direct, twin.common, twin.links = deepcopy((fitter.direct, fitter.common, fitter.links))
    return twin


class BayesEstimator(Method):
    """Refines least-squares results by "mmse" or "joint"."""

    def __init__(self, design: TrainingDesign, user_taps: int | None, num_antennas: int) -> None:
        super().__init__(design, user_taps, num_antennas)
        joint = self.traits.shares_irs_link
        self._start = LeastSquaresMethod(design, user_taps, num_antennas)
        self._observation = Observation(design)
        solver = least_squares(design, np.dtype(complex))
        self._meter = Meter(design, self._observation)
        self._room = solver.freedom
        # On SeUCE's spare tones least squares finds too little noise at low SNR, and the passes at high SNR.
        self._floored = not self._room and user_taps in (None, 1)
        self._rank, self._joint = user_taps, joint
        self._tap_error = (
            solver.combs.column_error[1:].mean() * diagonal(solver.combs.tap_covariance).real.mean()
        )
        self._by_rank = not self._room and len(solver.combs.models) == design.num_users
        if joint and (user_taps or 1) >= min(design.num_users, design.num_taps):
            self._by_rank = False
        self._fitter: Shrinkage | Sequential
        # Only "joint" shares anything between antennas; "mmse" takes each as a frame of its own.
        self._antennas = num_antennas if joint else 1
        if joint:
            check_model(design, user_taps or 1, num_antennas)
            self._choice = ChosenJoint(design, self._observation, user_taps, num_antennas)
            self._fitter = self._choice.joint
        elif design.scheme == "seuce" and design.num_users > 1:
            if user_taps not in (None, 1):
                raise checks.refuse(
                    "user_taps", user_taps, 'with SeUCE only method="joint" models several taps'
                )
            check_model(design, 1, 1)
            if is_orthogonal(design):
                self._fitter = OrthogonalSequential(self._observation)
            else:
                self._fitter = Sequential(self._observation, 1, 1)
        else:
            self._fitter = Shrinkage(solver.combs, self._observation.band)
        if not joint:
            self._surprise, self._unlearnt = Surprise(solver.combs), _with_own_memory(self._fitter)
        self._run = max(1, (1 << 21) // self._fitter.values_per_frame)
        name = "joint" if joint else "mmse"
        self._warn_of_links = MisfitWarning(name, _LINK_REMEDIES[joint, user_taps is None])
        self._warn_of_taps = MisfitWarning(name, "raise num_taps, or leave the outer carriers empty")
        self._from_rank: RankNoise | None = None
        self._seen = 0
        self._pending: list[tuple[np.ndarray, ...]] = []
        self._noise: tuple[np.ndarray, float] | None = None

    def _rank_noise(self) -> RankNoise | None:
        """Return what measures the noise in a design that has no room for it; None if nothing can."""
        users, taps, _ = shape = self._observation.shape
        if self._joint:  # which must notice links that are longer than it was told
            return RankNoise(shape, None)
        problem = 'method="mmse" needs the noise, and this design has no room to measure it, so '
        if (self._rank or 1) >= min(users, taps):
            warnings.warn(
                f"{problem}the estimate is least squares; give noise_var, or add a slot", stacklevel=6
            )
            return None
        if self._rank is None:
            assumed = f"user–IRS links are taken to have fewer than {min(users, taps)} taps"
            warnings.warn(f"{problem}{assumed}; give noise_var or user_taps to be sure", stacklevel=6)
        return RankNoise(shape, self._rank)

    def _batch(self, arrivals: Arrivals, channels: np.ndarray, noise: np.ndarray, given: bool) -> Batch:
        observation = self._observation
        arrived = arrivals.energy.mean(axis=1)
        least = np.nan_to_num(noise) * (self._floored and not given and not self._by_rank)
        weight = np.inf if given or self._room >= _TRUSTED_FREEDOM else float(self._room)
        if np.isfinite(weight) and self._noise:
            remembered, frames = self._noise
            noise, weight = (
                (np.nan_to_num(noise) * weight + remembered * frames) / (weight + frames),
                weight + frames,
            )
        elif np.isnan(noise).any():
            noise = np.tile(0.03 * np.median(arrived / observation.counts, axis=1)[:, None], self._antennas)
        floor = noise.mean(axis=1, keepdims=True) * observation.counts
        signal = np.maximum(arrived - floor, floor / np.sqrt(observation.counts * self._antennas))
        level = np.maximum(signal, 1e-20 * arrived.max(axis=1, keepdims=True)) / observation.gain
        scale, tones = 1 / np.sqrt(level)[:, None], arrivals.tones
        return Batch(
            tones * scale[..., observation.owners] if tones.size else tones,
            _scaled(channels, scale),
            level,
            noise,
            np.full(len(level), weight),
            least,
            (arrived / level).sum(axis=1)[:, None, None] / len(observation.cells),
            arrivals.outside / level[:, None],
        )

    def _next_boundary(self) -> int:
        """Return the number of frames after which the present epoch ends."""
        if self._seen < _EPOCH:
            return 1 << self._seen.bit_length()
        epoch = _EPOCH if self._seen < _STEADY_AFTER else _LONG_EPOCH
        return (self._seen // epoch + 1) * epoch

    def _remember(self, fit: Fit) -> None:
        self._pending.append((fit.direct, fit.common, fit.links, fit.residual, fit.freedom, fit.noise))
        boundary = self._next_boundary()
        self._seen += len(fit.noise)
        if self._seen < boundary:
            return
        direct, common, links, residual, freedom, noise = map(
            np.concatenate, zip(*self._pending, strict=True)
        )
        self._pending = []
        for memory, own in (
            (self._fitter.direct, direct),
            (self._fitter.common, common),
            (self._fitter.links, links),
        ):
            memory.remember(own)
        if freedom.any():
            self._remember_noise(residual, freedom, noise)
        if self._from_rank:
            self._from_rank.end_epoch()
        if self._joint:
            self._choice.end_epoch(self._seen)

    def _remember_noise(self, residual: np.ndarray, freedom: np.ndarray, noise: np.ndarray) -> None:
        """Pool (frames, antennas) measurements by their information, freedom / noise²."""
        unit = np.median(noise, axis=0) + 1e-300
        weights = np.minimum(unit / (noise + 1e-300), _MOST_SAY) ** 2
        total, weight = (residual * weights).sum(axis=0), (freedom * weights).sum(axis=0)
        if self._noise:
            before, told = self._noise
            kept = (
                min(told, max(_NOISE_MEMORY - weight.mean(), 0)) * np.minimum(unit / before, _MOST_SAY) ** 2
            )
            total, weight = total + kept * before, weight + kept
        # A measurement near or below zero says only that the noise is small; it keeps a part of its spread.
        level = np.maximum(total / weight, unit * np.minimum(0.3 / np.sqrt(weight), 0.5))
        self._noise = level, float(min(_NOISE_MEMORY, np.mean(weight * np.minimum(level / unit, 1) ** 2)))

    def frames(
        self,
        received: np.ndarray,
        noise_var: np.ndarray | None,
        usable: np.ndarray | None,
        fitted: SlotFit | None,
    ) -> Estimate:
        result = self._start.frames(received, noise_var, usable, fitted)
        if result.valid.any():
            with_tones = not isinstance(self._fitter, Shrinkage)
            arrivals = self._meter(received, result.channels.dtype, fitted, self._antennas, with_tones)
            self._refine(arrivals, result, noise_var is not None)
        return result

    def _epoch_by_epoch(self, batch: Batch) -> Fit:
        """Fit and remember a batch that may reach across epochs. A surprising frame is fitted afresh."""
        fits, start = [], self._seen
        while self._seen - start < len(batch.level):
            part = batch[self._seen - start : self._next_boundary() - start]
            fits.append(fit := self._fitter(part))
            if len(rows := self._surprise(part, fit)):
                fit[rows] = self._unlearnt(part[rows])
            self._remember(fit)
        return Fit(*map(np.concatenate, zip(*(vars(fit).values() for fit in fits), strict=True)))

    def _fit(self, batch: Batch) -> Fit:
        """Fit the frames, and add to `response_variance` what their residuals show the model to miss."""
        if self._joint:
            fit, left, soft = self._choice(batch)
            self._fitter = self._choice.joint
        else:
            fit, soft = self._epoch_by_epoch(batch), np.zeros(len(batch.level), bool)
            left = Residuals(self.design, self._observation, self._fitter, batch, fit)
        # What is missed also disturbs the fit, as noise does. Joint's misfit goes to the soft fit.
        disturbed = _DISTURBING * fit.response_variance * left.on_each_tone(True) / left.own_noise
        unfitted = left.missed(True) * left.own_freedom / self._observation.counts
        missed = np.minimum((unfitted + disturbed) * (not self._joint) + left.missed(False), _MOST_MISSED)
        fit.response_variance += missed * ~soft[:, None, None]
        if self._warn_of_links.pending and self._warn_of_taps.pending:
            for warn, own in ((self._warn_of_links, True), (self._warn_of_taps, False)):
                if own and self._joint and not self._choice.in_doubt:
                    continue  # a single frame may only have ended in a local optimum
                warn(left.clear(own).mean(axis=(1, 2)), np.ones(len(soft)))
                if not warn.pending:
                    break
        return fit

    def _refine(self, arrivals: Arrivals, result: Estimate, noise_given: bool) -> None:
        """Replace the valid frames of `result`, which has an antenna axis, in place."""
        valid = np.flatnonzero(np.repeat(result.valid, result.channels.shape[1] // self._antennas))
        channels, error, in_band, noise = (
            values.reshape(-1, self._antennas, *values.shape[2:])
            for values in (
                result.channels,
                result.error_variance,
                result.response_variance,
                result.noise_var,
            )
        )
        by_rank = self._by_rank and not noise_given
        if by_rank and len(valid):
            self._from_rank = self._from_rank or self._rank_noise()
            if self._from_rank is None:
                return
            noise_given = self._joint
        # Where no noise is remembered, only the fit itself has to go epoch by epoch.
        across = isinstance(self._fitter, Shrinkage) and not by_rank
        while len(valid):
            most = _MOST_ACROSS_EPOCHS if across else self._next_boundary() - self._seen
            frames, valid = np.split(valid, [min(most, self._run)])
            tested = np.ones(len(frames), bool)
            if by_rank and self._from_rank:
                power, tested = self._from_rank(channels[frames].astype(complex))
                noise[frames] = power / self._tap_error
            batch = self._batch(arrivals[frames], channels[frames], noise[frames], noise_given)
            fit = self._fit(batch)
            # Where the links may be as long as the channel, what passed for noise may be signal.
            fit.channels[~tested] = batch.least_squares[~tested]
            in_band[frames] = fit.response_variance * batch.level[:, None]
            channels[frames] = _scaled(fit.channels, np.sqrt(batch.level)[:, None])
            error[frames], noise[frames] = fit.error_variance * batch.level[:, None], fit.noise
            if self._joint:
                self._remember(fit)


class MmseMethod(BayesEstimator):
    traits = Traits(remembers=True)


class JointMethod(BayesEstimator):
    traits = Traits(remembers=True, shares_irs_link=True)
