"""Choosing each user's modulation and code for a plan, from an estimate and its stated error.

A user who puts the power p on a tone, whose response under the plan's θ is estimated as ĥ, is promised

    SNR = p s² |ĥ|² / (σ² + p v),    summed over the antennas.

v is the response's stated error. It counts as noise, because the receiver equalises with an estimate too.
s is the share of the estimate's energy that is not error: θ was fitted to the error as well, so |ĥ|²
alone promises too much.

The SNR that the packet meets is taken to be normal in decibels. Its spread follows from v. The channel may
also change before the plan acts, so each estimate is used to check the promise of the plan then in force.
The median of the recent shortfalls lowers the SNR, and their scatter widens the spread; a rare jump moves
neither. The user gets the rate with the highest

    bytes in a packet × (1 − expected loss)².

Without the square, that is what arrives on average. With it a loss counts twice, which saves many packets
for little rate. One lost packet spoils a file, so a user who sends one gets only rates that lose almost
none, or else the safest.
"""

import warnings
from collections import deque

import numpy as np

from ..frame.carriers import responses, tone_powers
from ..numerics import squared, to_db
from ..steering.policy import Plan
from ..training.grid import dft_rows
from .ladder import Ladder

_FILE_LOSS, _HOPELESS = 1e-5, 0.99  # of packets
_REMEMBERED, _ENOUGH = 32, 3  # shortfalls
_DEVIATIONS = np.linspace(-5, 3, 33)  # at which the normal distribution is sampled
_WEIGHTS = np.exp(-(_DEVIATIONS**2) / 2) / np.exp(-(_DEVIATIONS**2) / 2).sum()
_MEDIAN_DEVIATION = 0.6745  # of a normal distribution, in standard deviations
_DB = 10 / np.log(10)  # decibels for a small relative change
_TINY = 1e-30


class RateControl:
    """Takes one stream's frames in order. A plan acts `delay_frames` after the frame that it was made from.

    Attributes:
        sends_file: (K,), whether each user does.
    """

    def __init__(self, ladder: Ladder, delay_frames: int) -> None:
        self.ladder, self._delay, design = ladder, delay_frames, ladder.frame.design
        self.sends_file = np.zeros(design.num_users, bool)
        self._powers = tone_powers(ladder.frame)
        self._rows = dft_rows(design.bins, design.fft_len, design.num_taps)
        self._promises: deque[tuple[int, Plan, np.ndarray]] = deque(maxlen=delay_frames + 1)
        self._shortfalls: deque[np.ndarray] = deque(maxlen=_REMEMBERED)

    def _snrs(
        self, plan: Plan, channels: np.ndarray, noise: float, errors: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """Return each user's (tones,) p |ĥ|² / (σ² + p v), and (K,) the share of p v in that noise."""
        gains = squared(responses(self.ladder.frame.design, channels[None], plan.theta[None])[0])
        # The stated error is that of all M + 1 columns, and θ says how much of each counts.
        errors = self._powers * errors * (1 + squared(plan.theta).sum()) / channels.shape[-1]
        noises = np.maximum(noise + errors, _TINY)
        snrs = (gains * (self._powers / noises)[..., None]).sum(axis=0) + _TINY
        return [own[plan.owners == user] for user, own in enumerate(snrs)], (errors / noises).mean(axis=0)

    def _ageing(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the (K,) mean and standard deviation of the shortfall, in dB."""
        if len(self._shortfalls) < _ENOUGH:
            return np.zeros(len(self._powers)), np.zeros(len(self._powers))
        shortfalls = np.array(self._shortfalls)
        usual = np.median(shortfalls, axis=0)
        return usual, np.median(np.abs(shortfalls - usual), axis=0) / _MEDIAN_DEVIATION

    def _choose(self, user: int, snrs_db: np.ndarray, spread_db: float) -> int:
        losses = self.ladder.losses(user, snrs_db + spread_db * _DEVIATIONS[:, None]) @ _WEIGHTS
        if losses.min() > _HOPELESS:
            return 0
        if self.sends_file[user]:
            losses[losses > max(losses.min(), _FILE_LOSS)] = 1
        return int(np.argmax((1 - losses) ** 2 * self.ladder.capacity[:, user]))

    def rated(self, plan: Plan, number: int, channels: np.ndarray, noise: float, errors: np.ndarray) -> Plan:
        """Return the plan with its rates.

        Args:
            plan, number: what was decided, and from which frame.
            channels: that frame's finite (antennas, K, L, M + 1) estimate.
            noise: σ², or NaN if it is unknown.
            errors: the (antennas, K) `response_variance`. For NaN, that of least squares is assumed.
        """
        frame, design = self.ladder.frame, self.ladder.frame.design
        if np.isnan(noise):
            warnings.warn(
                'modulation="auto" needs the noise variance, which these estimates lack, so the users keep '
                "the lowest rate: give the estimator a noise_var",
                stacklevel=1,
            )
            return plan._replace(rates=np.zeros(design.num_users, np.int64))
        errors = np.nan_to_num(errors, nan=design.num_taps * noise / (design.power * frame.dwell_symbols))
        due = [promise for promise in self._promises if promise[0] <= number - self._delay]
        if due:
            _, earlier, promised = due[-1]
            self._shortfalls.append(promised - _levels(self._snrs(earlier, channels, noise, errors)[0]))
        energies = squared(self._rows @ channels).sum(axis=(0, 3)).mean(axis=-1)
        real = np.maximum(1 - errors.sum(axis=0) / np.maximum(energies, _TINY), _TINY)
        snrs, shares = self._snrs(plan, channels, noise, errors)
        snrs = [own * share**2 for own, share in zip(snrs, real, strict=True)]
        self._promises.append((number, plan, _levels(snrs)))
        shortfalls, scatters = self._ageing()
        rates = []
        for user, own in enumerate(snrs):
            # An error has L free taps. This estimate's blurs the promise, and the equaliser's the noise.
            blur = _DB * np.sqrt(2 * shares[user] / (1 + own.mean()) / design.num_taps)
            spread = np.hypot(max(blur, scatters[user]), _DB * shares[user] / np.sqrt(design.num_taps))
            rates.append(self._choose(user, to_db(own) - shortfalls[user], spread))
        return plan._replace(rates=np.array(rates))


def _levels(snrs: list[np.ndarray]) -> np.ndarray:
    """Return (K,) in dB: the SNR that would give each user the same Shannon rate on flat tones."""
    return to_db(np.expm1([np.log1p(own).mean() for own in snrs]))
