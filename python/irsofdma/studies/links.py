"""Trials of the closed loop, by the array code: each frame is steered by its own estimate."""

import numpy as np

from ..frame.carriers import responses, tone_powers
from ..frame.reports import Payload
from ..frame.status import Status
from ..numerics import complex_normal
from ..payload.delivery import Delivery
from ..payload.packets import PacketFormat, split_payload
from ..scenarios.scenario import Scenario
from ..steering.policy import fixed_plan, random_plan
from ..steering.rates import carrier_snrs, sum_rate

LINK_COLUMNS = ("carrier_snr_db", "sum_rate", "bit_error_rate", "packet_error_rate", "delivered_rate")


def link_points(scenario: Scenario) -> np.ndarray | None:
    """Return the link's constellation; None without a link, or without GNU Radio to give it."""
    if not scenario.link:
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


def link_totals(
    scenario: Scenario,
    first: int,
    channels: np.ndarray,
    estimates: np.ndarray,
    noises: tuple[float, np.ndarray],
    points: np.ndarray | None,
) -> np.ndarray:
    """Return the sums over the trials of LINK_COLUMNS, with the SNR not in decibels.

    `noises` is the true σ², and what the estimator knows of it in each frame.
    """
    frame, link, seed, count = scenario.frame, scenario.link, scenario.simulation.seed, len(channels)
    if not link:
        return np.zeros(len(LINK_COLUMNS))
    if link.source == "none":
        plans = [fixed_plan(frame, np.zeros(frame.design.num_subsurfaces))] * count
    elif link.source == "random":
        plans = [random_plan(frame, seed, first + trial) for trial in range(count)]
    elif link.source == "true":
        plans = link.plans(frame, channels, np.full(count, noises[0]))
    else:
        plans = link.plans(frame, np.nan_to_num(estimates), noises[1])
    theta, owners = map(np.array, zip(*plans, strict=True))
    snrs = carrier_snrs(frame, channels, theta, owners, noises[0])
    rates = sum_rate(frame, snrs, len(split_payload(frame)[1]), link.source in ("estimated", "true"))
    figures = [np.nan] * 3
    if points is not None:
        shape = (*channels.shape[:2], frame.payload_symbols, frame.design.fft_len)
        noise = np.sqrt(noises[0]) * complex_normal(np.random.default_rng([seed, 6, first]), shape)
        packets = PacketFormat(frame, points, link.code)
        delivery = _delivered(packets, channels, estimates, (theta, owners), noise)
        figures = list(delivery_figures(delivery).values())
    return np.array([snrs.mean(axis=1).sum(), rates.sum(), *np.multiply(figures, count)])
