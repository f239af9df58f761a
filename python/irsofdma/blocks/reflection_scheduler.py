from typing import Any

import numpy as np
import pmt

from .. import checks
from ..link.frame import as_frame
from .base import Block
from .messages import FRAME, THETA, complex_vector, read_theta


class reflection_scheduler(Block):
    """Passes one user's stream on, with an `irs_theta` tag wherever the surface must change.

    Frames start at `irs_frame` tags, and back to back where there are none. After each training the surface
    holds `theta` (all ones by default), which `set_theta` or a message changes for the frames that follow.
    """

    def __init__(self, design: Any, theta: Any = None) -> None:
        self._frame = as_frame(design)
        self._training = [complex_vector(row) for row in self._frame.design.reflections]
        self._offsets = [slot * self._frame.symbol_len for slot in range(len(self._training) + 1)]
        if not self._frame.payload_symbols:
            self._offsets.pop()
        self._start = 0
        self.set_theta(theta)
        super().__init__("reflection_scheduler", [np.complex64], [np.complex64])
        self.message_port_register_in(pmt.intern("theta"))
        self.set_msg_handler(pmt.intern("theta"), self.on_theta)

    def set_theta(self, theta: Any) -> None:
        size = self._frame.design.num_subsurfaces
        values = np.ones(size, complex) if theta is None else checks.complex_array("theta", theta)
        if values.shape != (size,):
            raise checks.refuse("theta", theta, f"give {size} reflections, one for each sub-surface")
        self._values = [*self._training, complex_vector(values)]

    def on_theta(self, message: Any) -> None:
        self.guarded(lambda: self.set_theta(read_theta(message, self._frame.design.num_subsurfaces)))

    def _tag(self, first: int, end: int) -> None:
        add = self.gateway.add_item_tag
        while True:
            for offset, value in zip(self._offsets, self._values, strict=False):
                if first <= self._start + offset < end:
                    add(0, self._start + offset, THETA, value)
            if self._start + self._frame.frame_len > end:
                return
            self._start += self._frame.frame_len

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(len(inputs[0]), len(outputs[0]))
        outputs[0][:count] = inputs[0][:count]
        first = self.nitems_read(0)
        end = first + count
        for tag in self.get_tags_in_window(0, 0, count):
            self.gateway.add_item_tag(0, tag)
            if (tag.offset - self._start) % self._frame.frame_len and pmt.eq(tag.key, FRAME):
                self._tag(first, tag.offset)
                first = self._start = tag.offset
        self._tag(first, end)
        self.consume_each(count)
        return count
