"""Estimating from a sample stream whose frame boundaries are known."""

import numpy as np
from scipy import fft

from ..estimation.estimator import Estimator
from ..numerics import energy
from .frame import FrameFormat
from .report import Report, Status, drop_single_antenna


class AlignedReceiver:
    """Frames lie back to back from the first sample, and from each marked start."""

    def __init__(self, frame: FrameFormat, estimator: Estimator, noise_var: float | None) -> None:
        self._frame, self._estimator, self._noise_var = frame, estimator, noise_var
        self._held: list[np.ndarray] = []
        self._count = self._number = 0

    def push(self, samples: np.ndarray, marks: list[tuple[int, int]]) -> list[Report]:
        """Take (antennas, n) samples, and (index, frame number) for each frame start among them."""
        reports, done = [], 0
        for index, number in marks:
            frames, rest = divmod(self._count + index - done, self._frame.frame_len)
            if rest or number != self._number + frames:
                reports += self._take(samples[:, done:index]) + self.flush()
                done, self._number = index, number
        return reports + self._take(samples[:, done:])

    def flush(self) -> list[Report]:
        """Report the unfinished frame, if there is one."""
        if not self._count:
            return []
        self._held, self._count = [], 0
        nothing = np.zeros((self._estimator.num_antennas, self._frame.frame_len), np.complex64)
        return [{**self._estimate(nothing), "status": np.array([Status.TRUNCATED], np.uint8)}]

    def _take(self, samples: np.ndarray) -> list[Report]:
        self._held.append(samples)
        self._count += samples.shape[1]
        if self._count < self._frame.frame_len:
            return []
        held = np.concatenate(self._held, axis=1)
        self._count %= self._frame.frame_len
        whole, rest = np.split(held, [held.shape[1] - self._count], axis=1)
        self._held = [rest.copy()]
        return [self._estimate(whole)]

    def _estimate(self, samples: np.ndarray) -> Report:
        frame, design = self._frame, self._frame.design
        symbols = samples.reshape(len(samples), -1, frame.frame_len // frame.symbol_len, frame.symbol_len)
        training = symbols[:, :, : design.num_slots, design.cp_len :].swapaxes(0, 1)
        received = fft.fft(training, norm="ortho")
        power = energy(received)
        status = np.zeros(len(received), np.uint8)
        status[(power == 0).any(axis=(1, 2))] = Status.SILENT
        status[~np.isfinite(power).all(axis=(1, 2))] = Status.NOT_FINITE
        noise = None if self._noise_var is None else np.full(received.shape[:2], self._noise_var)
        result = self._estimator.frames(received, noise, status == Status.OK)
        status[~result.valid & (status == Status.OK)] = Status.SINGULAR
        self._number += len(received)
        return {
            "frame": np.arange(self._number - len(received), self._number),
            "valid": result.valid,
            "status": status,
            "channels": drop_single_antenna(result.channels),
            "error_variance": drop_single_antenna(result.error_variance),
            "noise_var": drop_single_antenna(result.noise_var),
        }
