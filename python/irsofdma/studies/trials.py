"""A run of trials at one point, by the array code."""

from collections import defaultdict
from itertools import compress

import numpy as np

from ..blas import one_thread
from ..channel.frequency_domain import receive
from ..channel.model import realisation_of
from ..estimation.estimator import Estimator
from ..metrics.nmse import on_used_carriers, response_error
from ..metrics.response_theory import seen_tap_error
from ..metrics.tally import Tally
from ..numerics import squared
from ..scenarios.scenario import Scenario
from .links import LINK_COLUMNS, Steering, link_totals
from .order import Order
from .workers import abandoned


class Totals:
    """What a run of trials adds up to.

    Attributes:
        scored: the trials that count, valid or not.
        sums: over those, of SiUCE's closed-form NMSE, then of `link_totals`.
        batches: for frames in order, each batch's errors.
    """

    def __init__(self) -> None:
        self.tally, self.scored, self.sums = Tally(), 0, np.zeros(1 + len(LINK_COLUMNS))
        self.batches: defaultdict[int, Tally] = defaultdict(Tally)

    def add_errors(self, frames: np.ndarray, errors: np.ndarray, order: Order) -> None:
        """Take the (frames, users) errors of the frames with these numbers."""
        self.tally.add(errors)
        batches = frames // order.batch_frames
        for batch in np.unique(batches).tolist() if order.in_order else ():
            self.batches[batch].add(errors[batches == batch])

    def merge(self, other: "Totals") -> None:
        self.tally.merge(other.tally)
        self.scored += other.scored
        self.sums += other.sums
        for number, batch in other.batches.items():
            self.batches[number].merge(batch)

    @property
    def margin(self) -> float:
        """Half the width of the mean's 95% interval."""
        if not self.batches:
            return self.tally.margin
        mean, total = self.tally.mean, self.tally.count
        shares = [(batch.mean - mean) * batch.count / total for batch in self.batches.values() if batch.count]
        if (free := len(shares) - 1) < 1:
            return np.nan
        student = 1.96 + 2.37 / free + 2.4 / free**2 + 6 / free**4  # the t quantile, within 1%
        return float(student * np.sqrt(np.sum(np.square(shares)) * len(shares) / free))


def trials_per_step(scenario: Scenario) -> int:
    """Check that the channel and the method fit the design, and return how many trials to run at a time."""
    design, antennas = scenario.design, scenario.simulation.num_antennas
    scenario.channel.source(design, antennas)
    Estimator(design, scenario.estimator.method, scenario.estimator.user_taps, antennas)
    values = antennas * design.num_slots * max(design.fft_len, design.num_users * design.num_taps)
    values += antennas * scenario.frame.payload_symbols * design.fft_len * bool(scenario.link)
    return int(np.clip(2_000_000 // values, 1, 500))


@one_thread()
def run_trials(
    scenario: Scenario,
    firsts: range,
    known_noise: bool,
    points: np.ndarray | None = None,
    order: Order = Order(),  # noqa: B008
) -> Totals:
    """Run the trials from `firsts.start` to `firsts.stop` through one estimator, `firsts.step` at a time.

    Trial i meets the channel of the flowgraph's i-th draw, or in order that of its i-th frame.
    """
    design, settings, chosen = scenario.design, scenario.simulation, scenario.estimator
    source = scenario.channel.source(design, settings.num_antennas, settings.seed)
    dwell, totals = scenario.frame.dwell_symbols, Totals()
    noise_var = scenario.noise_var(source) / dwell
    told = noise_var if known_noise else chosen.noise_var and chosen.noise_var / dwell
    estimator = Estimator(design, chosen.method, chosen.user_taps, settings.num_antennas)
    closed = design.scheme == "siuce" and not design.limits.few_slots
    tap_error = seen_tap_error(design, noise_var) if closed else np.nan
    steering = Steering(scenario, order.in_order, noise_var * dwell)
    for first in firsts:
        if abandoned():
            break
        frames = np.arange(first, min(first + firsts.step, firsts.stop))
        channels = source.realisations(realisation_of(source, frames) if order.in_order else frames)
        received = receive(design, channels, noise_var, np.random.default_rng([settings.seed, 4, first]))
        result = estimator.frames(received, None if told is None else np.full(received.shape[:2], told))
        plans = steering.plans(frames, channels, result)
        if not (kept := order.scored(frames)).any():
            continue
        channels, estimates, count = channels[kept], result.channels[kept], int(kept.sum())
        with np.errstate(divide="ignore", invalid="ignore"):
            theory = (
                count
                * tap_error
                * np.mean(1 / squared(on_used_carriers(design, channels)).mean(axis=(-2, -1)))
            )
        plans = list(compress(plans, kept))
        link = link_totals(scenario, first, channels, estimates, plans, noise_var * dwell, points)
        totals.sums += np.append(theory, link)
        totals.scored += count
        totals.add_errors(frames[kept], response_error(design, estimates, channels).reshape(count, -1), order)
    return totals
