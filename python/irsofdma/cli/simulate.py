"""Run a scenario's flowgraph and compare the error with theory."""

import argparse
import json
import math
from dataclasses import replace

from tqdm import tqdm

from ..checks import RunError
from ..estimation.estimator import METHODS
from ..estimation.theory import tap_error
from ..numerics import to_db
from .options import add_scenario, read_scenario


def configure(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser, "true and estimated channels")
    parser.add_argument("--frames", type=int, metavar="N", help="frames to send")
    parser.add_argument("--seed", type=int, metavar="S", help="seed of the channels and the noise")
    parser.add_argument("--method", type=str.lower, choices=METHODS, help="estimation method")
    parser.add_argument("--json", action="store_true", help="print the result as JSON alone")
    parser.add_argument("-o", "--output", metavar="X.npz", help="save every estimate (.npz or .mat)")


def execute(options: argparse.Namespace) -> int:
    scenario = read_scenario(options)
    if options.method:
        scenario = replace(scenario, estimator=replace(scenario.estimator, method=options.method))
    from ..flowgraphs.uplink import simulate

    design, settings = scenario.design, scenario.simulation
    with tqdm(total=settings.frames, unit="frame", delay=1, leave=False, disable=None) as bar:

        def progress(done: int) -> None:
            bar.update(done - bar.n)

        graph = simulate(scenario, options.output, progress)
    meter = graph.meter
    if meter.example is None:
        raise RunError(f"none of the {meter.frames} frames could be estimated")
    theory = float(to_db(tap_error(design, graph.emulator.noise_var)))
    measured = float(to_db(meter.tap_error))
    title = f"{design.scheme.replace('uce', 'UCE').replace('s', 'S')}, {design.num_users} users"
    title += f", {scenario.estimator.method}, SNR {settings.snr_db:g} dB"
    if options.plot:
        from ..studies.pictures import save_channels

        save_channels(options.plot, *meter.example, title)
    if options.json:
        result = {
            "frames": meter.frames,
            "invalid_frames": meter.invalid_frames,
            "nmse_db": meter.nmse_db,
            "median_nmse_db": meter.median_nmse_db,
            "tap_error_db": measured,
            "theory_tap_error_db": theory if design.scheme == "siuce" else math.nan,
        }
        print(json.dumps({name: value if math.isfinite(value) else None for name, value in result.items()}))
        return 0
    scope = "" if design.scheme == "siuce" else " for user 0; the others have no closed form"
    print(f"{title}: {meter.frames} frames, {meter.invalid_frames} invalid")
    print(f"  NMSE           mean {meter.nmse_db:.2f} dB, median {meter.median_nmse_db:.2f} dB")
    print(f"  error per tap  measured {measured:.2f} dB, least-squares theory {theory:.2f} dB{scope}")
    for path in filter(None, (options.output, options.plot)):
        print(f"  saved {path}")
    return 0
