"""Estimating from a sample stream whose frame boundaries are known."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from .. import _kernel
from ..estimation.estimator import Estimator
from ..files.frame_runs import ADRIFT
from ..frame.format import FrameFormat
from ..frame.reports import Estimates, Payload, drop_single_antenna
from ..frame.status import Status, flag
from ..numerics import energy
from ..sync.frame_numbering import Marks
from ..sync.sample_buffer import SampleBuffer
from .placement import PlacementCheck

_RUN_SAMPLES = 1 << 18  # frames are taken in runs that stay in the processor's cache


class AlignedReceiver:
    """Frames lie back to back from the first sample, and from each start in `marks`.

    Attributes:
        adrift: whether it is unknown where the frames lie, which makes them invalid until the next start.
    """

    def __init__(
        self,
        frame: FrameFormat,
        estimator: Estimator,
        noise_var: float | None,
        helpers: ThreadPoolExecutor | None = None,
    ) -> None:
        self._frame, self.estimator, self._noise_var = frame, estimator, noise_var
        self.marks = Marks(frame)
        self.with_payload = self.adrift = False
        self._buffer = SampleBuffer(estimator.num_antennas)
        self._count = 0  # frames since the one that has `marks.first_number`
        self._placement = PlacementCheck(frame)
        self._helper = helpers or ThreadPoolExecutor(1)

    def push(self, samples: Sequence[np.ndarray] | np.ndarray) -> list[Estimates]:
        """Take (antennas, n) samples."""
        buffer, origin, length = self._buffer, self._buffer.end, self._frame.frame_len
        if len(samples) > 1 or len(samples[0]) < max(_RUN_SAMPLES, length):
            buffer.append(samples)
            return self._frames()
        # One antenna's backlog is read where it lies, once the frame that was begun is done.
        data = np.require(samples[0], np.complex64, ["C", "A"])[None]
        buffer.append(data[:, : (buffer.first - origin) % length])
        reports = self._frames()
        with buffer.borrowing(data, origin):
            return reports + self._frames()

    def _frames(self) -> list[Estimates]:
        reports = []
        for position, number in self.marks.pop_starts(self._buffer.end):
            frames, rest = divmod(position - self._buffer.first, self._frame.frame_len)
            if number == ADRIFT:
                reports += self._whole_frames(position) + self._unfinished(position)
                self.adrift = True
                continue
            if self.adrift:  # the piece before the start belongs to no frame that has a number
                reports += self._whole_frames(position)
                self._buffer.forget_before(position)
            elif rest or number != self.marks.first_number + self._count + frames:
                reports += self._whole_frames(position) + self._unfinished(position)
            else:
                continue
            self.marks.first_number, self._count, self.adrift = number, 0, False
            if rest:
                self._placement.restart()
        return reports + self._whole_frames(self._buffer.end)

    def skip(self, most: int) -> tuple[int, int]:
        """Pass over at most `most` of the next samples, to a frame's start. Return them and the frames."""
        buffer, length, end = self._buffer, self._frame.frame_len, self._buffer.end
        frames = (end + most - buffer.first) // length
        if not frames:
            return 0, 0
        buffer.jump(buffer.first + frames * length)
        self._count += frames
        return buffer.end - end, frames

    def flush(self) -> list[Estimates]:
        """Report the unfinished frame, if there is one."""
        return self._unfinished(self._buffer.end)

    def _unfinished(self, end: int) -> list[Estimates]:
        if end == self._buffer.first:
            return []
        nothing = np.zeros((self.estimator.num_antennas, self._frame.frame_len), np.complex64)
        report = self._estimate(nothing, np.zeros(1, np.int64), np.array([Status.TRUNCATED], np.uint8))
        self._buffer.forget_before(end)
        return [self._numbered(report)]

    def _numbered(self, report: Estimates) -> Estimates:
        report.frame += self.marks.first_number + self._count
        self._count += len(report)
        return report

    def _whole_frames(self, end: int) -> list[Estimates]:
        """Give half of a backlog to a second thread, unless the estimator learns from the frames in turn."""
        buffer, length = self._buffer, self._frame.frame_len
        starts = np.arange(buffer.first, end - length + 1, length)
        status = ((self.marks.broken(starts, length) | self.adrift) * Status.LOST_SAMPLES).astype(np.uint8)
        flag(status, self._placement(buffer.data[0], starts - buffer.origin), Status.MISFIT)
        if len(starts) * length > _RUN_SAMPLES and not self.estimator.traits.remembers:
            half = (len(starts) + 1) // 2
            earlier = self._helper.submit(self._in_runs, starts[:half], status[:half])
            later = self._in_runs(starts[half:], status[half:])
            reports = earlier.result() + later
        else:
            reports = self._in_runs(starts, status)
        buffer.forget_before(buffer.first + len(starts) * length)
        self.marks.forget_before(buffer.first)
        return [self._numbered(report) for report in reports]

    def _in_runs(self, starts: np.ndarray, status: np.ndarray) -> list[Estimates]:
        buffer, length, reports = self._buffer, self._frame.frame_len, []
        step = max(1, _RUN_SAMPLES // length)
        for first in range(0, len(starts), step):
            run = slice(first, first + step)
            reports.append(self._estimate(buffer.data, starts[run] - buffer.origin, status[run]))
        return reports

    def _spectra(self, samples: np.ndarray, starts: np.ndarray, symbols: np.ndarray) -> np.ndarray:
        design = self._frame.design
        offsets = symbols.ravel() * self._frame.symbol_len + design.cp_len
        return _kernel.cut_spectra(samples, starts, offsets, design.fft_len, np.zeros(len(starts)), 0, 0)

    def _estimate(self, samples: np.ndarray, starts: np.ndarray, status: np.ndarray) -> Estimates:
        frame, count = self._frame, len(status)
        received = self._spectra(samples, starts, frame.dwell_positions)
        if frame.dwell_symbols > 1:
            received = received.reshape(count, len(samples), *frame.dwell_positions.shape, -1).mean(axis=3)
        power = energy(received)
        flag(status, ~np.isfinite(power).all(axis=(1, 2)), Status.NOT_FINITE)
        flag(status, (power == 0).any(axis=(1, 2)), Status.SILENT)
        noise = None
        if self._noise_var is not None:
            noise = np.full(received.shape[:2], self._noise_var / frame.dwell_symbols)
        result = self.estimator.frames(received, noise, status == Status.OK)
        flag(status, ~result.valid, Status.SINGULAR)
        report = Estimates(
            frame=np.arange(count),
            valid=result.valid,
            status=status,
            channels=drop_single_antenna(result.channels),
            error_variance=drop_single_antenna(result.error_variance),
            response_variance=drop_single_antenna(result.response_variance),
            noise_var=drop_single_antenna(result.noise_var * frame.dwell_symbols),
        )
        if self.with_payload:
            return Payload(**vars(report), payload=self._spectra(samples, starts, frame.payload_positions))
        return report
