"""Options that several commands share."""

import argparse
from dataclasses import replace

from ..files.atomic import output_path
from ..scenarios.scenario import PRESETS, Scenario, load_scenario


def add_scenario(parser: argparse.ArgumentParser, picture: str) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help=f"a TOML file, or one of {', '.join(PRESETS)}")
    parser.add_argument(
        "--snr",
        type=float,
        dest="snr_db",
        metavar="DB",
        help="the paper's SNR; per sample it is N times lower",
    )
    parser.add_argument("--plot", metavar="X.png", help=f"save a picture of {picture}")


def read_scenario(options: argparse.Namespace) -> Scenario:
    """Return the scenario with the command line's overrides, and check where the picture goes."""
    scenario = load_scenario(options.scenario)
    if options.plot:
        output_path(options.plot, (".png", ".pdf", ".svg"))
    given = {name: getattr(options, name, None) for name in ("snr_db", "frames", "seed")}
    changes = {name: value for name, value in given.items() if value is not None}
    return replace(scenario, simulation=replace(scenario.simulation, **changes))  # type: ignore[arg-type]


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=int, metavar="N", help="local processes; by default one a core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler instead")
