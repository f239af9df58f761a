"""Recommending how many slots a whole panel needs, by trying them on the scenario's channels."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..channel.frequency_domain import receive
from ..estimation.estimator import Estimator, default_method
from ..metrics.nmse import response_error
from ..numerics import to_db
from ..scenarios.scenario import Scenario
from ..steering.comparison import steered_power_db
from ..training.poor_designs import no_design_warning

GOOD_LOSS_DB = 1.0  # for nine users in ten
WORST_LOSS_DB = 3.0  # for any user; too few slots fail rarely, but then badly
_CANDIDATES = (12, 16, 24, 32, 48, 64, 96, 128)
_TRIAL_CELLS = 1 << 13  # users × antennas × cells over all draws, so that the answer takes seconds


class SlotTrial(NamedTuple):
    """Steering losses are in dB against the true channel, with each user steered alone."""

    num_slots: int
    users: int
    median_nmse_db: float
    median_loss_db: float
    high_loss_db: float
    worst_loss_db: float

    @property
    def good(self) -> bool:
        return self.high_loss_db <= GOOD_LOSS_DB and self.worst_loss_db <= WORST_LOSS_DB


def try_slots(scenario: Scenario) -> Iterator[SlotTrial]:
    """Yield ever longer trainings, up to its own and on until one is good. Only coupling impairs them."""
    own, settings = scenario.design, scenario.simulation
    source = scenario.channel.source(own, settings.num_antennas, settings.seed)
    size = own.num_users * settings.num_antennas * max(own.num_subsurfaces, 256)
    channels = source.realisations(np.arange(max(1, _TRIAL_CELLS // size)))
    coupling_db = scenario.impairments.coupling_db
    best, found = steered_power_db(own, channels, channels, coupling_db), False
    for slots in sorted(n for n in {*_CANDIDATES, own.num_slots} if n <= own.num_subsurfaces):
        if slots == own.num_slots:
            design = own
        elif found and (slots > own.num_slots or not own.limits.few_slots):
            continue
        else:
            with no_design_warning():
                design = scenario.changed({"training.num_slots": slots, "training.pattern": None}).design
        noise = scenario.noise_var(source) / scenario.frame.dwell_symbols
        received = receive(design, channels, noise, settings.seed, coupling_db)
        estimator = Estimator(design, default_method(design), None, settings.num_antennas)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # too short a training is what is being looked for
            estimate = estimator.frames(received, np.full(received.shape[:2], noise)).channels
        loss = best - steered_power_db(design, np.nan_to_num(estimate), channels, coupling_db)
        nmse_db = float(to_db(np.median(response_error(design, estimate, channels))))
        trial = SlotTrial(slots, len(loss), nmse_db, *np.percentile(loss, [50, 90, 100]).tolist())
        found = found or trial.good
        yield trial
