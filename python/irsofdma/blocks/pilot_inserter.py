from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from .. import checks
from ..link.frame import as_frame
from .base import DONE, QueueBlock
from .messages import FRAME


class pilot_inserter(QueueBlock):
    """Sends one user's frames, each tagged `irs_frame`; `num_frames` of them, or without end for 0.

    The optional input holds the values for the user's payload tones. Without it the payload is silent.
    """

    def __init__(self, design: Any, user: int = 0, num_frames: int = 0) -> None:
        frame = as_frame(design)
        self._frame = frame
        self._user = checks.integer("user", user, 0, frame.design.num_users - 1)
        self._last = checks.integer("num_frames", num_frames, 0, 1 << 48) or 1 << 62
        self._values = frame.payload_symbols * int(np.sum(frame.payload_tones == self._user))
        self._silent = np.pad(frame.training_samples(self._user), (0, frame.frame_len - frame.training_len))
        self._held = np.empty(0, np.complex64)
        self._number = 0
        in_sig = gr.py_io_signature(0, 1, [np.complex64]) if self._values else None
        super().__init__("pilot_inserter", in_sig, [np.complex64])

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs if self._number == self._last else super().forecast(noutput_items, ninputs)

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.queued.size:
            return self.drain(outputs)
        frame = self._frame
        count = min(self._last - self._number, max(1, len(outputs[0]) // frame.frame_len))
        if count == 0:
            return DONE
        if inputs:
            taken = inputs[0][: count * self._values - len(self._held)]
            self._held = np.concatenate([self._held, taken])
            self.consume(0, len(taken))
            count = len(self._held) // self._values
        frames = np.tile(self._silent, (count, 1))
        if inputs and count:
            values, self._held = np.split(self._held, [count * self._values])
            frames[:, frame.training_len :] = frame.payload_samples(self._user, values.reshape(count, -1))
        for number in range(self._number, self._number + count):
            self.gateway.add_item_tag(0, number * frame.frame_len, FRAME, pmt.from_long(number))
        self._number += count
        self.queued = frames.reshape(1, -1)
        return self.drain(outputs)

    def finish(self) -> None:
        if len(self._held):
            self.logger.warn(f"{len(self._held)} payload values were not sent: a frame takes {self._values}")
