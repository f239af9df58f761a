"""The boards by the name that a scenario gives as its `driver`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .base import Board
from .fakes import Fake, FakeOpenRIS, FakeOpenSourceRIS
from .openris import OpenRIS
from .opensourceris import OpenSourceRIS


class Driver(NamedTuple):
    """A board, and what makes its fake from `on_latch` and the number of tiles."""

    board: type[Board]
    fake: Callable[[Callable[[np.ndarray], None], int], Fake]


DRIVERS = {
    "opensourceris": Driver(OpenSourceRIS, lambda on_latch, tiles: FakeOpenSourceRIS(on_latch)),
    "openris": Driver(OpenRIS, FakeOpenRIS),
}
