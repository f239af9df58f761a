"""The walls of a rectangular room, by the image method.

A wave that a flat wall reflects seems to come from the mirror image of its source. Between walls at 0 and W,
image n of a source at x lies at

    x_n = n W + x  for even n,        x_n = (n + 1) W − x  for odd n,

and its wave has met |n| walls. A room has three such axes, and each wall that a wave meets multiplies it by
that wall's coefficient.

J. B. Allen and D. A. Berkley, "Image method for efficiently simulating small-room acoustics", Journal of the
Acoustical Society of America 65 (4), 1979.
"""

import itertools
from typing import Any

import numpy as np

CLEARANCE = 0.2  # metres that drawn places and walking users keep from the walls


class Room:
    """A box from (0, 0, 0) to `size`, with the paths that meet at most `order` walls.

    Attributes:
        coefficients: (images,), the product of the coefficients along each image's path. Image 0 is the
            source itself.
    """

    def __init__(self, size: tuple[float, ...], wall: float, floor: float, order: int) -> None:
        self.size = np.array(size)
        numbers = np.array(list(itertools.product(range(-order, order + 1), repeat=3)))
        bounces = np.abs(numbers).sum(axis=1)
        kept = np.argsort(bounces, kind="stable")[: np.count_nonzero(bounces <= order)]
        self._numbers = numbers[kept]
        # Floor and ceiling take turns, and the path from an image below the room meets the floor last.
        on_floor = np.abs(self._numbers[:, 2] // 2)
        self.coefficients = wall ** (bounces[kept] - on_floor) * floor**on_floor

    def images(self, places: np.ndarray) -> np.ndarray:
        """Turn (..., 3) places into their (..., images, 3) images."""
        numbers, places = self._numbers, places[..., None, :]
        return np.where(numbers % 2, (numbers + 1) * self.size - places, numbers * self.size + places)

    def clearance(self, places: Any, half_width: float = 0.0) -> np.ndarray:
        """Return the distance from each of (..., 3) places to the nearest wall. It is negative outside.

        `half_width` is how far something at the place reaches to each side, on the level.
        """
        return (np.minimum(places, self.size - places) - (half_width, half_width, 0)).min(axis=-1)

    def walk(self, start: np.ndarray, way: np.ndarray) -> np.ndarray:
        """Return where (..., 3) users arrive who set out along `way`, and turn before a wall like a ball."""
        low, high = np.minimum(start, CLEARANCE), np.maximum(start, self.size - CLEARANCE)
        width = high - low
        return high - np.abs((start + way - low) % (2 * width) - width)
