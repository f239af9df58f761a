"""Trials of the closed loop, by the array code."""

from itertools import compress

import numpy as np

from ..estimation.result import Estimate
from ..frame.carriers import responses, tone_powers
from ..frame.reports import Payload
from ..frame.status import Status
from ..numerics import complex_normal
from ..payload.delivery import Delivery
from ..payload.packets import PacketFormat, split_payload
from ..scenarios.scenario import Scenario
from ..steering.ledger import Ledger
from ..steering.policy import Plan, fixed_plan, random_plan, stacked
from ..steering.rates import carrier_snrs, sum_rate

LINK_COLUMNS = ("carrier_snr_db", "sum_rate", "bit_error_rate", "packet_error_rate", "delivered_rate")


def link_points(scenario: Scenario) -> np.ndarray | None:
    """Return the link's constellation; None if there is no fixed one, or no GNU Radio to give it."""
    if not scenario.link or scenario.link.adapts:
        return None
    try:
        from ..blocks.runtime.constellations import constellation_points
    except ImportError:
        return None
    points = constellation_points(scenario.link.modulation)
    PacketFormat(scenario.frame, points, scenario.link.code)
    return points


def delivery_figures(delivery: Delivery) -> dict[str, float]:
    """Return the last three of LINK_COLUMNS, in their order, for all users together."""
    return {
        "bit_error_rate": float(delivery.bit_error_rate.mean()),
        "packet_error_rate": float(delivery.packet_error_rate.mean()),
        "delivered_rate": float(delivery.delivered_rate.sum()),
    }


def _delivered(
    packets: PacketFormat,
    channels: np.ndarray,
    estimates: np.ndarray,
    plan: tuple[np.ndarray, ...],
    noise: np.ndarray,
) -> Delivery:
    frame, (theta, owners) = packets.frame, plan
    response = responses(frame.design, channels, theta) * np.sqrt(tone_powers(frame))[:, None]
    for user in range(frame.design.num_users):
        values = packets.encode(user, 0, b"")
        for row, own in enumerate(owners == user):
            noise[row][..., own] += response[row, :, user][:, None, own] * values
    still, valid = (
        np.zeros((len(theta), frame.design.num_users)),
        np.isfinite(estimates).all(axis=(1, 2, 3, 4)),
    )
    report = Payload(
        frame=np.arange(len(theta)),
        channels=estimates,
        valid=valid,
        status=np.where(valid, Status.OK, Status.SINGULAR),
        error_variance=still + np.nan,
        response_variance=still + np.nan,
        noise_var=np.full(len(theta), np.nan),
        payload=noise,
        payload_offset=still if frame.preamble else None,
        payload_delay=still,
    )
    delivery = Delivery(packets)
    delivery.sent_data = dict.fromkeys(range(frame.design.num_users), False)
    delivery.receive(report, theta, owners)
    return delivery


class Steering:
    """Gives each trial its plan, at the true σ² `noise_var`.

    Frames `in_order` follow the decision from `delay_frames` before, as in the flowgraph. An independent
    trial has no frame before it, and follows its own.
    """

    def __init__(self, scenario: Scenario, in_order: bool, noise_var: float) -> None:
        self._scenario, self._noise_var, self._ledger = scenario, noise_var, None
        if scenario.link and in_order and scenario.link.source != "none":
            self._ledger = Ledger(fixed_plan(scenario.frame), scenario.link.delay_frames, wait=False)

    def _decide(self, frames: np.ndarray, channels: np.ndarray, result: Estimate) -> list[Plan]:
        frame, link, seed = self._scenario.frame, self._scenario.link, self._scenario.simulation.seed
        if not link:
            return []
        if link.source == "none":
            return [fixed_plan(frame, np.zeros(frame.design.num_subsurfaces))] * len(frames)
        if link.source == "random":
            return [random_plan(frame, seed, number) for number in frames.tolist()]
        if link.source == "true":
            return link.plans(frame, channels, np.full(len(frames), self._noise_var))
        noise = result.noise_var.mean(axis=1) * frame.dwell_symbols
        return link.plans(frame, np.nan_to_num(result.channels), noise)

    def plans(self, frames: np.ndarray, channels: np.ndarray, result: Estimate) -> list[Plan]:
        """Return the plans in force in the next frames, which have these true channels and estimates."""
        decided = self._decide(frames, channels, result)
        if not (self._ledger and self._scenario.link):
            return decided
        known = result.channels if self._scenario.link.source == "estimated" else channels
        valid = np.isfinite(known).all(axis=(1, 2, 3, 4))  # an invalid frame decides nothing
        self._ledger.offer(int(frames[-1]), list(compress(zip(frames.tolist(), decided, strict=True), valid)))
        return list(map(self._ledger.in_force, frames.tolist()))


def link_totals(
    scenario: Scenario,
    first: int,
    channels: np.ndarray,
    estimates: np.ndarray,
    plans: list[Plan],
    noise_var: float,
    points: np.ndarray | None,
) -> np.ndarray:
    """Return the sums over the trials of LINK_COLUMNS, with the SNR not in decibels."""
    frame, link, seed, count = scenario.frame, scenario.link, scenario.simulation.seed, len(channels)
    if not link:
        return np.zeros(len(LINK_COLUMNS))
    theta, owners = stacked(plans)
    snrs = carrier_snrs(frame, channels, theta, owners, noise_var)
    rates = sum_rate(frame, snrs, len(split_payload(frame)[1]), link.source in ("estimated", "true"))
    figures = [np.nan] * 3
    if points is not None:
        shape = (*channels.shape[:2], frame.payload_symbols, frame.design.fft_len)
        noise = np.sqrt(noise_var) * complex_normal(np.random.default_rng([seed, 6, first]), shape)
        packets = PacketFormat(frame, points, link.code)
        delivery = _delivered(packets, channels, estimates, (theta, owners), noise)
        figures = list(delivery_figures(delivery).values())
    return np.array([snrs.mean(axis=1).sum(), rates.sum(), *np.multiply(figures, count)])
