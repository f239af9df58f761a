"""The impairments of the users' transmitters and of the access point's receiver, on streams."""

import numpy as np

from .. import checks
from ..training.design import TrainingDesign
from .impairments import Impairments
from .resampling import ClockDrift, UserDelays


class Transmitters:
    """Each user's delay, frequency offset and phase noise."""

    def __init__(self, design: TrainingDesign, impairments: Impairments, seed: int) -> None:
        users = design.num_users
        delays = checks.per_user("user_delays", impairments.user_delays, users)
        offsets = (
            checks.per_user("user_offsets", impairments.user_offsets, users) + impairments.frequency_offset
        )
        self._delays = UserDelays(delays) if delays.any() else None
        self._turns = offsets[:, None] / design.fft_len
        self._jitter = impairments.phase_noise / np.sqrt(design.fft_len + design.cp_len)
        self._rng = np.random.default_rng([seed, 2])
        self._walk = np.zeros((1, users))
        self._position = 0

    def process(self, samples: np.ndarray) -> np.ndarray:
        if self._delays:
            samples = self._delays.process(samples)
        users, count = samples.shape
        if self._turns.any() or self._jitter:
            turns = self._turns * np.arange(self._position, self._position + count)
            if self._jitter:
                steps = self._rng.standard_normal((count, users)) * (self._jitter / (2 * np.pi))
                self._walk = np.cumsum(np.concatenate([self._walk[-1:], steps]), axis=0)
                turns += self._walk[1:].T
            phase = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
            samples = samples * (np.cos(phase) + 1j * np.sin(phase))
        self._position += count
        return samples


class Frontend:
    """The receiver's start, clock, noise, DC, converter and lost samples."""

    def __init__(self, impairments: Impairments, num_antennas: int, seed: int) -> None:
        self._impairments = impairments
        self._clock = ClockDrift(impairments.clock_ppm, num_antennas) if impairments.clock_ppm else None
        self._lead = impairments.start_offset
        self._rngs = [np.random.default_rng([seed, 1, antenna]) for antenna in range(num_antennas)]
        self._taken = self._kept = 0
        self._losing = False

    def process(self, samples: np.ndarray, noise_var: float) -> tuple[np.ndarray, list[tuple[int, int]]]:
        """Return the samples, and (output position, converter position) of the first after each loss."""
        if self._clock:
            samples = self._clock.process(samples)
        if self._lead:
            samples, self._lead = np.pad(samples, [(0, 0), (self._lead, 0)]), 0
        if noise_var:
            for row, rng in zip(samples, self._rngs, strict=True):
                noise = rng.standard_normal(2 * len(row), np.float32)
                noise *= np.float32(np.sqrt(noise_var / 2))
                row += noise.view(np.complex64)
        if self._impairments.dc_offset:
            samples += self._impairments.dc_offset
        if self._impairments.adc_bits:
            levels = np.float32(2 ** (self._impairments.adc_bits - 1))
            parts = np.ascontiguousarray(samples).view(np.float32)
            samples = (np.clip(np.rint(parts * levels), -levels, levels - 1) / levels).view(np.complex64)
        return self._drop(samples) if self._impairments.lost_samples and samples.size else (samples, [])

    def _drop(self, samples: np.ndarray) -> tuple[np.ndarray, list[tuple[int, int]]]:
        keep = np.ones(samples.shape[1], bool)
        for at, count in self._impairments.lost_samples:
            keep[max(at - self._taken, 0) : max(at + count - self._taken, 0)] = False
        resumed = np.flatnonzero(keep & np.append(self._losing, ~keep[:-1]))
        marks = [(self._kept + int(keep[:at].sum()), self._taken + int(at)) for at in resumed]
        self._losing = not keep[-1]
        self._taken, self._kept = self._taken + len(keep), self._kept + int(keep.sum())
        return samples[:, keep], marks if self._impairments.mark_losses else []
