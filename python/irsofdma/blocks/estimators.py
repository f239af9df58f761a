import threading
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..estimation.estimator import Estimator
from ..frame.format import FrameFormat, as_frame
from ..frame.reports import Report, select, without_payload
from ..receiver.aligned import AlignedReceiver
from ..receiver.stepped import SteppedReceiver, Window
from ..receiver.summary import Summary
from ..receiver.timed import TimedReceiver
from ..surfaces.base import Surface
from ..surfaces.stepping import RadioClock, SampleClock, SurfaceStepper
from .runtime.block import BUFFER_ITEMS, DONE, Block
from .runtime.tags import FRAME, LossReader

Receiver = AlignedReceiver | TimedReceiver | SteppedReceiver
_ALIGNED_ITEMS, _RADIO_ITEMS = 1 << 22, 1 << 23  # half is worked on while the other half fills
_LONGEST_CALL = 0.3  # seconds


class _EstimatorSink(Block):
    """Feeds a receiver, and reports its frames on port `estimates`; `num_frames` of them, or all for 0."""

    def __init__(
        self,
        name: str,
        frame: FrameFormat,
        estimator: Estimator,
        receiver: Receiver,
        num_frames: int,
        port: str,
    ) -> None:
        self._estimator, self._receiver = estimator, receiver
        self._left = checks.integer("num_frames", num_frames, 0, 1 << 48) or 1 << 62
        self._losses = LossReader(frame, receiver.marks)
        self.summary, self.samples = Summary(), 0
        super().__init__(name, [np.complex64] * estimator.num_antennas, None, ["estimates", port])

    def set_method(self, method: str) -> None:
        self._estimator.set_method(method)

    def _report(self, report: Report) -> None:
        if len(report["frame"]) > self._left:
            report = select(report, np.arange(self._left))
        if count := len(report["frame"]):
            self._left -= count
            self.summary.add(report)
            self.send("estimates", without_payload(report))
            if "payload" in report:
                self.send("payload", report)

    def _push(self, inputs: list[np.ndarray]) -> Iterable[Report]:
        return self._receiver.push(inputs)

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = min(map(len, inputs))
        self._losses.read(self, count)
        tags = self.get_tags_in_window(0, 0, count, FRAME)
        self._receiver.marks.starts.extend([(tag.offset, pmt.to_uint64(tag.value)) for tag in tags])
        for report in self._push([samples[:count] for samples in inputs]):
            self._report(report)
        self.consume_each(count)
        self.samples += count
        return 0 if self._left else DONE

    def finish(self) -> None:
        for report in self._receiver.flush():
            self._report(report)


def _checked_noise(noise_var: float | None) -> float | None:
    return None if noise_var is None else checks.number("noise_var", noise_var, 0)


class _SchemeSink(_EstimatorSink):
    """The arguments are those of `estimate`. A frame with a preamble is found in raw samples.

    Attributes:
        summary, samples: the frames so far, by status and with each user's means; and the samples.
        lost_frames: frames that, by the time between the others, went by unseen.
    """

    scheme: str
    _receiver: AlignedReceiver | TimedReceiver

    def __init__(
        self,
        design: Any,
        method: str = "ls",
        noise_var: float | None = None,
        user_taps: int | None = None,
        num_antennas: int = 1,
        num_frames: int = 0,
    ) -> None:
        frame = as_frame(design)
        if frame.design.scheme != self.scheme:
            remedy = f'use {frame.design.scheme}_estimator, or a design with scheme="{self.scheme}"'
            raise ValueError(f"design has scheme={frame.design.scheme!r}: {remedy}")
        estimator = Estimator(frame.design, method, user_taps, num_antennas)
        kind: Any = TimedReceiver if frame.preamble else AlignedReceiver
        receiver = kind(frame, estimator, _checked_noise(noise_var))
        super().__init__(f"{self.scheme}_estimator", frame, estimator, receiver, num_frames, "payload")
        self._frame_len, self._items = frame.frame_len, _RADIO_ITEMS if frame.preamble else _ALIGNED_ITEMS
        self.enlarge_inputs(frame, self._items)
        self._working = threading.RLock()  # only least squares may be found on two threads at once
        self.set_method(method)

    @property
    def lost_frames(self) -> int:
        return self._receiver.marks.skipped

    def set_method(self, method: str) -> None:
        with self._working:
            super().set_method(method)
            self._most = max(4 * self._frame_len, BUFFER_ITEMS * (self._estimator.method == "ls"))

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        """Take no more at a time than is quickly done, or a slow method would hold up results and Ctrl-C."""
        with self._working:
            most, frames, began = self._most, self.summary.frames, time.monotonic()
            result = super().stream([samples[:most] for samples in inputs], outputs)
            if done := self.summary.frames - frames:
                affordable = int(done * _LONGEST_CALL / (time.monotonic() - began + 1e-6))
                least = 4 if self._estimator.method == "ls" else 1  # the kernel solves four as fast as one
                self._most = min(max(affordable, least) * self._frame_len, 4 * self._most, self._items // 2)
        return result

    def start(self) -> bool:
        super().start()
        self._receiver.with_payload = self.is_connected("payload")
        return True


class siuce_estimator(_SchemeSink):
    """The SiUCE sink: all users at once, on their own tones."""

    scheme = "siuce"


class seuce_estimator(_SchemeSink):
    """The SeUCE sink: user 0 first, then the others through its IRS–AP channel."""

    scheme = "seuce"


class stepped_estimator(_EstimatorSink):
    """Steps a slow `surface` through the training while the users repeat their frame, for either scheme.

    Each sweep is reported as one frame, and each step on port `reflections`. Samples count from `guard_time`
    seconds after the surface confirms. `radio_time` is a function that gives the radio's time in seconds;
    without it the guard must also cover the delay from the radio to this block.
    """

    def __init__(
        self,
        design: Any,
        surface: Surface,
        method: str = "ls",
        noise_var: float | None = None,
        user_taps: int | None = None,
        num_antennas: int = 1,
        num_frames: int = 0,
        guard_time: float = 0.005,
        frames_per_step: int = 1,
        radio_time: Callable[[], float] | None = None,
    ) -> None:
        self._frame = frame = as_frame(design)
        if radio_time is not None and not callable(radio_time):
            raise checks.refuse("radio_time", radio_time, "pass a function that returns seconds, or None")
        clock = RadioClock(frame.rate(), radio_time) if radio_time else SampleClock(frame.rate())
        self.stepper = SurfaceStepper(frame, surface, clock, guard_time, frames_per_step)
        estimator = Estimator(frame.design, method, user_taps, num_antennas)
        receiver = SteppedReceiver(frame, estimator, _checked_noise(noise_var), self._step)
        super().__init__("stepped_estimator", frame, estimator, receiver, num_frames, "reflections")
        self.enlarge_inputs(frame, _RADIO_ITEMS // 2)  # samples pile up while the surface answers

    def _step(self, step: int, received: int) -> Window | None:
        if not self._left:
            return None
        window = self.stepper.step(step, received, self._receiver.marks.time(received) - received)
        if window:
            entry = {**window._asdict(), "theta": self._frame.hold_reflections[step]}
            self.send("reflections", {name: np.array([value]) for name, value in entry.items()})
        return window

    def _push(self, inputs: list[np.ndarray]) -> Iterable[Report]:
        marks = self._receiver.marks
        self.stepper.clock.arrived(marks.time(self.nitems_read(0) + len(inputs[0])), marks.epoch)
        return super()._push(inputs)

    def finish(self) -> None:
        try:
            super().finish()
        finally:
            self.stepper.clock.close()
            self.stepper.surface.close()
