from typing import Any

import numpy as np
import pmt

from .. import checks
from ..estimation.estimator import Estimator
from ..link.aligned import AlignedReceiver
from ..link.frame import as_frame
from .base import Block
from .messages import FRAME


class _EstimatorSink(Block):
    """Estimates each frame and reports it on port `estimates`. The arguments are those of `estimate`."""

    scheme: str

    def __init__(
        self,
        design: Any,
        method: str = "ls",
        noise_var: float | None = None,
        user_taps: int | None = None,
        num_antennas: int = 1,
    ) -> None:
        frame = as_frame(design)
        if frame.design.scheme != self.scheme:
            remedy = f'use {frame.design.scheme}_estimator, or a design with scheme="{self.scheme}"'
            raise ValueError(f"design has scheme={frame.design.scheme!r}: {remedy}")
        estimator = Estimator(frame.design, method, user_taps, num_antennas)
        noise_var = None if noise_var is None else checks.number("noise_var", noise_var, 0)
        self._receiver = AlignedReceiver(frame, estimator, noise_var)
        in_sig = [np.complex64] * estimator.num_antennas
        super().__init__(f"{self.scheme}_estimator", in_sig, None, ["estimates"])

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count, first = min(map(len, inputs)), self.nitems_read(0)
        tags = self.get_tags_in_window(0, 0, count, FRAME)
        marks = sorted((tag.offset - first, pmt.to_uint64(tag.value)) for tag in tags)
        for report in self._receiver.push(np.array([samples[:count] for samples in inputs]), marks):
            self.send("estimates", report)
        self.consume_each(count)
        return 0

    def finish(self) -> None:
        for report in self._receiver.flush():
            self.send("estimates", report)


class siuce_estimator(_EstimatorSink):
    """The SiUCE sink: all users at once, on their own tones."""

    scheme = "siuce"


class seuce_estimator(_EstimatorSink):
    """The SeUCE sink: user 0 first, then the others through its IRS–AP channel."""

    scheme = "seuce"
