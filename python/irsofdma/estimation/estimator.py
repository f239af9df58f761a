"""The one way into every estimation method."""

from typing import Any

import numpy as np

from .. import checks
from ..numerics import energy
from ..training.design import TrainingDesign, as_design
from .bayes.learner import BayesEstimator
from .ls.siuce import SlotFit
from .ls.solver import least_squares
from .result import Estimate

METHODS = ("ls", "mmse", "joint")
_CHUNK_VALUES = 1 << 18  # frames are taken in runs that stay in the processor's cache


def checked_noise(noise_var: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    if noise_var is None:
        return None
    noise = checks.numeric_array("noise_var", noise_var, "iuf").astype(float)
    if not (np.isfinite(noise) & (noise >= 0)).all():
        raise checks.refuse(
            "noise_var", noise_var, "use a finite number of at least 0, or None to measure it"
        )
    try:
        return np.broadcast_to(noise, shape)
    except ValueError:
        raise ValueError(f"noise_var has shape {noise.shape}: use one number, or shape {shape}") from None


class Estimator:
    """Estimates frame after frame. "mmse" and "joint" keep learning from one call to the next.

    The result does not depend on how the frames are divided among calls. See `estimate` for the arguments.
    """

    def __init__(
        self, design: TrainingDesign, method: str = "ls", user_taps: int | None = None, num_antennas: int = 1
    ) -> None:
        self.design = as_design(design)
        self.num_antennas = checks.antennas(num_antennas)
        if user_taps is not None:
            user_taps = checks.integer("user_taps", user_taps, 1, self.design.num_taps)
        self._user_taps, self.method = user_taps, ""
        self.set_method(method)

    def set_method(self, method: str) -> None:
        """Change the method for the frames that follow. Another method starts learning afresh."""
        method, bayes = checks.choice("method", method, METHODS), None
        if method == self.method:
            return
        if method != "ls":
            bayes = BayesEstimator(self.design, method == "joint", self._user_taps, self.num_antennas)
        self.method, self._bayes = method, bayes

    def __call__(self, received: Any, noise_var: Any = None) -> Estimate:
        received = checks.numeric_array("received", received)
        antennas = (self.num_antennas,) if self.num_antennas > 1 else ()
        trailing = (*antennas, *self.design.tones.shape)
        if received.shape[-len(trailing) :] != trailing:
            axes = "antennas, slots, fft_len" if antennas else "slots, fft_len"
            raise ValueError(
                f"received has shape {received.shape}: its last axes must be ({axes}) = {trailing}"
            )
        leading = received.shape[: -len(trailing)]
        noise = checked_noise(noise_var, leading + antennas)
        result = self.frames(
            received.reshape(-1, self.num_antennas, *self.design.tones.shape),
            None if noise is None else noise.reshape(-1, self.num_antennas),
        )
        return Estimate(
            result.channels.reshape(*leading, *antennas, *self.design.channel_shape),
            result.error_variance.reshape(*leading, *antennas, self.design.num_users),
            result.valid.reshape(leading),
            result.noise_var.reshape(leading + antennas),
        )

    def frames(
        self,
        received: np.ndarray,
        noise_var: np.ndarray | None,
        usable: np.ndarray | None = None,
        fitted: SlotFit | None = None,
    ) -> Estimate:
        """Estimate (frames, antennas, slots, N), keeping the antenna axis.

        A receiver passes on what it has found: which frames are `usable`, being finite and not silent, and
        the slots as it has `fitted` them.
        """
        dtype = np.dtype(np.complex64 if received.dtype in (np.complex64, np.float32) else complex)
        count, antennas = received.shape[:2]
        result = Estimate(
            np.empty((count, antennas, *self.design.channel_shape), dtype),
            np.empty((count, antennas, self.design.num_users)),
            np.ones(count, bool) if usable is None else usable.copy(),
            np.empty((count, antennas)),
        )
        solver = least_squares(self.design, dtype)
        step = max(4, _CHUNK_VALUES // (antennas * self.design.tones.size) // 4 * 4)
        with np.errstate(all="ignore"):  # bad frames are found by their results
            for first in range(0, count, step):
                run = slice(first, first + step)
                symbols = np.require(received[run], dtype, ["C", "A"]).reshape(-1, *self.design.tones.shape)
                rows = slice(first * antennas, (first + step) * antennas)
                noise = None if noise_var is None else noise_var[run].ravel()
                part = solver(symbols, noise, fitted and (fitted[0][rows], fitted[1][rows]))
                good = part.valid
                if usable is None:
                    power = energy(symbols.reshape(len(symbols), -1))
                    good = good & np.isfinite(power) & (power > 0)
                result.valid[run] &= good.reshape(-1, antennas).all(axis=1)
                result.channels[run].reshape(part.channels.shape)[...] = part.channels
                result.error_variance[run] = part.error_variance.reshape(-1, antennas, self.design.num_users)
                result.noise_var[run] = part.noise_var.reshape(-1, antennas)
        if bayes := self._bayes:
            bayes.refine(received, result, noise_var is not None)
        if not result.valid.all():
            for values in (result.channels, result.error_variance):
                values[~result.valid] = np.nan
        return result


def estimate(
    design: TrainingDesign,
    received: Any,
    method: str = "ls",
    noise_var: Any = None,
    user_taps: int | None = None,
    num_antennas: int = 1,
) -> Estimate:
    """Estimate every user's direct and cascaded channel.

    Args:
        received: complex (..., slots, N), after prefix removal and the unitary DFT.
        method: "ls" as in the paper; "mmse", regularised; or "joint", in which all users refine the common
            IRS–AP channel. The last two learn tap powers from the frames, taken in order.
        noise_var: σ² per complex sample, one number or one per frame; None to measure it.
        user_taps: L2, the taps of each user–IRS link, for "joint"; by default 1.
        num_antennas: above 1, `received` is (..., antennas, slots, N).
    """
    return Estimator(design, method, user_taps, num_antennas)(received, noise_var)
