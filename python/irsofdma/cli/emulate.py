"""Be the channel and the surface between `transmit` and `receive`, until Ctrl-C."""

import argparse

from .endless import run_until_stopped
from .options import add_addresses, add_scenario, add_snr, read_scenario


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_addresses(parser, "from", "user")
    add_addresses(parser, "to", "antenna")
    add_snr(parser)
    parser.add_argument("--seed", type=int, metavar="S", help="seed of the channels and the noise")


def execute(options: argparse.Namespace) -> int:
    scenario = read_scenario(options).on_air()
    from ..flowgraphs.stations import Channel

    run_until_stopped(Channel(scenario, options.sources, options.to))
    return 0
