"""The emulator's radio and surface impairments."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.channel.emulator import Emulator

DESIGN = irsofdma.TrainingDesign(num_users=2)


def noise(*shape):
    return (
        np.random.default_rng(shape).standard_normal((*shape, 2)).view(complex)[..., 0].astype(np.complex64)
    )


def test_offset_delay_and_clock_move_a_tone_as_they_should():
    impairments = irsofdma.Impairments(frequency_offset=0.3, user_delays=1.4, clock_ppm=500, dc_offset=0.1)
    channel = np.zeros(DESIGN.channel_shape)
    channel[0, 0, 0] = 1
    tone = np.exp(0.5j * np.arange(900)).astype(np.complex64)
    output = Emulator(DESIGN, 198, channel, np.inf, 0, 1, impairments).process(np.array([tone, tone]))[0][0]
    times = np.arange(len(output)) / (1 + 500e-6)
    expected = 0.1 + np.exp(0.5j * (times - 1.4) + 2j * np.pi * 0.3 * times / 16)
    np.testing.assert_allclose(output[40:], expected[40:], atol=5e-3)


def test_impaired_output_does_not_depend_on_the_cuts():
    impairments = irsofdma.Impairments(
        0.1, (0, 0.02), (0, 1.5), 0.01, 0.01, 20, 7, 0.1, None, 2, 3, [[300, 90]]
    )
    outputs = []
    for pieces in (1, 13):
        emulator = Emulator(DESIGN, 198, irsofdma.ChannelModel(normalize=True), 20, 0, 2, impairments)
        emulator.reflect(22 * np.arange(9), DESIGN.reflections)
        parts = np.array_split(noise(2, 700), pieces, axis=1)
        outputs.append(np.hstack([emulator.process(part)[0] for part in parts]))
    np.testing.assert_allclose(*outputs, atol=1e-4)


def through(impairments, samples, channel=None, thetas=()):
    if channel is None:
        channel = np.zeros(DESIGN.channel_shape)
        channel[0, 0, 0] = 1
    emulator = Emulator(DESIGN, 198, channel, np.inf, 0, 1, irsofdma.Impairments(**impairments))
    for start, theta in thetas:
        emulator.reflect(np.array([start]), np.full((1, 8), theta))
    output, marks = emulator.process(np.array([samples, 0 * samples], np.complex64))
    return output[0], marks


def test_phase_noise_walks_by_its_rms_each_symbol():
    phase = np.unwrap(np.angle(through({"phase_noise": 0.05}, np.ones(220_000))[0]))
    assert np.diff(phase[::22]).std() == pytest.approx(0.05, rel=0.03)


def test_doppler_turns_a_tap_steadily_and_no_faster_than_stated():
    steps = np.diff(np.unwrap(np.angle(through({"doppler": 0.01}, np.ones(1600))[0][::16])))
    assert 0 < abs(steps.mean()) <= 2 * np.pi * 0.01
    assert steps.std() < 1e-5


def test_the_surface_moves_after_its_latency_and_over_its_settling_time():
    channel = np.zeros(DESIGN.channel_shape)
    channel[0, 0, 1] = 1
    output, _ = through(
        {"surface_latency": 5, "surface_settling": 3}, np.ones(30), channel, [(0, 1), (10, -1)]
    )
    np.testing.assert_allclose(output[13:21], [1, 1, 0.5, 0, -0.5, -1, -1, -1], atol=1e-6)


def test_start_gain_converter_and_losses():
    impairments = {"start_offset": 2, "rx_gain_db": -20, "adc_bits": 4, "lost_samples": [[4, 3]]}
    output, marks = through(impairments, np.array([1, 2, 3, 4, 5, 6, -99, 99]))
    assert (output.tolist(), marks) == ([0, 0, 1 / 8, 2 / 8, 5 / 8, -1, 7 / 8], [(4, 7)])
