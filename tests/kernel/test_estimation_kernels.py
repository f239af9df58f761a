"""The kernels in lib/estimation/ against plain numpy."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import _kernel

from kernel_cases import ARGUMENTS, noise


@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_tone_fit(dtype):
    received, bins, counts, solve, model, _ = (
        a.astype(dtype) if np.iscomplexobj(a) else a for a in ARGUMENTS["fit_tones"]()
    )
    taps, residual = _kernel.fit_tones(received, bins, counts, solve, model, True)
    each = _kernel.fit_tones(received, bins, counts, solve, model, True, by_user=True)[1]
    left = []
    for user, count in enumerate(counts):
        tones = received[..., bins[user, :count]].swapaxes(1, 2)
        np.testing.assert_allclose(taps[:, user], solve[user, :, :count] @ tones, atol=1e-4)
        left.append((np.abs(tones - model[user, :count] @ taps[:, user]) ** 2).sum(axis=1))
    np.testing.assert_allclose(residual, sum(left), rtol=1e-4)
    np.testing.assert_allclose(each, np.stack(left, axis=1), rtol=1e-4)


@pytest.mark.parametrize("dtype", [np.complex64, complex])
@pytest.mark.parametrize(
    ("size", "users", "taps", "pattern", "slots"),
    [
        (16, 2, 8, "dft", 8),
        (64, 4, 5, "dft", 16),
        (64, 1, 3, "hadamard", 32),
        (256, 8, 6, "hadamard", 12),
        (48, 3, 4, "dft", 35),
        (48, 2, 4, "random", 8),
    ],
)
def test_combs_and_patterns_give_plain_least_squares(size, users, taps, pattern, slots, dtype):
    design = irsofdma.TrainingDesign(
        size, taps, taps, 6, users, pattern=pattern, num_slots=slots, power=3.0, pilot_phases="low_peak"
    )
    received, dft = noise(3, slots, size).astype(dtype), np.fft.fft(np.eye(size))[:, :taps]
    result, left = irsofdma.estimate(design, received), 0
    for k in range(users):
        t, n = np.nonzero(design.tones == k)
        rows, thetas = design.pilots[k, t, n, None] * dft[n], np.insert(design.reflections[t], 0, 1, axis=1)
        matrix = (rows[:, :, None] * thetas[:, None]).reshape(len(t), -1)
        solved, residual = np.linalg.lstsq(matrix, received[:, t, n].T, rcond=None)[:2]
        np.testing.assert_allclose(
            result.channels[:, k].reshape(3, -1), solved.T, atol=100 * np.finfo(dtype).eps
        )
        left += residual
    np.testing.assert_allclose(result.noise_var, left / (slots * size - users * taps * 7), rtol=1e-5)


def test_seuce_is_the_same_on_several_threads_and_on_one():
    design, received = irsofdma.TrainingDesign(num_users=10), noise(1003, 9, 16)
    together = irsofdma.estimate(design, received, noise_var=0.1)
    apart = [irsofdma.estimate(design, part, noise_var=0.1) for part in np.array_split(received, 59)]
    np.testing.assert_array_equal(together.channels, np.concatenate([part.channels for part in apart]))
    np.testing.assert_array_equal(together.error_variance, np.concatenate([p.error_variance for p in apart]))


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
