"""What the users' transmitters share: counting and tagging frames, and resuming after a pause."""

import math
import time
from collections import deque
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from ... import checks
from ...frame.format import FrameFormat
from ..workarounds.scheduler import shorten_rest
from .block import DONE, QueueBlock, user_buffer
from .resending import MOST_RESENT_SAMPLES, Progress, Readers
from .tag_writing import add_tags
from .tags import FRAME, TX_EOB, TX_SOB, TX_TIME, checked_time, time_parts

_POLL_MS = 5
# Seconds without progress after which the last frames are taken to be held back, as by a stock filter.
_PATIENCE, _LAST_FRAME_PATIENCE = 2.0, 0.05


class FrameSource(QueueBlock):
    """Sends `num_frames` frames over all its runs, or without end for 0.

    With a `start_time` each run is one timed burst for gr-uhd, and frames are numbered from time 0.
    """

    role = "user"

    def __init__(
        self, name: str, in_sig: Any, frame: FrameFormat, user: int, num_frames: int, start_time: Any
    ) -> None:
        self.frame = self._frame = frame
        self.user = checks.integer("user", user, 0, frame.design.num_users - 1)
        self.silent = frame.samples(self.user)
        self._total = checks.integer("num_frames", num_frames, 0, 1 << 48) or 1 << 62
        self._start = None if start_time is None else checked_time("start_time", start_time)
        self._rate = Fraction(frame.sample_rate or 0) / frame.frame_len  # frames a second
        self._first = round((self._start or 0) * self._rate)  # the number of the frame with index 0
        self._sent = self._run_first = 0  # indices: of the next frame to make, and of this run's first
        self._kept: deque[tuple[int, Any]] = deque()
        self._readers, self._began = Readers(), 0.0
        self._stalled: tuple[Progress | None, float] = None, 0.0
        super().__init__(name, in_sig, [np.complex64])
        self.set_min_output_buffer(0, user_buffer(frame))
        shorten_rest(self, _POLL_MS)

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs if self._sent == self._total else super().forecast(noutput_items, ninputs)

    def make(self, inputs: list[np.ndarray], number: int, most: int) -> np.ndarray:
        """Return (frames, frame_len): up to `most` frames, from frame `number`."""
        raise NotImplementedError

    def keep(self, contents: Any) -> None:
        """Hold the list of what the frames being made carry, until it cannot be asked for again."""
        needed = self._resume_at()
        while self._kept and self._kept[0][0] + len(self._kept[0][1]) <= needed:
            self._kept.popleft()
        self._kept.append((self._sent, contents))

    def take_back(self, contents: list[Any]) -> None:
        """Put what was kept before all that is still to be sent."""

    def _resume_at(self) -> int:
        """Return the index of the frame with which a next run would begin."""
        length, progress = self.frame.frame_len, self._readers.progress()
        written = self._sent - math.ceil(self.queued.size / length)
        earliest = max(self._run_first, written - max(MOST_RESENT_SAMPLES // length, 8))
        return int(min(max(progress.wanted - self._first, earliest), written)) if progress else written

    def begin(self) -> None:
        index, earlier, self._readers = self._resume_at(), self._readers, Readers(self)
        self._readers.announce(earlier)
        self.take_back([entry for first, batch in self._kept for entry in batch[max(index - first, 0) :]])
        self._kept.clear()
        now = time.monotonic()
        if self._start is not None and self.stopped and self._rate:
            # A radio's time has gone on. Starting as much later keeps the lead that the first start had.
            frames = index - self._run_first
            later = frames if earlier.progress() else max(frames, math.ceil((now - self._began) * self._rate))
            self._start, self._first = self._start + later / self._rate, self._first + later - frames
        self._sent = self._run_first = index
        self._began, self._stalled, self.queued = now, (None, now), self.queued[:, :0]

    def _has_arrived(self) -> bool:
        """Whether the run may end. GNU Radio would not wake a finished block to send its frames again."""
        progress, end, now = self._readers.progress(), self._first + self._total, time.monotonic()
        if progress is None or progress.wanted >= end or progress.seen == math.inf:
            return True
        if progress != self._stalled[0]:
            self._stalled = progress, now
        return now - self._stalled[1] > (_LAST_FRAME_PATIENCE if progress.seen >= end - 1 else _PATIENCE)

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.queued.size:
            return self.drain(outputs)
        length, add = self.frame.frame_len, self.add_item_tag
        most = min(self._total - self._sent, max(1, len(outputs[0]) // length))
        if most == 0:
            if self._sent == self._run_first or self._has_arrived():
                return DONE
            time.sleep(_POLL_MS / 1000)
            return 0
        frames = self.make(inputs, self._first + self._sent, most)
        before = self._sent - self._run_first
        number, end = self._first + self._sent, (before + len(frames)) * length
        numbers = map(pmt.from_long, range(number, number + len(frames)))
        add_tags(self, 0, FRAME, range(before * length, end, length), numbers)
        self._sent += len(frames)
        if self._start is not None and len(frames):
            if not before:
                add(0, 0, TX_SOB, pmt.PMT_T)
                add(0, 0, TX_TIME, pmt.make_tuple(*time_parts(self._start)))
            if self._sent == self._total:
                add(0, end - 1, TX_EOB, pmt.PMT_T)
        if frames.size <= len(outputs[0]):
            outputs[0][: frames.size].reshape(frames.shape)[:] = frames
            return frames.size
        self.queued = frames.reshape(1, -1)
        return self.drain(outputs)
