import math
from dataclasses import replace
from typing import Any

import numpy as np

from .. import checks
from ..frame.format import as_frame
from ..frame.reports import Report
from ..steering.ledger import Ledger
from ..steering.policy import Policy, fixed_plan, random_plan
from .runtime.block import Block, ReportSink
from .runtime.steered import Steered


class beamformer(ReportSink):
    """Chooses the payload's reflection from `estimates`, for the blocks on port `theta`.

    What frame i's estimate decides holds from frame i + `delay_frames`. With `wait` the senders wait for it,
    so a simulation repeats exactly; a radio cannot wait, and gets the latest decision instead. An invalid
    frame decides nothing. While `steering` is off, the reflections are random, drawn from `seed`.
    `noise_var` is for the rates, where the estimates do not bring it.
    """

    def __init__(
        self,
        design: Any,
        objective: str = "power",
        assign_carriers: bool = False,
        delay_frames: int = 2,
        wait: bool = True,
        steering: bool = True,
        noise_var: float | None = None,
        seed: int = 0,
    ) -> None:
        self._frame = as_frame(design)
        self._policy, self._seed = Policy(objective, assign_carriers), checks.seed(seed)
        self._noise_var = math.nan if noise_var is None else checks.number("noise_var", noise_var, 0)
        self._ledger = Ledger(fixed_plan(self._frame), delay_frames, wait)
        self.set_steering(steering)
        super().__init__("beamformer", outputs=["theta"])

    def set_steering(self, steering: bool) -> None:
        self._steering = checks.flag("steering", steering)

    def set_objective(self, objective: str) -> None:
        self._policy = replace(self._policy, objective=objective)

    def join(self, port: str, block: Block, its_port: str) -> bool:
        if isinstance(block, Steered) and its_port == "theta":
            block.ledger = self._ledger
            return True
        return super().join(port, block, its_port)

    def take(self, port: str, report: Report) -> None:
        count, shape = len(report["frame"]), self._frame.design.channel_shape
        if report["channels"].shape[-3:] != shape:
            raise ValueError(
                f"the estimates have shape {report['channels'].shape[1:]}, but the design {shape}"
            )
        channels = report["channels"].reshape(count, -1, *shape)
        noise = report.get("noise_var", np.full(count, math.nan)).reshape(count, -1).mean(axis=1)
        rows = np.flatnonzero(np.isfinite(channels).all(axis=(1, 2, 3, 4)))[0 if self._ledger.wait else -1 :]
        numbers = report["frame"][rows].tolist()
        if self._steering and numbers:
            plans = self._policy.plans(
                self._frame, channels[rows], np.nan_to_num(noise[rows], nan=self._noise_var)
            )
        else:
            plans = [random_plan(self._frame, self._seed, number) for number in numbers]
        self._ledger.offer(int(report["frame"].max()), list(zip(numbers, plans, strict=True)))
        if plans and self.is_connected("theta"):
            theta, owners = map(np.array, zip(*plans, strict=True))
            self.send("theta", {"frame": np.array(numbers), "theta": theta, "owners": owners})

    def finish(self) -> None:
        self._ledger.offer(math.inf, [])
