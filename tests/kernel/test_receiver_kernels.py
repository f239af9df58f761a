"""The kernels in lib/receiver/ against plain numpy."""

import numpy as np

from kernel_cases import called


def test_energies():
    result, symbols, group, groups = called("sum_energies")
    expected = np.einsum("basn,sng->bsg", np.abs(symbols) ** 2, group[..., None] == np.arange(groups))
    np.testing.assert_allclose(result, expected, rtol=1e-5)
