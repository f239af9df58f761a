"""Check the installation."""

import argparse
import importlib
from dataclasses import replace

from .. import _kernel
from ..checks import RunError
from ..scenarios.scenario import load_scenario
from .grc import BLOCKS_FOLDER


def _libraries() -> str:
    names = ("numpy", "scipy", "matplotlib")
    return ", ".join(f"{name} {importlib.import_module(name).__version__}" for name in names)


def _gnuradio() -> str:
    from ..blocks.runtime.block import gr

    if not gr.version().lstrip("v").startswith("3.10"):
        raise RunError(f"version {gr.version()}; this module needs 3.10")
    return str(gr.version())


def _block_definitions() -> str:
    if not any(BLOCKS_FOLDER.glob("*.block.yml")):
        raise RunError(f"none in {BLOCKS_FOLDER}: install the module again")
    return f"{BLOCKS_FOLDER}; `irsofdma grc` finds them"


def _flowgraph() -> str:
    from ..flowgraphs.uplink import simulate

    scenario = load_scenario("paper-siuce")
    meter = simulate(replace(scenario, simulation=replace(scenario.simulation, frames=200))).meter
    if meter.frames != 200 or not abs(meter.nmse_db + 13.8) < 0.5:
        raise RunError(f"{meter.frames} of 200 frames, NMSE {meter.nmse_db:.1f} dB where −13.8 is due")
    return f"200 frames, NMSE {meter.nmse_db:.1f} dB"


def configure(parser: argparse.ArgumentParser) -> None:
    """This command has no options."""


def execute(options: argparse.Namespace) -> int:
    status = 0
    for name, check in (
        ("libraries", _libraries),
        ("kernel", _kernel.instruction_set),
        ("GNU Radio", _gnuradio),
        ("GRC blocks", _block_definitions),
        ("flowgraph", _flowgraph),
    ):
        try:
            print(f"ok      {name}: {check()}")
        except (ImportError, RunError) as error:
            print(f"FAILED  {name}: {error}")
            status = 1
    return status
