"""The kernel, and the emulator on it, against plain numpy."""

import itertools

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import _kernel
from scipy import stats


def noise(*shape):
    return (
        np.random.default_rng(shape).standard_normal((*shape, 2)).view(complex)[..., 0].astype(np.complex64)
    )


def owners(*shape):
    return np.random.default_rng(shape).integers(-1, 3, shape)


OMEGA = (2 * np.pi * np.fft.fftfreq(13)).astype(np.float32)
ARGUMENTS = {
    "convolve": lambda: [
        list(noise(2, 50)),
        noise(2, 3),
        noise(2, 2, 2, 4, 7),
        noise(3, 6),
        np.array([0, 2, 41, 50]),
        np.array([0, 1, 0]),
        np.array([2, 0, 2]),
        noise(2, 50),
        5,
        11,
        0.5,
    ],
    "draw_channels": lambda: [
        np.linspace(1, 2, 2 * 4 * (5 + 3) + 2 * 3 * 5),
        2,
        5,
        11,
        noise(50, 2, 3, 4, 5),
    ],
    "add_noise": lambda: [noise(37), 5, 11, 2.0],
    "search_preamble": lambda: [
        noise(2, 5000),
        3,
        4990,
        np.float32([1, -1]),
        np.array([0, 5, 10, 15]),
        16,
        3,
        5,
        0.1,
    ],
    "cut_spectra": lambda: [
        noise(2, 200),
        np.array([3, 90]),
        np.array([0, 20, 41]),
        13,
        np.array([0.1, 0]),
        60,
        7,
    ],
    "cancel_leakage": lambda: [noise(2, 2, 5, 13), noise(2, 5, 13).real.astype(np.complex64)],
    "count_clipped": lambda: [noise(2, 90), np.array([0, 41]), 49],
    "rotate_users": lambda: [noise(2, 2, 5, 13), owners(4, 13), OMEGA, *noise(2, 2, 4, 3).real.copy()],
    "sum_products": lambda: [noise(2, 2, 5, 13), np.array([4, 1]), np.array([0, 1]), owners(13), OMEGA],
    "sum_energies": lambda: [noise(2, 2, 5, 13), owners(5, 13) + 1, 4],
    "match_prefixes": lambda: [noise(2, 200) + np.complex64(9), np.array([3, 90]), np.array([0, 41]), 7, 13],
    "tone_covariance": lambda: [noise(2, 1, 5, 13), np.array([[1, 4, 5, 9, 12], [0, 2, 3, 6, 7]]), 3],
    "fit_tones": lambda: [
        noise(2, 11, 13),
        np.array([[1, 4, 5, 9, 12], [0, 2, 3, 0, 0]]),
        np.array([5, 3]),
        noise(2, 6, 5),
        noise(2, 5, 6),
        True,
    ],
    "fit_combs": lambda: [noise(2, 11, 13), owners(2, 4) + 1, noise(2, 4), noise(2, 3), noise(2), True],
    "transform_rows": lambda: [noise(11, 4), np.array([0, 2, 1, 3]), noise(2), 3, 0.25],
    "solve_seuce": lambda: [
        noise(5, 3, 4),
        noise(5, 2, 3),
        np.arange(2, 12),
        np.array([0, 4, 10]),
        *(noise(*shape).astype(complex) for shape in [(10,), (4, 2), (3, 2)]),
        np.ones(10),
        np.ones(2),
        0.5,
        True,
    ],
    "ascend": lambda: [noise(2, 5, 5).astype(complex), noise(2, 3, 5).astype(complex), np.array([-1, 1j])],
}


def called(name):
    arguments = ARGUMENTS[name]()
    return getattr(_kernel, name)(*arguments), *arguments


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


def test_energies():
    result, symbols, group, groups = called("sum_energies")
    expected = np.einsum("basn,sng->bsg", np.abs(symbols) ** 2, group[..., None] == np.arange(groups))
    np.testing.assert_allclose(result, expected, rtol=1e-5)


def test_prefixes():
    result, samples, starts, offsets, count, lag = called("match_prefixes")
    for match, start in zip(result, starts, strict=True):
        places = start + np.add.outer(offsets, np.arange(count)).ravel()
        x, y = (part - part.mean(axis=1)[:, None] for part in (samples[:, places], samples[:, places + lag]))
        assert match == pytest.approx(np.vdot(x, y) / np.linalg.norm(x) / np.linalg.norm(y), abs=1e-5)


def test_covariance():
    result, symbols, bins, used = called("tone_covariance")
    tones = symbols[:, :, :used, bins]
    expected = np.einsum("baski,baskj->kbij", tones.conj(), tones)[(..., *np.triu_indices(5))]
    np.testing.assert_allclose(result, expected, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.complex64, complex])
def test_tone_fit(dtype):
    received, bins, counts, solve, model, _ = (
        a.astype(dtype) if np.iscomplexobj(a) else a for a in ARGUMENTS["fit_tones"]()
    )
    taps, residual = _kernel.fit_tones(received, bins, counts, solve, model, True)
    left = 0
    for user, count in enumerate(counts):
        tones = received[..., bins[user, :count]].swapaxes(1, 2)
        np.testing.assert_allclose(taps[:, user], solve[user, :, :count] @ tones, atol=1e-4)
        left += (np.abs(tones - model[user, :count] @ taps[:, user]) ** 2).sum(axis=1)
    np.testing.assert_allclose(residual, left, rtol=1e-4)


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


def test_ascent_ends_where_no_single_change_helps():
    matrix, starts, states = ARGUMENTS["ascend"]()
    gram = matrix.conj().swapaxes(1, 2) @ matrix
    starts[..., 1:] = states[0]
    for form, ends in zip(gram, _kernel.ascend(gram, starts, states), strict=True):
        for x, m, state in itertools.product(ends, range(1, 5), states):
            tried = np.where(np.arange(5) == m, state, x)
            assert np.vdot(tried, form @ tried).real <= np.vdot(x, form @ x).real + 1e-9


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
