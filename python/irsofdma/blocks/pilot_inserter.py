from typing import Any

import numpy as np
from gnuradio import gr

from .. import checks
from ..frame.format import as_frame
from .runtime.frame_source import FrameSource


class pilot_inserter(FrameSource):
    """Sends one user's frames, each tagged `irs_frame`; `num_frames` of them, or without end for 0.

    The optional input holds the values for the user's payload tones. Without it the payload is silent.

    Args:
        design: the `TrainingDesign`, or the `FrameFormat` if there is one, that the other blocks have.
        user: the user's number, from 0 to K − 1. Each user needs a number of its own.
        num_frames: how many frames to send; 0 sends without end.
        start_time: the radio's time at which to start, as seconds or as (whole seconds, fraction); see
            `FrameFormat.next_start`. With None the stream has no time tags.
    """

    def __init__(self, design: Any, user: int = 0, num_frames: int = 0, start_time: Any = None) -> None:
        frame = as_frame(design)
        self._own = frame.payload_tones == checks.integer("user", user, 0, frame.design.num_users - 1)
        self._values = frame.payload_symbols * int(self._own.sum())
        self._held = np.empty(0, np.complex64)
        in_sig = gr.py_io_signature(0, 1, [np.complex64]) if self._values else None
        super().__init__("pilot_inserter", in_sig, frame, user, num_frames, start_time)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs if len(self._held) >= self._values else super().forecast(noutput_items, ninputs)

    def make(self, inputs: list[np.ndarray], number: int, most: int) -> np.ndarray:
        if not inputs:
            return np.broadcast_to(self.silent, (most, len(self.silent)))
        taken = inputs[0][: max(most * self._values - len(self._held), 0)]
        held = np.concatenate([self._held, taken])
        self.consume(0, len(taken))
        values, self._held = np.split(held, [min(len(held) // self._values, most) * self._values])
        self.keep(rows := values.reshape(-1, self._values))
        return self.frame.with_payload(self.silent, self._own, rows)

    def take_back(self, contents: list[np.ndarray]) -> None:
        self._held = np.concatenate([*contents, self._held])

    def finish(self) -> None:
        if self.ended and len(self._held):
            self.logger.warn(f"{len(self._held)} payload values were not sent: a frame takes {self._values}")
