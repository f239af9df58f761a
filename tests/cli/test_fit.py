"""`irsofdma fit`, from a file to the board's string."""

import json
import re

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from measured_scenes import Scene, as_hex


@pytest.fixture
def scene(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scene = Scene(1, tones=[0])
    bits = scene.bits(30)
    lines = [f"{as_hex(row)},{z}" for row, z in zip(bits, scene.of_bits(bits, 0.03)[:, 0], strict=True)]
    (tmp_path / "$a_$.csv").write_text("\n".join(["pattern,s21", *lines, f"{as_hex(bits[0])},"]))
    return scene


def test_a_table_gives_the_best_string_a_file_and_a_picture(scene, capsys, tmp_path):
    assert main(["fit", "$a_$.csv", "-o", "fit.npz", "--plot", "fit.svg"]) == 0
    printed, saved = capsys.readouterr().out, np.load("fit.npz")
    assert scene.loss_db(saved["best_bits"].ravel()) < 0.1
    assert as_hex(saved["best_bits"].ravel().astype(int)) in printed and "1 without a reading" in printed
    assert f"error {saved['prediction_error_db']:+.1f} dB" in (tmp_path / "fit.svg").read_text()


def test_levels_in_db_show_their_columns_and_their_usual_miss(scene, capsys, tmp_path):
    bits = scene.bits(80)
    dbm = 20 * np.log10(abs(3 + scene.of_bits(bits))) + scene.rng.normal(-60, 0.5, (80, 2))
    lines = [f"{as_hex(row)},{low},{high}" for row, (low, high) in zip(bits, dbm, strict=True)]
    (tmp_path / "b.csv").write_text("\n".join(["hex,P1 (dBm),P2 (dBm)", *lines]))
    assert main(["fit", "b.csv"]) == 0
    printed = capsys.readouterr().out
    assert "p1_dbm, p2_dbm: 2 tones" in printed and re.search(r"by 0\.[567] dB RMS", printed)


def test_reflections_of_four_states(scene, capsys):
    theta = 1j ** scene.rng.integers(0, 4, (30, 64))
    np.savez("a.npz", theta=theta, readings=scene.response(theta), panel=(8, 8))
    assert main(["fit", "a.npz", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert scene.power(np.array(result["best"]) @ [1, 1j]) > 50 and result["best_hex"] is None
    assert main(["fit", "a.npz", "--plot", "a.png"]) == 0 and "in degrees" in capsys.readouterr().out


def test_a_table_of_noise_says_so(scene, capsys):
    bits, levels = scene.bits(20), scene.rng.normal(-60, 1, 20)
    np.savez("a.npz", patterns=bits, readings=levels)
    assert main(["fit", "a.npz"]) == 2 and "--kind power_db" in capsys.readouterr().err
    assert main(["fit", "a.npz", "--kind", "power"]) == 2 and "dBm" in capsys.readouterr().err
    assert main(["fit", "a.npz", "--kind", "power_db", "--json"]) == 0
    out, err = capsys.readouterr()
    assert json.loads(out)["best_hex"] == as_hex(bits[levels.argmax()]) and "no better than the mean" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.npz", "-o", "a.npz"], "this command reads it"),
        (["$a_$.csv", "-o", "b.txt"], "must end in"),
        (["$a_$.csv", "--where", "angle"], "COLUMN=VALUE"),
        (["$a_$.csv", "--panel", "16", "16"], "64 hex digits"),
    ],
)
def test_bad_options_are_refused(scene, capsys, arguments, message):
    np.savez("a.npz")
    assert main(["fit", *arguments]) == 2 and message in capsys.readouterr().err


def test_what_steer_saved_needs_no_option(scene, capsys):
    assert main(["steer", "walk", "--readings", "60", "-o", "run.npz"]) == 0
    capsys.readouterr()
    assert main(["fit", "run.npz", "--json"]) == 0
    printed, messages = capsys.readouterr()
    assert "If the user moved" in messages
    result, walk = json.loads(printed), irsofdma.load_scenario("walk")
    best = np.array(result["best"]) @ [1, 1j]
    assert result["kind"] == "power" and result["prediction_error_db"] < -6
    channels = walk.channel.draw(walk.design, 1)[0]  # the user still stands at the start
    responses = np.fft.fft(channels[0], 64, axis=0)[walk.design.bins]
    fitted, ideal = (
        np.linalg.norm(responses @ np.append(1, theta))
        for theta in (best, irsofdma.beamform(channels, design=walk.design))
    )
    assert 20 * np.log10(ideal / fitted) < 0.5
