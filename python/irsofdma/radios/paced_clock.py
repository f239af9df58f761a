"""Following a radio's time by the host's clock."""

import math
import time
from collections.abc import Callable

_DRIFT = 1e-4  # the most by which the two clocks' rates differ


class PacedClock:
    """Bounds the radio's time from one reading.

    A USRP answers a reading only after the timed commands that wait in it, and gr-uhd stops every Python
    thread meanwhile. So the owner calls `read` rarely, and only when no command waits.
    """

    def __init__(self, radio_time: Callable[[], float]) -> None:
        self._radio_time = radio_time
        self._reading, self._asked, self._answered = -math.inf, 0.0, 0.0

    def read(self) -> None:
        self._asked = time.monotonic()
        self._reading = self._radio_time()
        self._answered = time.monotonic()

    def age(self) -> float:
        return time.monotonic() - self._answered

    def earliest(self) -> float:
        """Return a time that the radio has surely reached."""
        return self._reading + self.age() * (1 - _DRIFT)

    def likely(self) -> float:
        return self._reading + self.age() + (self._answered - self._asked) / 2
