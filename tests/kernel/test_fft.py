"""The kernel's FFT against numpy, through each kernel that uses it."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio.irsofdma import _kernel
from scipy import linalg

from kernel_cases import noise

POWERS = [2**exponent for exponent in range(1, 14)]
PRIMES = [61, 67, 257, 641, 769, 1021, 1031, 4099, 8191]
COMPOSITES = [1200, 1536, 2 * 1021, 3**8, 5**5, 59 * 61, 67 * 67, 2 * 3 * 5 * 7 * 11, 8190]


def relative_error(result, expected):
    return np.abs(result - expected).max() / np.sqrt(np.mean(np.abs(expected) ** 2))


def spectrum_error(size):
    samples = noise(1, 5 * size)
    result = _kernel.cut_spectra(samples, np.array([0]), size * np.arange(5), size, np.zeros(1), 0, 0)
    return relative_error(result[0, 0], np.fft.fft(samples.reshape(5, size).astype(complex), norm="ortho"))


def test_every_small_size():
    assert [size for size in range(1, 300) if not spectrum_error(size) < 3e-6] == []


@pytest.mark.parametrize("size", POWERS + PRIMES + COMPOSITES)
def test_large_and_awkward_sizes(size):
    assert spectrum_error(size) < 3e-6


@pytest.mark.parametrize("size", [64, 67, 96, 1021])
def test_there_and_back(size):
    symbols, offsets = noise(2, 1, 5, size), noise(2, 1, size).real.astype(np.complex64)
    ramp = 2j * np.pi * (np.arange(size) - (size - 1) / 2) / size
    expected = symbols - np.fft.fft(ramp * np.fft.ifft(symbols * offsets[:, None]))
    _kernel.cancel_leakage(symbols, offsets)
    assert relative_error(symbols, expected) < 5e-6


def test_threads_and_changing_sizes_do_not_share_a_plan():
    with ThreadPoolExecutor(3) as pool:
        assert np.max(list(pool.map(spectrum_error, [1021, 1021, 64, 1021, 2048] * 10))) < 3e-6


@pytest.mark.parametrize("dtype", [np.complex64, complex])
@pytest.mark.parametrize("size", POWERS[:9])
def test_rows_by_the_dft_and_by_sylvesters_matrix(size, dtype):
    rows, limit = noise(11, size).astype(dtype), 30 * np.finfo(dtype).eps
    order = np.array([int(f"{i:0{size.bit_length() - 1}b}"[::-1], 2) for i in range(size)])
    roots = np.exp(2j * np.pi * np.arange(size // 2) / size).astype(dtype)
    exact = rows.astype(complex)
    result = _kernel.transform_rows(rows, order, roots, size, 1 / size)
    assert relative_error(result, np.fft.ifft(exact)) < limit
    result = _kernel.transform_rows(rows, np.arange(size), np.ones_like(roots), size, 1.0)
    assert relative_error(result, exact @ linalg.hadamard(size)) < limit
