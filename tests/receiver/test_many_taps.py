"""600 of 1024 carriers, which cannot see all combinations of many taps."""

from contextlib import nullcontext

import numpy as np
import pytest
from gnuradio import gr, irsofdma
from gnuradio.irsofdma.frame.reports import join_arrays
from gnuradio.irsofdma.receiver.timed import TimedReceiver
from gnuradio.irsofdma.sync.user_delays import OwnDelays

import air

CARRIERS = [*range(-300, 0), *range(1, 301)]
CASES = [(28, 4, "siuce"), (72, 4, "siuce"), (32, 3, "seuce"), (72, 9, "seuce")]

pytestmark = pytest.mark.filterwarnings("error")


def make(taps, users, scheme):
    return irsofdma.TrainingDesign(
        1024, 72, taps, 4, users, scheme, occupied_carriers=CARRIERS, pilot_phases="low_peak"
    )


@pytest.mark.parametrize(("taps", "users", "scheme"), CASES)
def test_single_precision_gives_the_response_and_its_error(taps, users, scheme):
    design, model = make(taps, users, scheme), irsofdma.ChannelModel()
    channels, noise_var = model.draw(design, 6), model.noise_var(design, 50)
    received = irsofdma.receive(design, channels, noise_var)
    result = irsofdma.estimate(design, received.astype(np.complex64), noise_var=noise_var)
    rows = np.exp(-2j * np.pi * np.outer(CARRIERS, np.arange(taps)) / 1024)
    actual = (np.abs(rows @ (result.channels - channels)) ** 2).sum(axis=-1).mean(axis=-1)
    assert air.decibels(actual / (np.abs(channels) ** 2).sum(axis=(-2, -1))) < -20
    assert abs(air.decibels(actual / result.response_variance)) < 1.5
    assert np.abs(result.channels).max() < 30 * np.abs(channels).max()


@pytest.mark.parametrize(("taps", "users", "scheme"), CASES)
def test_through_the_radio_receiver(taps, users, scheme):
    frame, rng = irsofdma.FrameFormat(make(taps, users, scheme), preamble=True), np.random.default_rng(0)
    channels = air.draw(rng, users, 4, taps=12)
    impaired = {"lead": 500, "offsets": 0.1, "delays": rng.uniform(0, 1.5, users), "snr_db": 55}
    samples = air.transmit(
        *air.waveform(frame), channels, 2, rng, power=frame.design.power, fft_len=1024, **impaired
    )
    receiver = TimedReceiver(frame, irsofdma.Estimator(frame.design), None)
    reports = receiver.push(samples[None].astype(np.complex64)) + receiver.flush()
    report = join_arrays([each.arrays() for each in reports])
    assert report["valid"].tolist() == [True, True]
    # The score searches only a few samples, so move the truth to about where the report puts the taps.
    late = report["frame_start"][0] + report["delay"][0] - 500 - impaired["delays"]
    for user in range(users):
        got = report["channels"][0, user]
        truth = np.pad(channels[user], [(max(-round(late[user]), 0), 0), (0, 0)])
        assert air.decibels(air.nmse(got, truth, CARRIERS, 1024)) < -20
    assert report["prediction_error_db"].max() < -15


@pytest.mark.parametrize(("users", "scheme"), [(4, "siuce"), (3, "seuce")])
def test_packets_are_equalised(users, scheme):
    frame = irsofdma.FrameFormat(make(72, users, scheme), 4, preamble=True)
    graph, emulator = gr.top_block(), irsofdma.channel_emulator(frame, irsofdma.ChannelModel(), 65)
    estimator = getattr(irsofdma, f"{scheme}_estimator")(frame)
    receiver = irsofdma.packet_receiver(frame, "qpsk")
    for user in range(users):
        extra = [irsofdma.reflection_scheduler(frame)] * (user == 0)
        graph.connect(irsofdma.packet_transmitter(frame, user, "qpsk", None, 4), *extra, (emulator, user))
    graph.connect(emulator, estimator)
    graph.msg_connect(estimator, "payload", receiver, "payload")
    irsofdma.run(graph)
    assert receiver.delivery.bit_error_rate.max() < 0.01


@pytest.mark.parametrize(("fft_len", "accepted"), [(1200, True), (1600, False)])
def test_the_limit_on_tones_with_few_taps_and_a_long_prefix(fft_len, accepted):
    """With 8 taps, one user may have 1279 tones."""
    design = irsofdma.TrainingDesign(fft_len, 512, 8, 1, 1)
    with nullcontext() if accepted else pytest.raises(ValueError, match="covariances of tones"):
        OwnDelays(design, 1, 0.0)
