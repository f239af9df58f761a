"""The payload's kernels against plain numpy. The Viterbi decoder is tested with its code."""

import numpy as np
import pytest
from gnuradio.irsofdma import _kernel

from kernel_cases import noise


@pytest.mark.parametrize("bits", range(1, 9))
def test_nearest_points_and_soft_bits(bits):
    values, points, weights = noise(3, 37), noise(2**bits), np.abs(noise(3, 37))
    distances = np.abs(values[..., None] - points) ** 2
    np.testing.assert_array_equal(
        _kernel.nearest_points(values.ravel(), points), distances.argmin(-1).ravel()
    )
    ones = [np.arange(2**bits) >> bit & 1 == 1 for bit in reversed(range(bits))]
    soft = [weights * (distances[..., ~one].min(-1) - distances[..., one].min(-1)) / 2 for one in ones]
    np.testing.assert_allclose(_kernel.soft_bits(values, weights, points), np.stack(soft, 1), atol=1e-4)
