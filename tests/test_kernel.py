"""The kernel, and the emulator on it, against plain numpy."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import _kernel
from gnuradio.irsofdma.channel.emulator import Emulator

DESIGN = irsofdma.TrainingDesign(num_users=2)


def noise(*shape):
    return (
        np.random.default_rng(shape).standard_normal((*shape, 2)).view(complex)[..., 0].astype(np.complex64)
    )


def convolution_arguments():
    return [noise(2, 53), noise(2, 2, 2, 4, 7), noise(3, 6), np.array([0, 3, 41, 50]), np.array([0, 1, 0])]


def test_convolution():
    inputs, channels, theta, bounds, which = arguments = convolution_arguments()
    expected = np.zeros((2, 50), complex)
    for n in range(50):
        s = np.searchsorted(bounds, n, "right") - 1
        expected[:, n] = (channels[which[s]] @ np.append(1, theta[s]) * inputs[:, n : n + 4][:, ::-1]).sum(
            (1, 2)
        )
    np.testing.assert_allclose(_kernel.convolve(*arguments), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("place", "wrong"),
    [(0, noise(2, 106)[:, ::2]), (0, np.zeros((2, 53))), (2, noise(3, 5)), (4, np.array([0, 2, 0]))],
)
def test_wrong_arrays_raise(place, wrong):
    arguments = convolution_arguments()
    arguments[place] = wrong
    with pytest.raises((TypeError, ValueError), match="must"):
        _kernel.convolve(*arguments)


@pytest.mark.parametrize("users", [6, 10])
def test_seuce_solves(users):
    design, received = irsofdma.TrainingDesign(num_users=users), noise(5, 9, 16).astype(complex)
    dft = np.fft.fft(np.eye(16))[:, :4]
    for symbols, channels in zip(received, irsofdma.estimate(design, received).channels, strict=True):
        for k in range(1, users):
            t, n = np.nonzero(design.tones == k)
            rows = design.pilots[k, t, n, None] * dft[n]
            matrix = np.hstack([rows, rows @ channels[0, :, 1:] * design.reflections[t]])
            solved = np.linalg.lstsq(matrix, symbols[t, n], rcond=None)[0]
            expected = np.column_stack([solved[:4], channels[0, :, 1:] * solved[4:]])
            np.testing.assert_allclose(channels[k], expected, atol=1e-8)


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


def test_channel_statistics():
    channels = irsofdma.ChannelModel().draw(DESIGN, 4000)
    power = (np.abs(channels) ** 2).mean(axis=(0, 1))
    assert power[:, 1:].sum() == pytest.approx(128e-6 * 1.5**-2.2 * 50**-2.4, rel=0.03)
    assert power[:, 0].sum() == pytest.approx(1e-3 * 50**-3.5, rel=0.04)
    np.testing.assert_allclose(
        power[:, 1:].sum(axis=1) / power[0, 1:].sum(), np.exp(-np.arange(4) / 2), rtol=0.04
    )
