"""Deciding each frame's payload reflection and tones, and remembering what was in force."""

import threading
import time
from collections import OrderedDict, deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..training.states import checked_theta, nearest_state, random_reflections
from .beamforming import ASSUMED_SNR, OBJECTIVES, beamform
from .frame import FrameFormat
from .rates import assign_carriers

MAX_DELAY_FRAMES = 10_000
_REMEMBERED = 1 << 15  # frames; more than lie in the buffers between the scheduler and the estimator
_PATIENCE = 5.0  # seconds without an estimate, after which its frame is taken as lost
_SHORT_PATIENCE = 0.05  # for the frames after it, until estimates return


class Plan(NamedTuple):
    """A payload's (M,) reflection, and the (N,) user on each of its tones."""

    theta: np.ndarray
    owners: np.ndarray


def fixed_plan(frame: FrameFormat, theta: Any = None) -> Plan:
    """Return the plan of an unsteered frame. By default θ is as near to all ones as the surface can be."""
    size, states = frame.design.num_subsurfaces, frame.design.states
    if theta is None:
        ones = np.ones(size, complex)
        return Plan(ones if states is None else states[nearest_state(ones, states)], frame.payload_tones)
    return Plan(checked_theta(theta, size), frame.payload_tones)


def random_plan(frame: FrameFormat, seed: int, number: int) -> Plan:
    uniform = np.random.default_rng([seed, 5, number]).random(frame.design.num_subsurfaces)
    return Plan(random_reflections(uniform, frame.design.states), frame.payload_tones)


@dataclass(frozen=True)
class Policy:
    """What to steer for, and whether the users' tones follow the estimates too."""

    objective: str = "power"
    assign_carriers: bool = False

    def __post_init__(self) -> None:
        checks.settle(self, objective=checks.choice("objective", self.objective, OBJECTIVES))
        checks.flag("assign_carriers", self.assign_carriers)

    def plans(self, frame: FrameFormat, channels: np.ndarray, noise: np.ndarray) -> list[Plan]:
        """Take finite (frames, antennas, K, L, M + 1) channels, and (frames,) noise, NaN where unknown."""
        design, antennas = frame.design, channels.shape[1]
        level = design.power * np.mean(np.abs(channels) ** 2, axis=(1, 2, 3, 4)) * channels[0, 0].size
        noise = np.where(np.isfinite(noise), noise, level / (len(design.bins) * ASSUMED_SNR))

        def steer(objective: str, owners: np.ndarray | None) -> np.ndarray:
            seen = channels if antennas > 1 else channels[:, 0]
            return beamform(
                seen, objective, design=design, noise_var=noise, owners=owners, num_antennas=antennas
            )

        owners = np.tile(frame.payload_tones, (len(channels), 1))
        if not self.assign_carriers:
            return list(map(Plan, steer(self.objective, owners), owners))
        theta = steer("power", None)
        owners = assign_carriers(frame, channels, theta, noise)
        if self.objective != "power":
            theta = steer(self.objective, owners)
        if self.objective == "sum_rate":
            owners = assign_carriers(frame, channels, theta, noise)
        return list(map(Plan, theta, owners))


class Ledger:
    """Frame f's payload follows the latest decision made from a frame up to f − `delay_frames`.

    The first to ask for a frame's plan fixes it, so all who ask agree. If `wait`, they first wait for frame
    f − `delay_frames` to be reported, which makes a run independent of buffers and threads.
    """

    def __init__(self, first: Plan, delay_frames: int, wait: bool) -> None:
        self._delay = checks.integer("delay_frames", delay_frames, 1, MAX_DELAY_FRAMES)
        self.wait = checks.flag("wait", wait)
        self._current = first
        self._decisions: deque[tuple[int, Plan]] = deque(maxlen=_REMEMBERED)
        self._fixed: OrderedDict[int, Plan] = OrderedDict()
        self._heard: float | None = None  # the last frame that was reported, or need not be
        self._give_up_at: float | None = None
        self._patience = _PATIENCE
        self._changed = threading.Condition()

    def offer(self, heard: float, decisions: list[tuple[int, Plan]]) -> None:
        """Note that all frames up to `heard` are reported, and what was decided from some of them."""
        with self._changed:
            self._decisions.extend(decisions)
            self._heard = heard if self._heard is None else max(heard, self._heard)
            self._give_up_at, self._patience = None, _PATIENCE
            self._changed.notify_all()

    def _ready(self, number: int) -> bool:
        if number in self._fixed or not self.wait or number - self._delay <= (self._heard or 0):
            return True
        self._give_up_at = self._give_up_at or time.monotonic() + self._patience
        if time.monotonic() < self._give_up_at:
            return False
        self._give_up_at, self._patience = None, _SHORT_PATIENCE
        return True

    def plan(self, number: int, timeout: float) -> Plan | None:
        """Return a frame's plan, or None if it cannot be fixed within `timeout` seconds."""
        with self._changed:
            if self._heard is None:
                self._heard = number - 1
            return (
                self.in_force(number)
                if self._changed.wait_for(lambda: self._ready(number), timeout)
                else None
            )

    def in_force(self, number: int) -> Plan:
        """Return a frame's plan at once."""
        with self._changed:
            if number not in self._fixed:
                while self._decisions and self._decisions[0][0] <= number - self._delay:
                    self._current = self._decisions.popleft()[1]
                self._fixed[number] = self._current
                if len(self._fixed) > _REMEMBERED:
                    self._fixed.popitem(last=False)
            return self._fixed[number]
