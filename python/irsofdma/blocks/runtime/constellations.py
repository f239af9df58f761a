"""GNU Radio's Gray-coded constellations, by name."""

from typing import Any

import numpy as np
from gnuradio import digital

from ... import checks
from ...payload.packets import MODULATIONS


def constellation_points(modulation: Any) -> np.ndarray:
    """Return the points of a named constellation, or of one of GNU Radio's constellation objects."""
    if not hasattr(modulation, "points"):
        name = checks.choice("modulation", modulation, MODULATIONS)
        if name.endswith("qam"):  # constellation_16qam is not Gray-coded
            modulation = digital.qam_constellation(int(name[:2]), False, digital.mod_codes.GRAY_CODE)
        else:
            modulation = getattr(digital, f"constellation_{name}")()
    points = np.array(modulation.points())
    if len(points) not in (2, 4, 8, 16, 32, 64, 128, 256):
        raise ValueError(f"modulation has {len(points)} points: use a power of two from 2 to 256")
    return points
