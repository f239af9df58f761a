"""Packets under impulses, bursts, tones and a drifting clock, through a separately written channel."""

import warnings

import numpy as np
import pytest
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.constellations import constellation_points
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.payload.clock import tolerated_ppm
from gnuradio.irsofdma.payload.delivery import Delivery
from gnuradio.irsofdma.payload.disturbance import trust
from gnuradio.irsofdma.payload.packets import PacketFormat
from gnuradio.irsofdma.receiver.timed import TimedReceiver

import air


def radio(symbols):
    return irsofdma.load_scenario("radio-timed", {"frame.payload_symbols": symbols}).frame


def arriving(packets, count, rng, **channel):
    frame = packets.frame
    silent, theta, starts = air.waveform(frame)
    values = [packets.encode(user, 0, b"data").reshape(1, -1) for user in range(4)]
    sent = [
        frame.with_payload(own, frame.payload_tones == user, values[user])[0]
        for user, own in enumerate(silent)
    ]
    channels = air.draw(rng, 4, 15)
    samples = air.transmit(np.array(sent), theta, starts, channels, count, rng, lead=500, **channel)
    return np.pad(samples, (0, 99)).astype(np.complex64)


def delivered(packets, samples):
    frame = packets.frame
    receiver, delivery = TimedReceiver(frame, irsofdma.Estimator(frame.design), None), Delivery(packets)
    receiver.with_payload = True
    for report in receiver.push(samples[None]):
        plan = (np.tile(row, (len(report), 1)) for row in (frame.hold_reflections[0], frame.payload_tones))
        delivery.receive(report, *plan)
    return int((delivery.packets - delivery.packet_errors).sum())


def disturb(kind, payload, rng):
    """Every other impulse or burst begins on a pilot symbol."""
    level, at = payload.std(), 80 * (8 * rng.integers(14) + rng.choice([0, 3])) + rng.integers(20, 70)
    if kind == "impulse":
        payload[at] += level * 10 ** rng.uniform(0.5, 3) * np.exp(7j * rng.random())
    elif kind == "burst":
        payload[at : at + 240] += level * 10 ** rng.uniform(0, 2) * (rng.normal(size=(240, 2)) @ [1, 1j])
    elif kind == "nan":
        payload[at] = np.nan
    else:
        turns = rng.choice(air.CARRIERS) / 64 * np.arange(len(payload))
        payload += level * 10 ** rng.uniform(-1, 0.5) * np.exp(2j * np.pi * turns)


@pytest.mark.parametrize("kind", ["impulse", "burst", "nan", "tone"])
@pytest.mark.parametrize(("modulation", "code", "snr_db"), [("qpsk", "1/2", 45), ("16qam", "2/3", 55)])
def test_a_disturbed_symbol_or_carrier_costs_no_coded_packet(kind, modulation, code, snr_db):
    frame, rng = radio(120), np.random.default_rng(0)
    packets = PacketFormat(frame, constellation_points(modulation), code)
    samples = arriving(packets, 12, rng, snr_db=snr_db)
    for start in 500 + frame.frame_len * np.arange(12):
        disturb(kind, samples[start + frame.training_len : start + frame.frame_len - 80], rng)
    assert delivered(packets, samples) == 48


def test_trust_is_the_noise_over_the_disturbance_and_leaves_noise_alone():
    rng = np.random.default_rng(0)
    gains = rng.exponential(size=(400, 1, 13))
    misses = (rng.exponential(size=(400, 60, 13)) / gains).astype(np.float32)
    assert all((factor < 1).mean() < 1e-3 for factor in trust(misses, gains))
    misses[:, 7] *= 100
    misses[..., 2] *= 30
    by_symbol, by_tone = trust(misses, gains)
    assert np.median(by_symbol[:, 7]) == pytest.approx(1 / 100, rel=0.2)
    assert np.median(by_tone[..., 2]) == pytest.approx(1 / 30, rel=0.2)


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize("symbols", [120, 1000])
def test_the_clock_is_followed_as_far_as_is_stated(symbols, sign):
    frame = radio(symbols)
    packets = PacketFormat(frame, constellation_points("16qam"), "1/2")
    samples = arriving(packets, 2, np.random.default_rng(1), snr_db=50, ppm=sign * tolerated_ppm(frame))
    assert delivered(packets, samples) == 8


def clock_warnings(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(item.message) for item in caught if "clock" in str(item.message)]


@pytest.mark.parametrize(("ppm", "told"), [(20, False), (-60, True)])
def test_a_simulation_names_a_clock_that_its_payload_does_not_tolerate(ppm, told):
    changes = {"frame.payload_symbols": 1000, "link.code": "1/2", "impairments.clock_ppm": ppm}
    scenario = irsofdma.load_scenario("radio-timed", {**changes, "simulation.frames": 1})
    said = clock_warnings(lambda: irsofdma.simulate(scenario))
    assert ["30.3 ppm, but clock_ppm is -60" in text for text in said] == [True] * told


@pytest.mark.parametrize(("symbols", "told"), [(64, False), (1000, True)])
def test_an_unknown_clock_is_taken_to_run_freely(symbols, told):
    frame, graph = radio(symbols), gr.top_block()
    estimator = irsofdma.channel_estimator(frame)
    graph.connect(blocks.vector_source_c([0] * 100), estimator)
    graph.msg_connect(estimator, "payload", irsofdma.packet_receiver(frame), "payload")
    assert ["free-running" in text for text in clock_warnings(lambda: irsofdma.run(graph))] == [True] * told


def test_design_states_the_tolerance(capfd):
    assert main(["design", "radio-timed", "--set", "frame.payload_symbols=1000"]) == 0
    assert "differ by 30.3 ppm" in capfd.readouterr().out
