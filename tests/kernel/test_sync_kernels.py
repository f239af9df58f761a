"""The kernels in lib/sync/ against plain numpy."""

import numpy as np
import pytest
from gnuradio.irsofdma import _kernel

from kernel_cases import ARGUMENTS, called, noise


def test_preamble_search():
    (score, ratio), samples, first, _, signs, offsets, lag, stride, window, threshold = called(
        "search_preamble"
    )

    def centred(position, shift=0):
        part = samples[:, first + position * stride + shift :][:, : window * stride].astype(complex)
        return part, samples[:, first + position * stride + offsets[1] * stride * bool(shift) :][
            :, : window * stride
        ]

    def power(position):
        return centred(position)[0].var(axis=1).sum() * window * stride

    for p in (0, 17, 1023, 1024, len(score) - 1):
        lagged = energy = 0
        for sign, offset, later in zip(signs, offsets, offsets[1:], strict=False):
            now, (then, beside) = centred(p + offset)[0], centred(p + offset, lag)
            lagged += sign * (
                (then * now.conj()).sum() - (beside.sum(axis=1) * now.mean(axis=1).conj()).sum()
            )
            energy += (power(p + offset) + power(p + later)) / 2
        size = abs(lagged) / energy
        fits = size > threshold and 2 * power(p + offsets[-1]) < energy * (1 - size / 2)
        assert ratio[p] == pytest.approx(lagged / energy, abs=1e-5)
        assert score[p] == pytest.approx(abs(lagged) * fits, rel=1e-4)
    assert 0 < np.count_nonzero(score) < len(score)


@pytest.mark.parametrize("size", [1, 2, 9, 13, 24, 32, 64, 100])
def test_spectra(size):
    samples, starts, offsets, rates = noise(2, 300), np.array([3, 90]), np.array([0, 20, 41, 7, 99]), [0.1, 0]
    result = _kernel.cut_spectra(samples, starts, offsets, size, np.array(rates), 60, 7)
    for spectra, start, rate in zip(result, starts, rates, strict=True):
        times, frame = offsets[:, None] + np.arange(size), samples[:, start:]
        plain = (frame[:, times] - frame[:, 60:67].mean(axis=1)[:, None, None]) * np.exp(-1j * rate * times)
        np.testing.assert_allclose(spectra, np.fft.fft(plain, norm="ortho"), atol=3e-5)


@pytest.mark.parametrize("rows", [1, 5])
def test_leakage(rows):
    symbols, offsets = ARGUMENTS["cancel_leakage"]()
    offsets = offsets[:, :rows].copy()
    ramp = 2j * np.pi * (np.arange(13) - 6) / 13
    expected = symbols - np.fft.fft(ramp * np.fft.ifft(symbols * offsets[:, None]))
    _kernel.cancel_leakage(symbols, offsets)
    np.testing.assert_allclose(symbols, expected, atol=1e-4)


@pytest.mark.parametrize("level", [0.4, 1.0, 700.0])
def test_clipping_is_found_at_any_level(level):
    parts = noise(1, 999).view(np.float32) * np.float32(level / 2)
    clipped, start = np.clip(parts, -level, level).view(np.complex64), np.array([0])
    on_rail = (np.abs(parts) >= level * (0.99 if level == 1 else 1)).reshape(-1, 2).any(axis=1).sum()
    assert _kernel.count_clipped(clipped, start, 999).tolist() == [on_rail]
    assert _kernel.count_clipped(parts.view(np.complex64), start, 999).tolist() == [0]


def test_rotation():
    result, symbols, owner, omega, phase, delay = called("rotate_users")
    rows = np.arange(4)[:, None]
    angles = (delay[:, rows, owner] * omega - phase[:, rows, owner]) * (owner >= 0)
    np.testing.assert_allclose(result, symbols[:, :, :4] * np.exp(1j * angles)[:, None], atol=3e-5)


def test_products():
    result, symbols, left, right, owner, omega = called("sum_products")
    weights = (owner[:, None] == np.arange(3))[..., None] * omega[:, None, None] ** np.arange(3)
    expected = np.einsum("bapn,bapn,nki->bpki", symbols[:, :, left], symbols[:, :, right].conj(), weights)
    np.testing.assert_allclose(result, expected, atol=1e-3)


def test_prefixes():
    result, samples, starts, offsets, count, lag = called("match_prefixes")
    for (match, power), start in zip(result, starts, strict=True):
        places = start + np.add.outer(offsets, np.arange(count)).ravel()
        x, y = (part - part.mean(axis=1)[:, None] for part in (samples[:, places], samples[:, places + lag]))
        assert match == pytest.approx(np.vdot(x, y) / np.linalg.norm(x) / np.linalg.norm(y), abs=1e-5)
        assert power == pytest.approx(np.mean(np.abs([x, y]) ** 2), rel=1e-5)


def test_covariance():
    result, symbols, bins, used, _, slots, weights = called("sum_covariance")
    tones = symbols[:, :, :used, bins]
    covariance = np.einsum("baski,baskj->kbij", tones.conj(), tones)[(..., *np.triu_indices(5))]
    expected = np.einsum("kbt,kt,ktn->kbn", covariance, weights, slots[..., None] == np.arange(4))
    np.testing.assert_allclose(result, expected, atol=1e-4)
