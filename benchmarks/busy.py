"""With every core kept busy: the time with BLAS's default threads, over the time with one thread."""

import json
import os
import statistics
import subprocess
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from gnuradio import irsofdma

from harness import ROUNDS, seconds

MOST_RATIO = 2
CARRIERS = "-26..-1, 1..26"
_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "GOTO_NUM_THREADS", "OMP_NUM_THREADS")
_SPIN = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"  # never outlives this process


def _calls() -> dict[str, Callable[[], Any]]:
    def estimating(design: Any, model: Any, frames: int, method: str) -> Callable[[], Any]:
        noise_var = model.noise_var(design, 20)
        received = irsofdma.receive(design, model.draw(design, frames), noise_var)
        return lambda: irsofdma.estimate(design, received, method, noise_var)

    seuce, drawn = irsofdma.TrainingDesign(num_users=10), irsofdma.ChannelModel()
    wide = irsofdma.TrainingDesign(64, 16, 8, 63, 4, occupied_carriers=CARRIERS)
    panel = irsofdma.TrainingDesign(
        64, 16, 8, 256, 4, panel=(16, 16), num_slots=17, phase_bits=1, occupied_carriers=CARRIERS
    )
    channels, geometric = drawn.draw(wide, 128), irsofdma.GeometricChannel()
    return {
        "a one-bit design": lambda: irsofdma.TrainingDesign(64, 16, 8, 40, 4, phase_bits=1),
        "GeometricChannel.draw": lambda: geometric.draw(panel, 32),
        "receive": lambda: irsofdma.receive(wide, channels, 1e-3),
        "estimate by ls": estimating(wide, drawn, 1024, "ls"),
        "estimate by mmse": estimating(wide, drawn, 128, "mmse"),
        "estimate by joint": estimating(seuce, irsofdma.ChannelModel(user_taps=2), 32, "joint"),
        "estimate by track": estimating(wide, drawn, 16, "track"),
        "estimate by sparse": estimating(panel, geometric, 4, "sparse"),
        "cramer_rao_bound": lambda: irsofdma.cramer_rao_bound(wide, channels[:2], 1e-3),
        "beamform": lambda: irsofdma.beamform(channels),
    }


def _timed(environment: dict[str, str]) -> dict[str, float]:
    """Return each call's seconds in a new process, since BLAS reads its setting when it is loaded."""
    command = [sys.executable, str(Path(__file__).absolute())]
    return dict(json.loads(subprocess.check_output(command, env=environment)))


def main() -> bool:
    default = {name: value for name, value in os.environ.items() if name not in _THREAD_SETTINGS}
    with ExitStack() as stack:
        for _ in os.sched_getaffinity(0):
            stack.callback(stack.enter_context(subprocess.Popen([sys.executable, "-c", _SPIN])).kill)
        pairs = [(_timed(default), _timed(default | {"OPENBLAS_NUM_THREADS": "1"})) for _ in range(ROUNDS)]
    print(f"{'':24}{'default':>9}{'one':>9}{'ratio':>7}{'limit':>7}")
    met = True
    for name in pairs[0][0]:
        rounds = [(many[name], one[name], many[name] / one[name]) for many, one in pairs]
        many, one, ratio = map(statistics.median, zip(*rounds, strict=True))
        verdict = "" if ratio <= MOST_RATIO else " SHORT"
        print(f"{name:24}{many:7.2f} s{one:7.2f} s{ratio:7.2f}{MOST_RATIO:7}{verdict}")
        met &= ratio <= MOST_RATIO
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(json.dumps({name: seconds(call) for name, call in _calls().items()}))
