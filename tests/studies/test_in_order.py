"""Sweeps over frames in order."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.estimation.ls.frames import LeastSquaresMethod
from gnuradio.irsofdma.estimation.method import Traits
from gnuradio.irsofdma.estimation.table import METHODS

SNR = {"simulation.snr_db": [20]}


def scenario(**channel):
    return irsofdma.load_scenario("paper-siuce").changed({f"channel.{k}": v for k, v in channel.items()})


class Counting(LeastSquaresMethod):
    """Without noise, its relative error in the n-th frame that it sees is n."""

    traits, seen = Traits(), 0

    def frames(self, received, *more):
        result = super().frames(received, *more)
        result.channels *= 1 + np.sqrt(self.seen + np.arange(len(received))).reshape(-1, 1, 1, 1, 1)
        self.seen += len(received)
        return result


@pytest.mark.parametrize("workers", [1, 2])
def test_one_estimator_sees_every_frame_and_the_first_after_a_jump_are_not_scored(monkeypatch, workers):
    monkeypatch.setitem(METHODS, "counting", Counting)
    vary = {"simulation.snr_db": [150], "estimator.method": ["counting"]}
    (row,) = irsofdma.sweep(scenario(irs_coherence_frames=60), vary, 1250, workers=workers, skip_frames=20)
    expected = np.mean([n for n in range(1250) if n % 60 >= 20])
    assert 10 ** (row["mean_db"] / 10) == pytest.approx(expected, rel=1e-4)
    assert row["in_order"] and row["invalid"] == 0


def test_frames_in_order_meet_the_flowgraphs_channels_and_resume_apart(tmp_path):
    lasting = scenario(coherence_frames=300, normalize=True)
    (row,) = irsofdma.sweep(lasting, SNR, 900, tmp_path, workers=2, in_order=True)
    channels = lasting.channel.draw(lasting.design, 3, seed=lasting.simulation.seed)
    expected = 0.01 / 9 * np.mean(1 / np.mean(np.abs(channels) ** 2, axis=(2, 3)))
    assert row["theory_db"] == pytest.approx(10 * np.log10(expected))
    assert row == irsofdma.sweep(lasting, SNR, 900, workers=1, in_order=True)[0]
    (independent,) = irsofdma.sweep(lasting, SNR, 900, tmp_path, workers=1, in_order=False)
    assert row["high_db"] - row["low_db"] > 3 * (independent["high_db"] - independent["low_db"])
    written = {file: file.stat().st_mtime_ns for file in (tmp_path / "points").iterdir()}
    assert irsofdma.sweep(lasting, SNR, 900, tmp_path, workers=1, in_order=True) == [row]
    assert len(written) == 2 and all(file.stat().st_mtime_ns == time for file, time in written.items())


@pytest.mark.parametrize("method", ["ls", "mmse"])
def test_a_lasting_channel_is_not_ignored_without_a_word(method):
    with pytest.warns(UserWarning, match="in_order=True"):
        irsofdma.sweep(scenario(coherence_frames=0), {"estimator.method": [method]}, 4, workers=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"skip_frames": 60}, "jumps every 60"),
        ({"skip_frames": 30}, "only 30"),
        ({"skip_frames": -1}, "skip_frames"),
        ({"in_order": False}, "needs frames in order"),
        ({"in_order": "yes"}, "in_order"),
    ],
)
def test_what_cannot_work_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        irsofdma.sweep(scenario(irs_coherence_frames=60), SNR, 30, **options)


def test_the_command_says_that_frames_ran_in_order(tmp_path, capsys):
    words = "sweep paper-siuce --vary channel.irs_coherence_frames=0,10 --trials 30 --skip-frames 5"
    assert main([*words.split(), "-o", str(tmp_path)]) == 0
    assert "in order at 2 of 2 points, scored from 5" in capsys.readouterr().out


@pytest.mark.parametrize(("lasting", "said"), [(500, True), (5, False)])
def test_the_command_says_why_a_point_has_no_interval(tmp_path, capsys, lasting, said):
    words = f"sweep paper-siuce --vary channel.coherence_frames={lasting} --trials 200 --in-order"
    assert main([*words.split(), "-o", str(tmp_path)]) == 0
    assert ("may have met one draw only" in capsys.readouterr().out) == said


def test_ctrl_c_ends_a_long_run_even_if_pressed_twice(tmp_path):
    code = "import sys; from gnuradio.irsofdma.cli import main; sys.exit(main(sys.argv[1:]))"
    words = "sweep paper-siuce --vary estimator.method=mmse --in-order --trials 100000000 --workers 1"
    with subprocess.Popen([sys.executable, "-c", code, *words.split(), "-o", tmp_path]) as process:
        try:
            while process.poll() is None and not (tmp_path / "points").exists():
                time.sleep(0.05)
            for pause in (1, 0.002):
                time.sleep(pause)
                process.send_signal(signal.SIGINT)
            assert process.wait(30) in (1, -signal.SIGINT)
        finally:
            process.kill()
