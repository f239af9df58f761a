"""The kernels in lib/channel/ against plain numpy."""

import itertools

import numpy as np
import pytest
from gnuradio.irsofdma import _kernel
from scipy import stats

from kernel_cases import ARGUMENTS, called


def test_convolution():
    _, inputs, history, channels, theta, bounds, which, rows, result, key, position, variance = called(
        "convolve"
    )
    inputs, expected = np.hstack([history, inputs]), np.zeros((2, 50), np.complex64)
    for antenna, row in enumerate(expected):
        _kernel.add_noise(row, key + antenna, position, variance)
    for n in range(50):
        s = np.searchsorted(bounds, n, "right") - 1
        taps = channels[which[s]] @ np.append(1, theta[rows[s]])
        expected[:, n] += (taps * inputs[:, n : n + 4][:, ::-1]).sum((1, 2))
    np.testing.assert_allclose(result, expected, atol=1e-4)


def test_noise_is_white_gaussian_and_independent_of_the_cuts():
    whole, pieces, other = np.zeros((3, 400_003), np.complex64)
    start = 2**32 - 1000  # across the counter's carry
    _kernel.add_noise(whole, 7, start, 2.0)
    _kernel.add_noise(other, 8, start, 2.0)
    for first, end in itertools.pairwise([0, 1, 6, 1003, len(pieces)]):
        _kernel.add_noise(pieces[first:end], 7, start + first, 2.0)
    np.testing.assert_array_equal(whole, pieces)
    assert stats.kstest(whole.view(np.float32), "norm").pvalue > 0.01
    assert np.mean(np.abs(whole) ** 2 > 14) == pytest.approx(np.exp(-7), rel=0.2)
    for partner in (whole.conj(), other, *(np.roll(whole, lag) for lag in (1, 8, 32))):
        assert abs(np.vdot(partner, whole)) / len(whole) < 0.012


@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_fading(dtype):
    scales, user_taps, key, first, result = ARGUMENTS["draw_channels"]()
    result, numbers = result.astype(dtype), np.zeros((50, len(scales)), np.complex64)
    _kernel.draw_channels(scales, user_taps, key, first, result)
    _kernel.add_noise(numbers.ravel(), key, first * len(scales), 1.0)
    numbers[:, 64:79] /= np.abs(numbers[:, 64:79])
    common, direct, links = np.split(numbers * scales, [40, 64], axis=1)
    common, links = common.reshape(50, 2, 4, 5), links.reshape(50, 2, 3, 5)
    for b, a, k, m in np.ndindex(50, 2, 3, 5):
        cascade = np.convolve(links[b, :, k, m], common[b, a, :, m])[:4]
        np.testing.assert_allclose(
            result[b, a, k, :, m], cascade if m else direct.reshape(50, 2, 3, 4)[b, a, k], atol=2e-5
        )
