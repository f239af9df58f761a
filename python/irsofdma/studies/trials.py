"""A run of trials at one point, by the array code."""

import numpy as np

from ..channel.frequency_domain import receive
from ..channel.impairments import Impairments
from ..channel.statistical import noise_for_snr
from ..estimation.estimator import Estimator
from ..metrics.closed_form import tap_error
from ..metrics.nmse import relative_error
from ..numerics import squared
from ..scenarios.scenario import Scenario
from .links import link_totals


def trials_per_task(scenario: Scenario) -> int:
    """Check that the array code can run this scenario, and return how many trials go in one task."""
    design, antennas = scenario.design, scenario.simulation.num_antennas
    if scenario.impairments != Impairments() or design.cp_len < design.num_taps - 1:
        raise ValueError("sweeps assume no [impairments] and cp_len ≥ num_taps − 1: use `irsofdma simulate`")
    scenario.channel.source(design, antennas)
    Estimator(design, scenario.estimator.method, scenario.estimator.user_taps, antennas)
    values = antennas * design.num_slots * max(design.fft_len, design.num_users * design.num_taps)
    values += antennas * scenario.frame.payload_symbols * design.fft_len * bool(scenario.link)
    return int(np.clip(2_000_000 // values, 1, 500))


def run_trials(
    scenario: Scenario, first: int, count: int, known_noise: bool, points: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return (count, users) relative errors, and sums: of SiUCE's closed-form NMSE, then `link_totals`.

    Trial i meets the channel of the flowgraph's i-th draw. "mmse" and "joint" learn afresh in each task.
    """
    design, settings, chosen = scenario.design, scenario.simulation, scenario.estimator
    source = scenario.channel.source(design, settings.num_antennas, settings.seed)
    channels = source.realisations(np.arange(first, first + count))
    dwell = scenario.frame.dwell_symbols
    noise_var = noise_for_snr(design, source.mean_gain, settings.snr_db) / dwell
    received = receive(design, channels, noise_var, np.random.default_rng([settings.seed, 4, first]))
    told = noise_var if known_noise else chosen.noise_var and chosen.noise_var / dwell
    estimator = Estimator(design, chosen.method, chosen.user_taps, settings.num_antennas)
    result = estimator.frames(received, None if told is None else np.full(received.shape[:2], told))
    theory = np.nan
    if design.scheme == "siuce" and not design.limits.few_slots:
        with np.errstate(divide="ignore", invalid="ignore"):
            theory = count * tap_error(design, noise_var) * np.mean(1 / squared(channels).mean(axis=(-2, -1)))
    noises = noise_var * dwell, result.noise_var.mean(axis=1) * dwell
    totals = link_totals(scenario, first, channels, result.channels, noises, points)
    return relative_error(result.channels, channels).reshape(count, -1), np.append(theory, totals)
