"""Each way of installing gives a copy that runs the main job outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PIP = ["--no-deps", "--no-index", "--no-build-isolation", "-q"]


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=500, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_copy(prefix):
    folder = next(prefix.rglob("gnuradio/irsofdma/version.py")).parents[2]
    options = {"cwd": prefix, "env": {**os.environ, "PYTHONPATH": str(folder)}}
    command = prefix / "bin" / "irsofdma"
    assert str(prefix) in call(command, "doctor", **options)
    result = json.loads(call(command, "simulate", "paper-siuce", "--frames", "200", "--json", **options))
    assert (result["frames"], result["nmse_db"]) == (200, pytest.approx(-13.8, abs=0.4))


def test_cmake(tmp_path):
    build, prefix = tmp_path / "build", tmp_path / "prefix"
    call(
        "cmake",
        "-S",
        ROOT,
        "-B",
        build,
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython_EXECUTABLE={sys.executable}",
    )
    call("cmake", "--build", build, "-j2")
    call("cmake", "--install", build)
    assert list(prefix.glob("share/gnuradio/grc/blocks/irsofdma_*.block.yml"))
    check_copy(prefix)


def test_a_wheel_built_from_a_git_url(tmp_path):
    """`pip install git+...` takes these same two steps, so one build covers the URL and the wheel."""
    clone = tmp_path / "clone"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "build", "__pycache__", "*.so"))
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        call("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *step, cwd=clone)
    pip, prefix = [sys.executable, "-m", "pip"], tmp_path / "prefix"
    call(*pip, "wheel", *PIP, "-w", tmp_path, f"git+{clone.as_uri()}")
    (wheel,) = tmp_path.glob("*.whl")
    assert "gnuradio/__init__.py" not in zipfile.ZipFile(wheel).namelist()
    call(*pip, "install", *PIP, "--ignore-installed", "--prefix", prefix, wheel)
    check_copy(prefix)


def test_the_array_code_needs_no_gnuradio():
    script = """
import sys
sys.modules["gnuradio.gr"] = sys.modules["pmt"] = sys.modules["matplotlib"] = None
from gnuradio import irsofdma
print(irsofdma.TrainingDesign(num_users=10).scheme)
try:
    irsofdma.pilot_inserter
except ImportError as error:
    print(error)
"""
    assert call(sys.executable, "-c", script).startswith("seuce\nthe blocks need GNU Radio")
