"""Time and memory of whole simulations, each in a process of its own, as sizes grow."""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import irsofdma

from harness import require, seconds

KEYS = ("fft_len", "num_subsurfaces", "num_users", "num_taps")
LARGE = {"SiUCE": ((1024, 255, 16, 32), 20), "SeUCE": ((256, 63, 100, 8), 40)}
BASES = {"SiUCE": (128, 15, 2, 8), "SeUCE": (64, 15, 10, 8)}
FRAMES = 2000  # enough to fill the SiUCE sink's buffer once
MOST_DESIGN_SECONDS, MOST_MEGABYTES = 10, 1000
_SLACK = 1.3  # for the noise in timings


def _measure(scheme: str, sizes: list[int], frames: int) -> dict[str, float]:
    training = {f"training.{key}": size for key, size in zip(KEYS, sizes, strict=True)}
    changes = {
        **training,
        "training.cp_len": sizes[3],
        "training.scheme": scheme,
        "training.allocation": "auto",
    }
    made: list[Any] = []
    changes |= {"channel.irs_taps": sizes[3], "simulation.frames": frames, "simulation.snr_db": 60}
    design = seconds(lambda: made.append(irsofdma.load_scenario("paper-seuce").changed(changes)))
    run = seconds(lambda: made.append(irsofdma.simulate(made[0])))
    require(made[1].meter.frames == frames and made[1].meter.median_nmse_db < -15, "the estimates")
    # Not getrusage, whose peak a process inherits from its parent.
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return {"design": design, "run": run, "memory": int(peak) / 1024}


def measured(scheme: str, sizes: Any, frames: int) -> dict[str, float]:
    return json.loads(
        subprocess.check_output([sys.executable, __file__, json.dumps([scheme, sizes, frames])])
    )


def work(scheme: str, sizes: Any, frames: int) -> np.ndarray:
    """Return the samples that the users send, and the multiplications to make and to estimate the frames."""
    size, subsurfaces, users, taps = sizes
    solving = (scheme == "SeUCE") * (size - taps) * (subsurfaces + taps) ** 2
    products = users * taps * (size + taps + 2 * (subsurfaces + 1)) + solving
    return frames * (subsurfaces + 1) * np.array([users * (size + taps), products])


def main() -> bool:
    met = True
    for scheme, (sizes, frames) in LARGE.items():
        result = measured(scheme, sizes, frames)
        fits = result["design"] < MOST_DESIGN_SECONDS and result["memory"] < MOST_MEGABYTES
        print(f"{scheme} N, M, K, L = {sizes}: design {result['design']:.1f} s, ", end="")
        print(
            f"{frames / result['run']:.1f} frames/s, {result['memory']:.0f} MB",
            "" if fits else "SHORT",
            flush=True,
        )
        met &= fits
    print(f"{'against a base of N, M, K, L':42}{'samples':>8}{'products':>9}{'time':>7}{'memory':>8}")
    for scheme, base in BASES.items():
        first = measured(scheme, base, FRAMES)
        size, subsurfaces, users, taps = base
        for name, sizes, frames in (
            ("10 × frames", base, 10 * FRAMES),
            ("4 × N", (4 * size, subsurfaces, users, taps), FRAMES),
            ("4 × (M + 1)", (size, 4 * subsurfaces + 3, users, taps), FRAMES),
            ("3 × K", (size, subsurfaces, 3 * users, taps), FRAMES),
        ):
            result = measured(scheme, sizes, frames)
            grown = work(scheme, sizes, frames) / work(scheme, base, FRAMES)
            time, memory = (result[key] / first[key] for key in ("run", "memory"))
            fits = time < _SLACK * grown.max() and memory < max(
                _SLACK, *(new / old for new, old in zip(sizes, base, strict=True))
            )
            print(
                f"{scheme} {base!s:22}{name:14}{grown[0]:8.1f}{grown[1]:9.1f}{time:7.1f}{memory:8.2f}",
                "" if fits else "SHORT",
                flush=True,
            )
            met &= fits
    return met


if __name__ == "__main__":
    print(json.dumps(_measure(*json.loads(sys.argv[1]))))
