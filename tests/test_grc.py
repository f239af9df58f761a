"""The examples compile with grcc and run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]


def python(folder, *arguments):
    settings = {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "QT_QPA_PLATFORM": "offscreen", "HOME": str(folder)}
    options = {"cwd": folder, "env": os.environ | settings, "timeout": 120}
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def summary(output):
    return tuple(map(float, re.search(r"(\d+) frames, (\d+) invalid, NMSE (\S+) dB", output).groups()))


def compiled(folder, name):
    python(folder, shutil.which("grcc"), "-o", folder, ROOT / "examples" / f"{name}.grc")
    return folder / f"{name}.py"


@pytest.mark.parametrize(("name", "users", "low", "high"), [("siuce", 4, -14.1, -13.5), ("seuce", 10, -3, 5)])
def test_flowgraphs(tmp_path, name, users, low, high):
    frames, invalid, nmse_db = summary(python(tmp_path, compiled(tmp_path, name)))
    assert (frames, invalid) == (500, 0)
    assert low < nmse_db < high
    assert np.load(tmp_path / "estimates.npz")["channels"].shape == (500, users, 4, 9)


def test_qt_flowgraph(tmp_path):
    compiled(tmp_path, "live_plots")
    script = """
from PyQt5 import Qt
import live_plots
application = Qt.QApplication([])
graph = live_plots.live_plots()
graph.set_snr_db(30)
graph.start()
while graph.meter.frames < 50:
    application.processEvents()
graph.stop()
graph.wait()
"""
    assert summary(python(tmp_path, "-c", script))[2] == pytest.approx(-23.8, abs=0.7)


def test_headless_script(tmp_path):
    assert summary(python(tmp_path, ROOT / "examples" / "headless.py")) == (
        500,
        0,
        pytest.approx(-13.8, abs=0.3),
    )
