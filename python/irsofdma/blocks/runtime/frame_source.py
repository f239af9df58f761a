"""What the users' transmitters share: counting and tagging frames."""

from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...frame.format import FrameFormat
from .block import DONE, QueueBlock, user_buffer
from .tags import FRAME, TX_EOB, TX_SOB, TX_TIME, checked_time, time_parts


class FrameSource(QueueBlock):
    """Sends `num_frames` frames, or without end for 0.

    With a `start_time` the stream is one timed burst for gr-uhd, and frames are numbered from time 0.
    """

    def __init__(
        self, name: str, in_sig: Any, frame: FrameFormat, user: int, num_frames: int, start_time: Any
    ) -> None:
        self.frame = frame
        self.user = checks.integer("user", user, 0, frame.design.num_users - 1)
        self.silent = frame.samples(self.user)
        self._total = checks.integer("num_frames", num_frames, 0, 1 << 48) or 1 << 62
        self._start = None if start_time is None else checked_time("start_time", start_time)
        self._first = round((self._start or 0) * Fraction(frame.sample_rate or 0) / frame.frame_len)
        self._sent = 0
        super().__init__(name, in_sig, [np.complex64])
        self.set_min_output_buffer(0, user_buffer(frame))

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs if self._sent == self._total else super().forecast(noutput_items, ninputs)

    def make(self, inputs: list[np.ndarray], number: int, most: int) -> np.ndarray:
        """Return (frames, frame_len): up to `most` frames, from frame `number`."""
        raise NotImplementedError

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.queued.size:
            return self.drain(outputs)
        length, add = self.frame.frame_len, self.gateway.add_item_tag
        most = min(self._total - self._sent, max(1, len(outputs[0]) // length))
        if most == 0:
            return DONE
        frames = self.make(inputs, self._first + self._sent, most)
        for index in range(self._sent, self._sent + len(frames)):
            add(0, index * length, FRAME, pmt.from_long(self._first + index))
        if self._start is not None and len(frames):
            if not self._sent:
                add(0, 0, TX_SOB, pmt.PMT_T)
                add(0, 0, TX_TIME, pmt.make_tuple(*time_parts(self._start)))
            if self._sent + len(frames) == self._total:
                add(0, self._total * length - 1, TX_EOB, pmt.PMT_T)
        self._sent += len(frames)
        self.queued = frames.reshape(1, -1)
        return self.drain(outputs)
