"""Choosing the model of `joint`: how many taps the users' links have, or that no such number fits."""

from dataclasses import fields

import numpy as np

from ...numerics import hermitian, squared
from ...training.design import TrainingDesign
from .batch import Batch, Fit
from .joint import Joint
from .one_tap_joint import joint_model
from .pilot_operator import Observation
from .residuals import Residuals
from .sizes import MAX_MODEL_VALUES, model_values, tones_needed
from .soft_fit import SoftFit

_MOST_USER_TAPS = 4
_LEAST_SPARE = 6  # tones of a SeUCE user, without which a wrong number of taps would seem to fit
_TRIAL_FRAMES, _TRIAL_STEPS = 2, 8
_GROSS = 3.0  # times the noise; frames like those with such a residual are first fitted only roughly
_LONGEST_PAUSE = 1024  # frames between trials that fail
_DEVIATIONS, _DEVIATIONS_IN_DOUBT = 4.0, 1.0  # of a residual, from which the model does not fit
_LEAST_MISFIT = 0.15  # of the noise; less does no harm, and may come from a noise level that is a little off
_MOST_EQUATIONS = 1024  # of the soft fit; past them least squares stands in


def _exceeds(ratio: np.ndarray, freedom: np.ndarray, deviations: float) -> np.ndarray:
    freedom = np.maximum(freedom, 1)
    return ratio > 1 + np.maximum(deviations / np.sqrt(freedom) + 6 / freedom, _LEAST_MISFIT)


class ChosenJoint:
    """Fits the cascaded model, and softly instead where a frame's residual shows that it does not hold.

    Attributes:
        joint: the present model. Unless `user_taps` is given, it grows while it keeps failing.
        in_doubt: whether it did not fit the last epoch's frames as a whole, or the very first frame.
    """

    def __init__(
        self, design: TrainingDesign, observation: Observation, user_taps: int | None, num_antennas: int
    ) -> None:
        self._design, self._observation, self._antennas = design, observation, num_antennas
        self._soft = SoftFit(design, observation)
        self.joint = self._model(user_taps or 1)
        self._orders = [] if user_taps else list(filter(self._can_tell, range(2, _MOST_USER_TAPS + 1)))
        self._recent: Batch | None = None
        self._ratios: list[np.ndarray] = []
        self.in_doubt, self._gross, self._next_trial = False, False, 0

    def _model(self, user_taps: int) -> Joint:
        return joint_model(self._observation, user_taps, self._antennas, self._design.scheme == "siuce")

    def _can_tell(self, user_taps: int) -> bool:
        design = self._design
        enough = (
            self._observation.counts.min() >= tones_needed(design, user_taps, self._antennas) + _LEAST_SPARE
        )
        return bool(
            user_taps < min(design.num_users, design.num_taps)
            and (enough or design.scheme == "siuce")
            and model_values(design, user_taps, self._antennas) <= MAX_MODEL_VALUES
        )

    def _ratio(self, model: Joint, batch: Batch, fit: Fit) -> tuple[np.ndarray, np.ndarray]:
        return Residuals(self._design, self._observation, model, batch, fit).own_ratio()

    def _try_more_taps(self, batch: Batch, seen: int, before: float) -> None:
        """Adopt the fewest taps that leave only noise in these frames; stop where another helps little."""
        self._next_trial = seen + min(3 * seen + 4, _LONGEST_PAUSE)
        present = self.joint.model.sizes[2]
        for user_taps in (order for order in self._orders if order > present):
            model = self._model(user_taps)
            ratio, freedom = self._ratio(model, batch, model(batch, _TRIAL_STEPS, restarts=1))
            if not _exceeds(ratio, freedom, _DEVIATIONS - 1).all():
                self.joint, self.in_doubt, self._gross = model, False, False
                return
            if ratio.min() - 1 > (before - 1) / 2:
                break
            before = ratio.min()
        if self._orders and present > 1:  # no number fits, and one tap shows the misfit soonest
            self.joint = self._model(1)

    def end_epoch(self, seen: int) -> None:
        """Judge the frames since the last call, after `seen` frames in all."""
        ratio, freedom = np.concatenate(self._ratios, axis=1)
        self.in_doubt = bool(_exceeds(np.median(ratio), freedom.sum(), _DEVIATIONS))
        self._gross = bool(np.median(ratio) > _GROSS)
        clear = np.mean(_exceeds(ratio, freedom, _DEVIATIONS - 1)) > 0.5
        if clear and self._recent is not None and seen >= self._next_trial:
            self._try_more_taps(self._recent, seen, np.median(ratio))
        self._recent, self._ratios = None, []

    def _keep(self, batch: Batch) -> None:
        parts = [batch] if self._recent is None else [self._recent, batch]
        arrays = (np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(batch))
        self._recent = Batch(*arrays)[-_TRIAL_FRAMES:]

    def _known(self, cascaded: np.ndarray, user: int) -> np.ndarray:
        """Return (L, M): what the other SiUCE users' (K, L, M) channels have in common."""
        others = np.delete(cascaded, user, axis=0).transpose(2, 1, 0)
        return (others @ np.linalg.eigh(hermitian(others) @ others)[1][..., -1:])[..., 0].T

    def _soften(self, batch: Batch, fit: Fit, frame: int, missed: np.ndarray) -> None:
        noise, (users, taps, columns) = 1 / batch.precision(fit.noise)[frame], self._observation.shape
        if min(self._observation.counts.max(), taps * columns) > _MOST_EQUATIONS:
            moved = squared(fit.channels[frame] - batch.least_squares[frame]).sum(axis=(-2, -1))
            fit.channels[frame] = batch.least_squares[frame]
            fit.error_variance[frame] += moved
            fit.response_variance[frame] += moved
            return
        for antenna, user in np.ndindex(self._antennas, users):
            place, cascaded = (
                (frame, antenna, user),
                batch.least_squares[frame, antenna, ..., 1:].astype(complex),
            )
            if self._design.scheme == "siuce" and users > 1:
                known, shifted = self._known(cascaded, user), True
            else:
                known, shifted = (fit.channels[frame, antenna, 0, :, 1:] if user else cascaded[0]), user > 0
            fit.channels[place], fit.error_variance[place], fit.response_variance[place] = self._soft(
                user, batch.tones[frame, antenna], noise[antenna, user], known, shifted, missed[antenna, user]
            )

    def _cascaded(self, batch: Batch) -> Fit:
        if not self._gross:
            return self.joint(batch)
        fit = self.joint.roughly(batch)
        if len(hopeful := np.flatnonzero(~_exceeds(*self._ratio(self.joint, batch, fit), 2 * _DEVIATIONS))):
            fit[hopeful] = self.joint(batch[hopeful])
        return fit

    def _misfits(self, batch: Batch, fit: Fit) -> tuple[Residuals, np.ndarray]:
        """Return the fit's residuals, and in which frames they are beyond chance."""
        left = Residuals(self._design, self._observation, self.joint, batch, fit)
        wrong = _exceeds(*left.own_ratio(), _DEVIATIONS_IN_DOUBT if self.in_doubt else _DEVIATIONS)
        if self._design.scheme == "seuce":  # where one user's misfit does much harm, and hides among others
            each = left.own / (left.own_noise * np.maximum(left.own_freedom, 1))
            wrong |= _exceeds(each, left.own_freedom, 2 * _DEVIATIONS).any(axis=(1, 2))
            # With no tone to spare, misfit shows only in links that are larger than their prior allows.
            large = fit.residual > (_GROSS + 1) * fit.noise * np.maximum(fit.freedom, 4)
            wrong |= large.any(axis=1)
        return left, wrong & np.isinf(batch.noise_weight)  # noise that is still being learnt proves nothing

    def _only_stuck(self, batch: Batch) -> np.ndarray:
        """Return where the model holds after all. With a weak user 0, SeUCE's steps often end too early."""
        if self._design.scheme == "siuce" or not len(batch.level):
            return np.zeros(len(batch.level), bool)
        return ~self._misfits(batch, self.joint.roughly(batch))[1]

    def _first_frame(self, batch: Batch) -> None:
        """Choose the model at once, so that a single frame gains too."""
        self._next_trial = 1
        left, wrong = self._misfits(batch, self.joint(batch, _TRIAL_STEPS, restarts=1))
        if wrong.all() and not self._only_stuck(batch).any():
            self.in_doubt = True
            self._try_more_taps(batch, 0, left.own_ratio()[0].min())

    def __call__(self, batch: Batch) -> tuple[Fit, Residuals, np.ndarray]:
        """Return the fit, what the cascaded model left, and which frames were fitted softly."""
        if not self._next_trial:
            self._first_frame(batch)
        fit = self._cascaded(batch)
        left, wrong = self._misfits(batch, fit)
        ratios, suspects = np.array(left.own_ratio()), np.flatnonzero(wrong)
        stuck = suspects[self._only_stuck(batch[suspects])]
        ratios[0, stuck], ratios[0, np.isfinite(batch.noise_weight)], wrong[stuck] = 1, 1, False
        missed = left.missed(True) + left.missed(False)
        missed += missed.mean(axis=2, keepdims=True) + left.noise
        for frame in np.flatnonzero(wrong):
            self._soften(batch, fit, frame, missed[frame])
        self._ratios.append(ratios)
        self._keep(batch)
        return fit, left, wrong
