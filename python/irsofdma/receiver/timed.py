"""The receiver for a surface that switches on symbol boundaries: raw samples in, estimates out."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..estimation.estimator import Estimator
from ..frame.format import FrameFormat
from ..frame.reports import Report, Status, concatenate, select
from ..sync.frame_numbering import Marks
from ..sync.preamble_detector import Found, FrameSearch, backoff, clipped_share, cut_gap, cut_spectra
from .pipeline import Capture, Measurement

_RUN_SAMPLES = 1 << 22  # at a time: numpy's cost for each call then no longer counts
_BACKLOG_SAMPLES = 1 << 19


class TimedReceiver:
    """Finds frames without tags. Starts in `marks` only number them, and show which were missed."""

    def __init__(self, frame: FrameFormat, estimator: Estimator, noise_var: float | None) -> None:
        self._frame = frame
        self.marks = Marks(frame)
        self.with_payload = False
        self._search = FrameSearch(frame, estimator.num_antennas)
        self.measurement = Measurement(frame, estimator, noise_var, frame.dwell_symbols)
        self._symbols = frame.dwell_positions[self.measurement.order].ravel()
        self._length = frame.frame_len - frame.symbol_len  # the last symbol is quiet, and not needed
        self._helper = ThreadPoolExecutor(1)
        self._busy_until = -frame.frame_len

    def push(self, samples: Sequence[np.ndarray] | np.ndarray) -> list[Report]:
        """Take (antennas, n) samples."""
        buffer, reports = self._search.buffer, []
        for first in range(0, len(samples[0]), _RUN_SAMPLES):
            buffer.append([row[first : first + _RUN_SAMPLES] for row in samples])
            for report in self._measure_in_halves(min(_RUN_SAMPLES, len(samples[0]) - first)):
                reports += self._numbered(report)
            needed = self._search.needed_from
            reports += self._missed(self.marks.pop_starts(needed - self._frame.symbol_len))
            buffer.forget_before(needed)
            self.marks.forget_before(needed)
        return reports

    def flush(self) -> list[Report]:
        """Report the frames that the stream's end cut short."""
        starts = self._search.take(0, self._search.buffer.end).start + backoff(self._frame)
        reports = self._numbered(self._blank(starts, Status.TRUNCATED)) if len(starts) else []
        return reports + self._missed(self.marks.pop_starts(self._search.buffer.end), Status.TRUNCATED)

    def _spectra(self, found: Found, symbols: np.ndarray) -> np.ndarray:
        return cut_spectra(self._frame, self._search.buffer, found, symbols)

    def _measure_in_halves(self, fresh: int) -> list[Report]:
        """Give half of a backlog to a second thread, unless the estimator learns from the frames in turn."""
        end, earlier = self._search.buffer.end, None
        shared = fresh > _BACKLOG_SAMPLES and self.measurement.estimator.method == "ls"
        # The helper gets a little more, since this thread has the rest to search.
        if shared and (found := self._search.take(self._length, end - int(0.45 * fresh))):
            earlier = self._helper.submit(self._measure, found)
        found = self._search.take(self._length, end)
        later = [self._measure(found)] if found else []
        return [earlier.result(), *later] if earlier else later

    def _measure(self, found: Found) -> Report:
        frame, buffer = self._frame, self._search.buffer
        broken = self.marks.broken(found.start + frame.design.cp_len, self._length - frame.design.cp_len)
        report = self.measurement(
            Capture(
                found,
                self._spectra(found, self._symbols),
                cut_gap(frame, buffer, found),
                clipped_share(frame, buffer, found),
                (broken * Status.LOST_SAMPLES).astype(np.uint8),
            )
        )
        if self.with_payload:
            report["payload"] = self._spectra(found, frame.payload_positions)
        return report

    def _blank(self, starts: np.ndarray, cause: Status) -> Report:
        report, frame = self.measurement.blank(starts, cause), self._frame
        if self.with_payload:
            shape = (len(starts), len(self._search.buffer.data), frame.payload_symbols, frame.design.fft_len)
            report["payload"] = np.zeros(shape, np.complex64)
        return report

    def _missed(self, marked: list[tuple[int, int]], cause: Status = Status.MISSED) -> list[Report]:
        if not marked:
            return []
        starts, numbers = np.array(marked).T
        return [{"frame": numbers, **self._blank(starts, cause)}]

    def _numbered(self, report: Report) -> list[Report]:
        """Number the frames, and put those that were missed among them."""
        starts, valid = report["frame_start"], report["valid"]
        # The end of a training can resemble a preamble, so within one only a valid frame counts.
        span, real = self._frame.training_len - self._frame.symbol_len, valid.copy()
        for row in np.flatnonzero(~valid):
            if row and real[row - 1]:
                self._busy_until = starts[row - 1] + span
            real[row] = starts[row] >= self._busy_until
        if real[-1]:
            self._busy_until = starts[-1] + span
        if not real.any():
            return []
        report = report if real.all() else select(report, real)
        numbers, missed = self.marks.numbers(report["frame_start"], report["valid"])
        report = {"frame": numbers, **report}
        if missed:
            report = concatenate([*self._missed(missed), report])
            report = select(report, np.argsort(report["frame_start"], kind="stable"))
        return [report]
