"""The command line and scenario files."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from scipy.io import savemat

SCENARIO = "# café\n[training]\nnum_users = 3\n"


def test_json_is_alone_and_meets_theory(capfd, tmp_path):
    files = ["-o", str(tmp_path / "x.npz"), "--plot", str(tmp_path / "x.png")]
    assert main(["simulate", "paper-siuce", "--frames", "400", "--snr", "30", "--json", *files]) == 0
    result = json.loads(capfd.readouterr().out)
    assert result["frames"] == 400
    assert result["nmse_db"] == pytest.approx(-23.75, abs=0.3)
    assert result["tap_error_db"] == pytest.approx(result["theory_tap_error_db"], abs=0.2)
    assert np.load(tmp_path / "x.npz")["channels"].shape == (400, 4, 4, 9)
    assert (tmp_path / "x.png").read_bytes().startswith(b"\x89PNG")


def test_seuce_at_full_load(capfd):
    assert main(["simulate", "paper-seuce", "--frames", "600", "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["median_nmse_db"] < -2.5


def test_design_reports_limits_and_saves(capfd, tmp_path):
    assert (
        main(["design", "paper-seuce", "-o", str(tmp_path / "d.npz"), "--plot", str(tmp_path / "d.png")]) == 0
    )
    assert "K1=4 (SiUCE), K2=10" in capfd.readouterr().out
    assert irsofdma.TrainingDesign.load(tmp_path / "d.npz") == irsofdma.load_scenario("paper-seuce").design


@pytest.mark.parametrize("name", ["h.npz", "h.mat"])
def test_channels_from_a_file_beside_the_scenario(tmp_path, name):
    channels = irsofdma.ChannelModel().draw(irsofdma.TrainingDesign(), 3, seed=9)
    np.savez(tmp_path / "h.npz", channels=channels)
    savemat(tmp_path / "h.mat", {"H": channels})
    (tmp_path / "s.toml").write_text(f'[training]\n[channel]\nfile = "{name}"\n')
    output = tmp_path / "x.npz"
    assert (
        main(["simulate", str(tmp_path / "s.toml"), "--frames", "3", "--snr", "inf", "-o", str(output)]) == 0
    )
    assert irsofdma.relative_error(np.load(output)["channels"], channels).max() < 1e-9


@pytest.mark.parametrize(
    "data",
    [
        *(SCENARIO.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        SCENARIO.replace("\n", "\r").encode(),
        SCENARIO.upper().encode(),
    ],
)
def test_scenarios_as_people_save_them(tmp_path, data):
    (tmp_path / "s.toml").write_bytes(data)
    assert irsofdma.load_scenario(tmp_path / "s.toml").design == irsofdma.TrainingDesign(num_users=3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[training]\nnum_user = 3", "did you mean 'num_users'"),
        ("[trainig]", "did you mean 'training'"),
        ("[channel]", "no [training]"),
        ("training = 3", "must be a table"),
        ("[training]\nnum_users = 11", "K2=10"),
        ("[training]\nfft_len = 'x'", "fft_len='x'"),
        ("[training\n", "line 1"),
        ("version = 2\n[training]", "version"),
        ("[training]\n[simulation]\nframes = 0", "frames=0"),
        ("[training]\n[channel]\nirs_taps = 9", "num_taps=4"),
        ("[training]\n[channel]\nfile = 'no.npz'", "no such file"),
        ("[training]\n[frame]\npreamble = false\n[impairments]\nclock_ppm = 20", "move the frames"),
    ],
)
def test_bad_scenarios_name_the_cause(capfd, tmp_path, text, cause):
    (tmp_path / "s.toml").write_text(text)
    assert main(["simulate", str(tmp_path / "s.toml")]) == 2
    assert cause in capfd.readouterr().err


def test_a_bad_output_name_is_refused_before_the_run(capfd, tmp_path):
    assert (
        main(["simulate", "paper-siuce", "--frames", "100000000", "-o", str(tmp_path / "no" / "x.npz")]) == 2
    )
    assert "no folder" in capfd.readouterr().err


def test_doctor_passes(capfd):
    assert main(["doctor"]) == 0
    assert "ok      flowgraph" in capfd.readouterr().out


def test_grc_without_a_display_says_so(capfd, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert main(["grc"]) == 1
    assert "DISPLAY" in capfd.readouterr().err


def test_grc_starts_only_with_gtk(capfd, monkeypatch):
    started = []
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.setattr("os.execve", lambda *call: started.append(call) or sys.exit())
    with pytest.raises(SystemExit):
        main(["grc"])
    assert "irsofdma" in started[0][2]["GRC_BLOCKS_PATH"]
    monkeypatch.setitem(sys.modules, "gi", None)
    assert main(["grc"]) == 1
    assert "gir1.2-gtk-3.0" in capfd.readouterr().err


def test_joint_over_two_antennas_through_the_flowgraph(capfd, tmp_path):
    text = (
        "[training]\nnum_users = 7\n[estimator]\nmethod = 'joint'\n[simulation]\nframes = 40\nnum_antennas = "
    )
    errors = []
    for antennas in "12":
        (tmp_path / "s.toml").write_text(text + antennas)
        assert main(["simulate", str(tmp_path / "s.toml"), "--json", "-o", str(tmp_path / "x.npz")]) == 0
        errors.append(json.loads(capfd.readouterr().out)["nmse_db"])
    assert errors[1] < errors[0] - 1 < -10
    assert np.load(tmp_path / "x.npz")["channels"].shape == (40, 2, 7, 4, 9)


def test_ctrl_c_saves_the_frames_so_far(tmp_path):
    script = """
import os, signal, sys, threading
from gnuradio import irsofdma
def interrupt(frames):
    if frames > 100 and not sent:
        sent.append(threading.Timer(0.03, os.kill, [os.getpid(), signal.SIGINT]).start())
sent, scenario = [], irsofdma.load_scenario("radio-timed").changed({"simulation.frames": 10**8})
try:
    irsofdma.simulate(scenario, sys.argv[1], interrupt)
except KeyboardInterrupt:
    os._exit(3)
"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path / "x.npz"], timeout=120).returncode == 3
    assert len(np.load(tmp_path / "x.npz")["frame"]) > 100


def test_set_changes_and_removes_keys_and_fits_the_users_lists(capfd):
    changes = ["training.num_users=6", "training.phase_bits=", "training.pattern=dft", "training.num_taps=6"]
    assert main(["simulate", "radio-timed", "--frames", "5", "--json", *(f"--set={c}" for c in changes)]) == 0
    offsets = [user["frequency_offset"] for user in json.loads(capfd.readouterr().out)["users"]]
    assert offsets == pytest.approx([0.3, 0.24, 0.282, 0.25, 0.3, 0.24], abs=1e-3)


def test_ctrl_c_while_the_command_loads():
    script = """
import signal, sys
from gnuradio.irsofdma.cli import main
assert "numpy" not in sys.modules
sys.addaudithook(lambda event, what: event == "import" and what[0] == "scipy" and signal.raise_signal(2))
sys.exit(main(["doctor"]))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (1, "irsofdma: interrupted\n")


def test_a_channel_file_replaces_a_presets_model(tmp_path):
    np.savez(tmp_path / "h.npz", channels=np.ones((4, 4, 9)))
    scenario = irsofdma.load_scenario("paper-siuce").changed({"channel.file": str(tmp_path / "h.npz")})
    assert (scenario.channel.channels == 1).all()


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["estimate", "x.cf32"], 2, "raw samples"),
        (["estimate", "radio-timed", "x.cf32"], 1, "holds no samples"),
        (["sweep", "paper-siuce", "--vary", "simulation.snr_db=0:40"], 2, "first:last:step"),
        (["simulate", "radio-timed", "--send", __file__, "--frames", "2"], 2, "files fill"),
    ],
)
def test_slips_get_the_right_advice(capfd, monkeypatch, tmp_path, arguments, status, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.cf32").touch()
    assert main(arguments) == status
    assert cause in capfd.readouterr().err


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text() for page in (Path(__file__).parents[2] / "docs").glob("*.md"))
    spans = re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", manual, flags=re.DOTALL))
    # Only a span that is the name, or a call of it, counts: `estimate` is also a command and an argument.
    named = {match[1] for span in spans if (match := re.fullmatch(r"(?:irsofdma\.)?(\w+)(\(.*\))?", span))}
    for name in dir(irsofdma):
        assert getattr(irsofdma, name) is not None
    assert not set(dir(irsofdma)) - named
