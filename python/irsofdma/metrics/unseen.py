"""The frames that went by without a report."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..checks import counted
from ..frame.format import FrameFormat
from ..frame.reports import Estimates
from ..numerics import from_db, to_db

_PROBES = 256  # samples from which the power of a stretch of about one frame is measured
_LEVEL_STEP_DB = 0.25
_LOUD_SHARE = 0.25  # of the valid frames' power above the noise, from which a stretch holds signal
_FAR_LONGER, _SPARE_FRAMES = 1.5, 2  # a stream's ends may each hold part of a frame


class Unseen:
    """Counts them by the gaps in the reports' numbers, and suspects more where `hear` finds signal.

    Attributes:
        lost: the numbers that are missing between the reports, less those that were skipped.
        skipped: the frames that were left out on purpose.
    """

    def __init__(self, frame: FrameFormat) -> None:
        self._frame, self._stride = frame, max(1, frame.frame_len // _PROBES)
        self.lost = self.skipped = 0
        self._last: int | None = None
        self._reported = self._excused = self._heard = 0
        self._probes: list[np.ndarray] = []
        self._levels: Counter[int] = Counter()  # stretches, by their power in steps
        self._valid, self._thresholds = 0, 0.0

    def skip(self, frames: int) -> None:
        self.skipped += frames
        self._excused += frames

    def add(self, report: Estimates) -> None:
        numbers = report.frame
        steps = np.diff(numbers, prepend=numbers[0] - 1 if self._last is None else self._last)
        missing = int((steps[steps > 1] - 1).sum())
        self.lost += max(missing - self._excused, 0)
        self._excused = max(self._excused - missing, 0)
        self._last, self._reported = int(numbers[-1]), self._reported + len(numbers)
        if self._heard and report.radio:
            noise = report.noise_var.reshape(len(numbers), -1).mean(axis=1)[report.valid]
            snr = np.nansum(from_db(report.radio.snr_db[report.valid]), axis=1) / self._frame.design.fft_len
            self._valid += len(noise)
            self._thresholds += float((noise * (1 + _LOUD_SHARE * snr)).sum())

    def hear(self, samples: Sequence[np.ndarray] | np.ndarray) -> None:
        """Take the stream's next (antennas, n) samples."""
        first, self._heard = -self._heard % self._stride, self._heard + len(samples[0])
        probes = np.concatenate([*self._probes, np.array([row[first :: self._stride] for row in samples])], 1)
        whole = probes.shape[1] // _PROBES
        self._probes = [probes[:, whole * _PROBES :]]
        stretches = probes[:, : whole * _PROBES].reshape(len(probes), whole, _PROBES)
        with np.errstate(all="ignore"):
            levels = to_db(stretches.var(axis=2).mean(axis=0)) / _LEVEL_STEP_DB
        self._levels.update(np.floor(levels[np.isfinite(levels)]).astype(int).tolist())

    def _loud_frames(self) -> int:
        """Return for how many frames' time the stream held signal; 0 if no valid frame gave its level."""
        if not 0 < self._thresholds < math.inf:
            return 0
        least = to_db(self._thresholds / self._valid) / _LEVEL_STEP_DB
        stretches = sum(count for level, count in self._levels.items() if level >= least)
        return stretches * _PROBES * self._stride // self._frame.frame_len

    def complaints(self) -> list[str]:
        """Return a sentence for each sign of frames that have no report."""
        found, known, loud = [], self._reported + self.lost + self.skipped, self._loud_frames()
        if self.lost:
            found.append(
                f"{counted(self.lost, 'frame')} went by unseen: samples were lost, the signal is too weak or "
                "disturbed, or the users paused"
            )
        if self.skipped:
            found.append(f"{counted(self.skipped, 'frame')} skipped, to keep up with the radio")
        if loud > _FAR_LONGER * known + _SPARE_FRAMES:
            found.append(
                f"frames were probably missed: the samples hold signal for as long as {loud} frames, but "
                f"those found span {known}. Look for interference or other traffic with `irsofdma show`"
            )
        return found
