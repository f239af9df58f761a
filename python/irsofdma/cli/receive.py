"""Be the access point on a radio or ZeroMQ, until Ctrl-C."""

import argparse
import time
from typing import Any

from .. import checks
from ..files.arrays import ARRAY_SUFFIXES
from ..files.atomic import output_path
from .endless import run_until_stopped
from .estimate import report_frames
from .options import add_addresses, add_record, add_results, add_scenario, read_scenario
from .output import logs_to_stderr, say


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add_addresses(parser, "from", "antenna")
    parser.add_argument(
        "--surface", metavar="ADDRESS", help="a stepped board: its serial device, or HOST[:PORT]"
    )
    parser.add_argument("--gpio", action="store_true", help="switch a timed surface by the radio's GPIO pins")
    parser.add_argument(
        "--frames", type=int, default=0, dest="count", metavar="N", help="stop after N frames"
    )
    parser.add_argument(
        "--timeout", type=float, default=30, metavar="S", help="stop after S seconds with no frame"
    )
    add_results(parser)
    add_record(parser)


def execute(options: argparse.Namespace) -> int:
    scenario, timeout = read_scenario(options).on_air(), checks.positive("timeout", options.timeout)
    if options.output:
        output_path(options.output, ARRAY_SUFFIXES)
    from ..flowgraphs.stations import AccessPoint

    with logs_to_stderr():
        graph = AccessPoint(
            scenario,
            options.sources,
            options.output,
            options.record,
            options.count,
            options.surface,
            options.gpio,
            options.save,
        )
    estimator, seen, seen_at = graph.estimator, 0, time.monotonic()

    def is_done() -> bool:
        nonlocal seen, seen_at
        if estimator.summary.frames > seen:
            seen, seen_at = estimator.summary.frames, time.monotonic()
        return bool(estimator.stopped) or time.monotonic() > seen_at + timeout

    run_until_stopped(graph, is_done)
    if time.monotonic() > seen_at + timeout:
        say(f"stopped after {timeout:g} s with no frame, and {estimator.samples} samples in all")
    extra: dict[str, Any] = {"lost_frames": getattr(estimator, "lost_frames", 0)}
    if extra["lost_frames"]:
        unseen = checks.counted(extra["lost_frames"], "frame")
        say(f"{unseen} went by unseen: samples were lost, or the signal is too weak")
    if options.gpio and graph.gpio.late_commands:
        say(f"{graph.gpio.late_commands} of {graph.gpio.commands} GPIO commands were late")
    if scenario.link:
        delivery = graph.receiver.delivery
        names = ("packet_error_rate", "evm_db", "bytes_received", "missing_packets")
        extra |= {name: getattr(delivery, name).tolist() for name in names}
    report_frames(estimator.summary, options, **extra)
    if scenario.link and not options.json:
        for user, (errors, evm, size, missing) in enumerate(
            zip(*(extra[name] for name in names), strict=True)
        ):
            print(
                f"  user {user}: {errors:.1%} packet errors, EVM {evm:.1f} dB, "
                f"{checks.counted(size, 'byte')}, {checks.counted(missing, 'packet')} missing"
            )
    return 0
