"""Estimating from a recording, in constant memory."""

import warnings
from collections.abc import Iterator

import numpy as np

from ..estimation.estimator import Estimator
from ..files.recordings import Recording
from ..frame.format import FrameFormat
from ..frame.reports import Estimates
from ..frame.status import Status
from ..sync.frame_numbering import ADRIFT
from .aligned import AlignedReceiver
from .stepped import SteppedReceiver, Window, window_len
from .timed import TimedReceiver


def _logged_windows(frame: FrameFormat, recording: Recording) -> Iterator[Window]:
    """Check the recording's reflection log against the frame, and return its windows."""
    windows, end = [], 0
    for step, first, count, confirmed, theta in recording.reflections:
        known = step < len(frame.holds) and theta.shape == frame.hold_reflections[0].shape
        if not known or not np.allclose(theta, frame.hold_reflections[step], atol=1e-5):
            raise ValueError(
                f"'{recording.path}': the reflection at sample {first} is not the scenario's step {step}; "
                "use the scenario that it was recorded with"
            )
        if first < end or (confirmed and not window_len(frame, 1) <= count <= 1 << 27):
            raise ValueError(f"'{recording.path}': the reflection log is damaged at sample {first}")
        windows.append(Window(step, first, count, confirmed))
        end = first + count
    return iter(windows)


def recorded_reports(
    frame: FrameFormat, estimator: Estimator, noise_var: float | None, recording: Recording
) -> Iterator[Estimates]:
    """Yield the reports of all whole frames; of all whole sweeps, if the recording logs its reflections."""
    receiver: AlignedReceiver | TimedReceiver | SteppedReceiver
    if recording.reflections:
        windows = _logged_windows(frame, recording)
        receiver = SteppedReceiver(frame, estimator, noise_var, lambda step, position: next(windows, None))
    else:
        receiver = (TimedReceiver if frame.preamble else AlignedReceiver)(frame, estimator, noise_var)
    receiver.marks.losses.extend(recording.losses)
    if not frame.preamble:
        receiver.marks.starts.extend((at, ADRIFT if n is None else n) for at, n in recording.restarts)
    for samples in recording.chunks():
        yield from receiver.push(samples)
    for report in receiver.flush():
        warnings.warn(f"'{recording.path}' is cut off within a frame, which is left out", stacklevel=2)
        if (whole := report.status != Status.TRUNCATED).any():
            yield report[whole]
