"""Every kernel refuses arrays that it cannot read safely."""

import numpy as np
import pytest
from gnuradio.irsofdma import _kernel

from kernel_cases import ARGUMENTS


def spoilt(array):
    """Yield the array with a wrong type, rank and stride, and with indices that point outside."""
    yield array.astype(np.float16 if array.dtype.kind != "c" else np.clongdouble)
    yield array[None]
    yield np.repeat(array, 2, axis=-1)[..., ::2]
    if array.dtype.kind == "i":
        yield from (array + 10**7, array - 10**7)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_wrong_arrays_raise(name):
    arguments = ARGUMENTS[name]()
    for place, argument in enumerate(arguments):
        for wrong in spoilt(argument) if isinstance(argument, np.ndarray) else ():
            with pytest.raises((TypeError, ValueError), match="must"):
                getattr(_kernel, name)(*arguments[:place], wrong, *arguments[place + 1 :])


@pytest.mark.parametrize("name", ARGUMENTS)
def test_other_sizes_raise_or_stay_in_bounds(name):
    """Under the sanitizers this finds a size that the bindings forget to check."""
    arguments, refused = ARGUMENTS[name](), 0
    for place, argument in enumerate(arguments):
        if isinstance(argument, np.ndarray):
            others = [argument.take(range(n), axis) for axis in range(argument.ndim) for n in (0, 1)]
        else:
            others = [[], argument[:1]] if isinstance(argument, list) else [-1, 0, 2**62]
        for other in others:
            try:
                getattr(_kernel, name)(*arguments[:place], other, *arguments[place + 1 :])
            except (TypeError, ValueError):
                refused += 1
    assert refused
