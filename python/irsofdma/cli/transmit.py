"""Send users' frames to a radio, ZeroMQ or a file, until Ctrl-C."""

import argparse

from .support.endless import run_until_stopped
from .support.file_checks import frames_to_send, recordings_written
from .support.options import add_addresses, add_scenario, add_send, read_scenario
from .support.printing import print_saved


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_addresses(parser, "to", "user")
    parser.add_argument("--user", type=int, nargs="+", metavar="K", help="the users to send; by default all")
    parser.add_argument(
        "--frames", type=int, default=0, dest="count", metavar="N", help="stop after N frames"
    )
    add_send(parser)


def execute(options: argparse.Namespace) -> int:
    scenario = read_scenario(options).on_air()
    from ..flowgraphs.stations import Users

    users = options.user or range(scenario.design.num_users)
    if options.send:
        frames_to_send(scenario, options.send, users, options.count)
    run_until_stopped(Users(scenario, users, options.to, options.count, options.send))
    print_saved(*recordings_written(options))
    return 0
