"""`irsofdma steer`, simulated and behind the fake USRP."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import beacon
import numpy as np
import pytest
from gnuradio import irsofdma, uhd
from gnuradio.irsofdma.cli import main

import fake_uhd


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_the_walker_is_followed_from_raw_samples(capfd):
    line = "steer walk --readings 220 --json -o x.npz --plot x.png"
    assert main([*line.split(), "--set", "impairments.lost_samples=[[38000, 20000]]"]) == 0
    output, saved = capfd.readouterr(), np.load("x.npz")
    result, steps = json.loads(output.out), len(saved["times"])
    assert all("steps h" in line for line in output.err.splitlines()) and Path("x.png").stat().st_size
    assert result["step_time"] == pytest.approx(0.01, rel=0.1) and result["readings"] == 220
    assert result["steered_loss_db"] < 3 and result["held_loss_db"] > 10
    assert (saved["version"], saved["kind"], saved["panel"].tolist()) == (1, "power", [16, 16])
    assert (saved["patterns"].shape, saved["readings"].shape) == ((steps, 256), (steps, 52))
    # The readings against the true channel, which the receiver never saw.
    scenario = irsofdma.load_scenario("walk")
    frames = (saved["times"] * 2e6 - 1234).astype(int) // scenario.frame.frame_len
    taps = np.einsum(
        "nlm,nm->nl",
        scenario.channel.source(scenario.design).realisations(frames)[:, 0, 0],
        np.column_stack([np.ones(steps), saved["patterns"]]),
    )
    true = (np.abs(taps @ np.exp(-2j * np.pi * np.outer(range(8), saved["frequencies"] / 2e6))) ** 2).mean(
        axis=1
    )
    errors = 10 * np.log10(saved["readings"].mean(axis=1) / true) - scenario.impairments.rx_gain_db
    assert np.abs(errors[(true > 3) & (saved["status"] == 0)]).max() < 0.5


@pytest.fixture
def lab(monkeypatch):
    """Return a beacon behind the fake USRP, and a function that steers by it through a board of one's own."""
    fake_uhd.install(monkeypatch.setattr)
    scene = beacon.Beacon(np.exp(2j * np.pi * 0.11 * np.arange(100)), backlog=9000)
    monkeypatch.setattr(fake_uhd.Usrp, "samples", scene)

    def now(usrp):
        start = usrp.calls.get("set_start_time")
        return uhd.time_spec(start[0].get_real_secs() + scene.now() / 1e6 if start else usrp.now())

    monkeypatch.setattr(fake_uhd.Usrp, "get_time_now", now)
    monkeypatch.setattr("gnuradio.irsofdma.blocks.power_steerer._INPUT_ITEMS", 1 << 14)
    monkeypatch.setitem(sys.modules, "my_board", scene)
    Path("lab.toml").write_text(
        "[training]\npanel = [16, 16]\nphase_bits = 1\nnum_slots = 20\n[frame]\nsample_rate = 1e6\n"
        '[search]\nmeasure = "band"\n[radio]\nfrequency = 5.53e9\n'
    )
    line = "steer lab.toml --from uhd:serial=FAKE --surface my_board:latch -o x.npz "
    return scene, lambda more: main((line + more).split())


def test_a_signal_generator_and_a_board_of_ones_own(lab, capfd):
    scene, steer = lab
    assert steer("--readings 80 --set search.user=0 --set channel.irs_taps=2 --set radio.tx_gain=3") == 0
    said = re.sub(r" \(.*?\)", "", capfd.readouterr().err)
    assert "does not use channel.irs_taps; search.user; radio.tx_gain\n" in said
    saved = np.load("x.npz")
    assert saved["readings"][:, 0] == pytest.approx(beacon.gain(saved["patterns"]), rel=0.01, abs=1e-6)
    assert np.array_equal(scene.theta, saved["best"]) and beacon.loss_db(scene.theta) < 1


def test_ctrl_c_leaves_the_best_pattern_set_and_saved(lab, capfd):
    (scene, steer), patterns = lab, []
    latch = scene.latch

    def interrupting(theta):
        latch(theta)
        patterns.append(theta)
        if len(patterns) == 10:
            os.kill(os.getpid(), signal.SIGINT)

    scene.latch = interrupting
    assert steer("--readings 0 --method sample_mean") == 0
    assert "the best pattern so far is set" in capfd.readouterr().out
    saved = np.load("x.npz")
    assert np.array_equal(scene.theta, saved["best"]) and not np.array_equal(patterns[-1], patterns[-2])
    assert len(patterns) - len(saved["patterns"]) in (1, 2)


def test_a_generator_that_is_off_is_no_success(lab, capfd):
    lab[0].signal = np.zeros(1)
    assert lab[1]("--readings 10") == 1
    assert "not clearly stronger than random" in capfd.readouterr().err


def test_a_user_who_is_never_heard_ends_the_run(capfd):
    assert main(["steer", "walk", "--snr", "-20", "--timeout", "0.5"]) == 1
    assert "no reading was taken" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("steer walk --from tcp://127.0.0.1:1", "go together"),
        ("steer walk --from x.sigmf-meta --surface x", "under a recording"),
        ("steer walk --method folow", "did you mean 'follow'"),
        ("steer walk --set search.user=1", "user=1"),
        ("steer walk --set search.measure=band --set search.band=[0,5e6]", "within ±1e+06"),
        ("steer walk --set search.measure=band --set search.band=[0,10]", "2000 Hz wide"),
        ("steer walk --set surface.mode=timed", "steps the surface"),
        ("steer walk -o x.txt", "x.txt"),
        ("steer radio-stepped", "give [training] the board's panel"),
        ("simulate walk", "run it with `irsofdma steer`"),
    ],
)
def test_refusals(capfd, line, cause):
    assert main(line.split()) == 2
    assert cause in capfd.readouterr().err
