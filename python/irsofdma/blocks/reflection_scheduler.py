import warnings
from typing import Any

import numpy as np
import pmt

from ..frame.format import as_frame
from ..steering.ledger import History
from .runtime.pdus import complex_vector
from .runtime.steered import Steered
from .runtime.tags import FRAME, THETA


class reflection_scheduler(Steered):
    """Passes one user's stream on, with an `irs_theta` tag wherever the surface must change.

    Frames start at `irs_frame` tags, and back to back where there are none. During the payload the surface
    holds `theta`, or what `set_theta`, a message or a beamformer gives.

    Args:
        design: the `TrainingDesign`, or the `FrameFormat` if there is one, that the other blocks have.
        theta: the (M,) complex reflection during the payload; all ones by default.
    """

    role = "scheduler"
    history: History

    def __init__(self, design: Any, theta: Any = None) -> None:
        super().__init__("reflection_scheduler", [np.complex64], [np.complex64])
        self._frame = frame = as_frame(design)
        self.follow(frame, theta)
        starts, thetas = frame.switches()
        self._training = [
            (int(start), complex_vector(row)) for start, row in zip(starts, thetas, strict=True)
        ]
        self._payload = self._training.pop()[0] if frame.payload_symbols else None
        self._start = self._number = 0
        self._held: tuple[Any, Any] = None, None
        self.history, self._tagged = History(), False

    def begin(self) -> None:
        if self.stopped and not self.ended and self._number and not self._tagged:
            warnings.warn(
                "the pause dropped samples of a stream without irs_frame tags, so the surface may now be out "
                "of step with its frames: use pilot_inserter or packet_transmitter, or tag the frames",
                stacklevel=1,
            )
        self._start = 0

    def _tag(self, first: int, end: int) -> int:
        """Tag these samples, and return how far that went: a payload may have to wait for its θ."""
        add, length = self.gateway.add_item_tag, self._frame.frame_len
        while True:
            start, reached = self._start, end
            if self._payload is not None and first <= start + self._payload < end:
                plan = self.plan(self._number, wait=start + self._payload == self.nitems_read(0))
                if plan is None:
                    reached = start + self._payload
                else:
                    self.history.note(self._number, plan)
                    if plan is not self._held[0]:
                        self._held = plan, complex_vector(plan.theta)
                    add(0, start + self._payload, THETA, self._held[1])
            for offset, value in self._training:
                if first <= start + offset < reached:
                    add(0, start + offset, THETA, value)
            if start + length > reached:
                return reached
            self._start, self._number = start + length, self._number + 1

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        first = done = self.nitems_read(0)
        end = first + min(len(inputs[0]), len(outputs[0]))
        for tag in self.get_tags_in_window(0, 0, end - first):
            offset = tag.offset
            done = self._tag(done, offset)
            if done < offset:
                break
            if offset - self._start == self._payload and self.plan(self._number, offset == first) is None:
                break
            self.gateway.add_item_tag(0, tag)
            if pmt.eq(tag.key, FRAME):
                self._start, self._number, self._tagged = offset, pmt.to_uint64(tag.value), True
        else:
            done = self._tag(done, end)
        outputs[0][: done - first] = inputs[0][: done - first]
        self.consume_each(done - first)
        return done - first
