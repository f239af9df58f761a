"""The kernels in lib/steering/ against plain numpy."""

import itertools

import numpy as np
from gnuradio.irsofdma import _kernel

from kernel_cases import ARGUMENTS


def test_ascent_ends_where_no_single_change_helps():
    matrix, starts, states = ARGUMENTS["ascend"]()
    gram = matrix.conj().swapaxes(1, 2) @ matrix
    starts[..., 1:] = states[0]
    for form, ends in zip(gram, _kernel.ascend(gram, starts, states), strict=True):
        for x, m, state in itertools.product(ends, range(1, 5), states):
            tried = np.where(np.arange(5) == m, state, x)
            assert np.vdot(tried, form @ tried).real <= np.vdot(x, form @ x).real + 1e-9
