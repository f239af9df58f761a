"""Fits of complex responses: the model, its score, and the patterns' forms."""

import itertools

import numpy as np
import pytest
from gnuradio.irsofdma import fit_surface
from gnuradio.irsofdma.steering.fit.ridge import Ridge
from gnuradio.irsofdma.steering.fit.score import beats_the_mean
from measured_scenes import Scene, as_hex, error_db, gaussian


@pytest.mark.parametrize("shape", [(40, 5), (12, 30)])
def test_ridge_errors_are_those_of_leaving_each_row_out(shape, monkeypatch):
    rng = np.random.default_rng(0)
    x, y = gaussian(rng, *shape), gaussian(rng, shape[0], 2)
    monkeypatch.setattr("gnuradio.irsofdma.steering.fit.ridge._RATIOS", np.array([0.3]))
    penalty = 0.3 * np.sum(np.abs(x - x.mean(axis=0)) ** 2) / min(shape[0] - 1, shape[1])
    full, errors = np.c_[np.ones(len(x)), x], Ridge(x)(y).errors
    for row in range(len(x)):
        a, b = np.delete(full, row, 0), np.delete(y, row, 0)
        weights = np.linalg.solve(a.conj().T @ a + np.diag([0] + [penalty] * shape[1]), a.conj().T @ b)
        np.testing.assert_allclose(errors[row], y[row] - full[row] @ weights, atol=1e-8)


@pytest.mark.parametrize(("rows", "rich", "most_db"), [(30, False, -20), (200, True, -22)])
def test_it_predicts_new_patterns_as_well_as_it_states(rows, rich, most_db):
    scene = Scene(1, rich=rich)
    bits, new = scene.bits(rows), scene.bits(300)
    fit = fit_surface(bits, scene.of_bits(bits, 0.05), panel=(8, 8))
    actual = error_db(fit.predict(new), scene.of_bits(new, 0.05))
    assert actual < most_db and abs(fit.prediction_error_db - actual) < 2
    assert scene.loss_db(fit.best) < 0.1 and not (fit.coupled or fit.best_is_measured)
    gain = scene.power(2.0 * fit.best - 1) / scene.power(2.0 * bits - 1).mean()
    assert fit.gain_db == pytest.approx(10 * np.log10(gain), abs=0.3)


def test_many_tones_keep_all_that_the_patterns_change():
    rng = np.random.default_rng(2)
    theta, cells = rng.choice([-1.0, 1], (150, 25)), gaussian(rng, 25, 40)
    assert fit_surface(theta, theta @ cells + 0.01 * gaussian(rng, 150, 40)).prediction_error_db < -45


def test_every_form_of_the_patterns_gives_the_same_answer_in_that_form():
    scene = Scene(3)
    bits = scene.bits(24)
    readings, states = scene.of_bits(bits, 0.05), np.array([-0.6 + 0.2j, 0.8 - 0.1j])
    plain = fit_surface(bits, readings)
    assert plain.best.dtype == bits.dtype and plain.best_hex == as_hex(plain.best)
    forms = [
        lambda b: b.astype(bool),
        lambda b: 2.0 * b - 1,
        lambda b: states[b],
        as_hex,
        lambda b: as_hex(b)[2:].lower(),
        lambda b: "".join(map(str, b)),
    ]
    for form in forms:
        fit = fit_surface([form(row) for row in bits], readings, panel=(8, 8))
        assert np.array_equal(fit.best, form(plain.best)) and fit.best_hex == plain.best_hex
        np.testing.assert_allclose(fit.predict(fit.best), plain.predict(plain.best), atol=1e-4)
    square = fit_surface(bits.reshape(-1, 8, 8), readings)
    assert np.array_equal(square.best, plain.best)
    assert square.predict(bits.reshape(4, 6, 8, 8)).shape == (4, 6, 13)
    assert fit_surface(bits, readings[:, 0]).predict(bits).shape == (24,)


@pytest.mark.parametrize("levels", [4, None])
def test_several_states_or_any_phase(levels):
    scene = Scene(4, tones=[0])
    turns = scene.rng.random((40, 64))
    theta = np.exp(2j * np.pi * (np.floor(turns * levels) / levels if levels else turns))
    fit = fit_surface(theta, scene.response(theta, 0.02))
    ideal = np.abs(scene.cells).sum() * (np.sinc(1 / levels) if levels else 1) + 1
    assert scene.power(fit.best) > 0.97 * ideal**2 and fit.best_hex is None
    assert np.isin(fit.best, theta).all() if levels else np.allclose(np.abs(fit.best), 1)


def test_ten_rows_of_whole_columns_with_one_that_never_changes():
    scene = Scene(5, panel=(1, 16))
    columns = scene.bits(10)
    columns[:, 3] = stuck = 1 - fit_surface(many := scene.bits(40), scene.of_bits(many), (1, 16)).best[3]
    fit = fit_surface(np.tile(columns, 16), scene.of_bits(columns, 0.02), panel=(16, 16))
    best = fit.best.reshape(16, 16)
    assert (best == best[0]).all() and best[0, 3] == stuck
    assert fit.prediction_error_db < -8 and scene.loss_db(best[0]) < 1.5


def test_patterns_that_differ_in_one_cell_are_left_out_together():
    rng = np.random.default_rng(6)
    bits, readings = rng.integers(0, 2, (15, 256)), gaussian(rng, 15, 4)
    twins = bits ^ np.eye(15, 256, dtype=int)
    with pytest.warns(UserWarning, match="no better than the mean"):
        assert fit_surface(np.r_[bits, twins], np.r_[readings, readings]).prediction_error_db > -1


def test_one_lucky_pattern_does_not_make_a_fit_predictive():
    mean = np.r_[100, np.ones(19)]
    assert not beats_the_mean(np.ones(20), mean) and beats_the_mean(mean / 4, mean)
    assert not beats_the_mean(0.8 * mean, mean)


def test_repeats_do_not_leak_into_the_score():
    rng = np.random.default_rng(6)
    bits, readings = rng.integers(0, 2, (30, 64)), gaussian(rng, 30, 4)
    with pytest.warns(UserWarning, match="no better than the mean") as caught:
        fit = fit_surface(np.tile(bits, (5, 1)), np.tile(readings, (5, 1)))
    assert caught[0].filename == __file__
    assert fit.prediction_error_db > -1 and (fit.num_rows, fit.num_patterns) == (150, 30)
    assert fit.best_is_measured and np.array_equal(fit.best, bits[np.sum(np.abs(readings) ** 2, 1).argmax()])


def test_a_model_that_fails_its_score_does_not_choose_the_pattern():
    scene = Scene(1, panel=(16, 16), rich=True)
    bits = scene.bits(24)
    readings = scene.of_bits(bits)
    with pytest.warns(UserWarning, match="no better than the mean"):
        fit = fit_surface(bits, readings)
    assert np.array_equal(fit.best, bits[scene.power(2.0 * bits - 1).argmax()])


def test_a_coupling_far_below_the_noise_is_left_out():
    scene = Scene(2, panel=(4, 4), tones=[0], coupling=0.005)
    bits = scene.bits(6000)
    assert not fit_surface(bits, scene.of_bits(bits, 0.1)).coupled


def test_rows_and_tones_without_readings_are_skipped():
    scene = Scene(7)
    bits = scene.bits(30)
    readings = scene.of_bits(bits, 0.05)
    clean = fit_surface(bits[2:], np.delete(readings[2:], 6, axis=1))
    readings[0], readings[1, 3], readings[:, 6] = np.nan, np.inf, np.nan
    fit = fit_surface(bits, readings)
    assert (
        fit.prediction_error_db == pytest.approx(clean.prediction_error_db, abs=0.01) and fit.num_rows == 28
    )
    assert np.flatnonzero(np.isnan(fit.predict(bits[0]))).tolist() == [6]


@pytest.mark.parametrize(("rows", "rich", "own_pairs"), [(60, False, False), (700, True, True)])
def test_coupling_is_fitted_from_few_rows_if_shared_and_from_many_if_not(rows, rich, own_pairs):
    scene = Scene(8, rich=rich)
    scene.coupling = 0.13 * (gaussian(scene.rng, 64, 64) if own_pairs else 1j)
    bits, new = scene.bits(rows), scene.bits(200)
    fit = fit_surface(bits, scene.of_bits(bits, 0.02))
    assert fit.coupled and error_db(fit.predict(new), scene.of_bits(new)) < -28


def test_the_best_pattern_heeds_the_coupling():
    scene = Scene(9, panel=(3, 4), rich=True, coupling=0.3j)
    bits, every = scene.bits(150), np.array(list(itertools.product([-1.0, 1], repeat=12)))
    fit = fit_surface(bits, scene.of_bits(bits, 0.01), panel=(3, 4))
    blind = every[Scene(9, panel=(3, 4), rich=True).power(every).argmax()]
    assert scene.power(2.0 * fit.best - 1) == pytest.approx(scene.power(every).max())
    assert scene.power(blind) < 0.98 * scene.power(every).max()


BITS = np.random.default_rng(0).integers(0, 2, (8, 16))
ONES = np.arange(1.0, 9)
HEX = [as_hex(row) for row in BITS]


@pytest.mark.parametrize(
    ("patterns", "readings", "options", "message"),
    [
        (BITS, -60 - ONES, {"kind": "power"}, 'dBm use kind="power_db"'),
        (BITS, 0 * ONES, {"kind": "power"}, "only zeros"),
        (BITS, 1e-9 * ONES, {"kind": "power_db"}, 'linear powers use kind="power"'),
        (BITS, 1e3 * ONES, {"kind": "power_db"}, 'linear powers use kind="power"'),
        (BITS, 1j * ONES, {"kind": "power"}, "readings are complex"),
        (BITS, ONES, {}, "readings are real"),
        (BITS, ONES, {"kind": "powr"}, "did you mean 'power'"),
        (BITS, 1j * ONES[:5], {}, r"use \(8,\) or"),
        (BITS, np.ones((8, 5000)), {}, "4096 tones"),
        (BITS, np.nan * ONES, {}, "0 different patterns"),
        (BITS[[0, 1] * 4], 1j * ONES, {}, "at least 4"),
        (BITS[[0] * 8], 1j * ONES, {}, "one pattern only"),
        (BITS, 1j * ONES, {"panel": (4, 5)}, "each pattern has shape"),
        (BITS[:, :15], 1j * ONES, {}, "make no square"),
        (np.ones((8, 5000)), 1j * ONES, {}, "up to 4096"),
        (BITS[0], 1j * ONES, {}, "patterns has shape"),
        ("0xFFFF", 1j * ONES, {}, "patterns has shape"),
        ([], [], {}, "at least one pattern"),
        (BITS * np.nan, 1j * ONES, {}, "NaN"),
        (90 * (BITS + BITS[::-1]), 1j * ONES, {}, "no reflection"),
        ([*HEX[:7], "1.2E+3"], 1j * ONES, {}, r"patterns\[7\].*spreadsheet"),
        (HEX, 1j * ONES, {"panel": (2, 4)}, "4 digits, and a panel of 8 cells needs 2"),
        (BITS, 1j * ONES, {"panel": "4x4"}, r"such as \[16, 16\]"),
        ([*HEX[:7], "12"], 1j * ONES, {}, "use 4 hex digits"),
    ],
)
def test_bad_input_is_named(patterns, readings, options, message):
    with pytest.raises(ValueError, match=message):
        fit_surface(patterns, readings, **options)


@pytest.mark.parametrize("side", [4, 8, 10])
def test_strings_of_bits_need_no_panel(side):
    scene = Scene(1, panel=(side, side))
    bits = scene.bits(40)
    fit = fit_surface(["".join(map(str, row)) for row in bits], scene.of_bits(bits))
    assert fit.panel == (side, side) and scene.loss_db(np.array([*fit.best], int)) < 0.5


def test_a_reading_that_lost_its_minus_sign_is_named():
    scene = Scene(1, tones=[0])
    bits = scene.bits(30)
    dbm = 20 * np.log10(abs(scene.of_bits(bits)[:, 0])) - 60
    dbm[3], dbm[16] = np.nan, -dbm[16]
    with pytest.warns(UserWarning, match=r"Row 17 is 1\d\d dB above all others"):
        fit_surface(bits, dbm, kind="power_db")


def test_predict_refuses_another_form():
    scene = Scene(1, panel=(4, 4))
    bits = scene.bits(30)
    for table, other, message in [(bits, 2 * bits - 1, "had bits"), (2 * bits - 1, bits, "had reflections")]:
        fit = fit_surface(table, scene.of_bits(bits))
        with pytest.raises(ValueError, match=message):
            fit.predict(other)
    with pytest.raises(ValueError, match=r"use \(n, 16\)"):
        fit.predict(np.ones((3, 5)))
