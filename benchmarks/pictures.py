"""The processor time of a map of 100 × 100 places, and of the panel's pattern in steps of one degree."""

import time

import numpy as np
from gnuradio import irsofdma

from harness import require

LIMIT = 15.0  # seconds for the map
ANGLES = np.arange(-90, 91)
CASES = {
    "outdoors, 16 × 16 cells": (16, {}),
    "outdoors, 32 × 32 cells": (32, {}),
    "in a room, 16 × 16 cells": (16, {"room": (8, 6, 3)}),
}


def _seconds(side: int, scene: dict[str, tuple[int, ...]]) -> tuple[float, float]:
    design = irsofdma.TrainingDesign(64, 16, 8, side**2, 1, panel=(side, side), num_slots=32)
    model = irsofdma.GeometricChannel(scaling="physical", direct_blockage_db=60, **scene)
    theta, coverage = (
        irsofdma.beamform(model.draw(design, 1)[0], design=design),
        irsofdma.Coverage(design, model),
    )
    started = time.process_time()
    floor = coverage.floor(theta)
    mapped = time.process_time()
    coverage.pattern_dbi(theta, ANGLES, ANGLES[:, None])
    gain_db = coverage.power_db(theta, coverage.users[0]) - np.median(floor.power_db)
    require(gain_db > 10, "the user is less than 10 dB above the rest of the floor")
    return mapped - started, time.process_time() - mapped


def main() -> bool:
    print(f"{'':28}{'map':>8}{'limit':>8}{'pattern':>9}")
    met = True
    for name, case in CASES.items():
        floor, pattern = _seconds(*case)
        print(f"{name:28}{floor:6.1f} s{LIMIT:6.0f} s{pattern:7.1f} s{' SHORT' * (floor > LIMIT)}")
        met &= floor <= LIMIT
    return met
