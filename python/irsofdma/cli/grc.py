"""Open GNU Radio Companion with this module's blocks."""

import argparse
import importlib
import os
import shutil
import sys
from pathlib import Path

from ..checks import RunError
from ..files.text import input_path

BLOCKS_FOLDER = Path(__file__).parents[1] / "grc"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="a flowgraph to open")


def execute(options: argparse.Namespace) -> int:
    files = [str(input_path(options.file))] if options.file else []
    companion = shutil.which("gnuradio-companion")
    if companion is None:
        raise RunError("gnuradio-companion is not on PATH: install GNU Radio (Debian: apt install gnuradio)")
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise RunError("GRC needs a display, and DISPLAY is not set")
    try:
        importlib.import_module("gi").require_version("Gtk", "3.0")
    except (ImportError, ValueError):
        raise RunError("GRC needs GTK 3 for Python (Debian: apt install python3-gi gir1.2-gtk-3.0)") from None
    environment = dict(os.environ)
    # GRC looks into no venv by itself, and runs flowgraphs with the Python that started it.
    for name, folder in (("GRC_BLOCKS_PATH", BLOCKS_FOLDER), ("PYTHONPATH", BLOCKS_FOLDER.parents[2])):
        environment[name] = os.pathsep.join(filter(None, [str(folder), environment.get(name)]))
    os.execve(sys.executable, [sys.executable, companion, *files], environment)
