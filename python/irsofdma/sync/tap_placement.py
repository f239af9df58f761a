"""Where each user's taps lie in a radio frame. The receivers ask this one class."""

import numpy as np

from ..estimation.delay_search import without_delays
from ..estimation.method import Traits
from ..frame.format import FrameFormat
from ..numerics import finite_or_zero
from .found import backoff
from .user_delays import CombDelays, OwnDelays, RelativeDelays


class TapPlacement:
    """All delays are (frames, K), in samples from where the symbols were cut to a user's tap 0."""

    def __init__(self, frame: FrameFormat, traits: Traits) -> None:
        self._design = design = frame.design
        self._sequential = design.scheme == "seuce" and design.num_users > 1
        self._lines_up = (self._sequential or traits.shares_irs_link) and not traits.keeps_irs_link
        self._own = OwnDelays(design, 1 if self._sequential else design.num_users, backoff(frame))
        self._around_preamble = backoff(frame) - (design.num_taps - 1) / 2
        self._relative: RelativeDelays | CombDelays | None = None

    def own_delays(self, symbols: np.ndarray, used: int, noise: np.ndarray) -> np.ndarray:
        """Return the delays that suit each user's own taps, from the first `used` of the raw symbols."""
        delays = finite_or_zero(self._own(symbols, used, noise))
        return np.broadcast_to(delays, (len(delays), self._design.num_users))

    def lined_up(self, slots: np.ndarray, delays: np.ndarray, present: np.ndarray) -> np.ndarray:
        """Return the delays that the method needs, given the `slots` without the users' own `delays`.

        A method that keeps the IRS–AP channel lines the users up with it, and calls `shifted` when it cannot.
        """
        delays = delays + (self._shifts(slots, delays, present) if self._lines_up else 0)
        if self._sequential:  # without user 0 only the preamble tells the time
            delays[~present[:, 0]] = self._around_preamble
        return delays

    def shifted(
        self, slots: np.ndarray, delays: np.ndarray, present: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the slots with the users lined up, and what that adds to the `delays`."""
        shifts = self._shifts(slots, delays, present)
        return without_delays(self._design, slots, shifts), shifts

    def _shifts(self, slots: np.ndarray, delays: np.ndarray, present: np.ndarray) -> np.ndarray:
        design = self._design
        if design.num_users == 1:
            return np.zeros_like(delays)
        self._relative = self._relative or (RelativeDelays if self._sequential else CombDelays)(design)
        common = delays[:, :1] - delays
        relative = self._relative(slots if self._sequential else without_delays(design, slots, common))
        return np.where(present & present[:, :1], common + relative, 0)
