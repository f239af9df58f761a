"""From a radio frame's symbols to its report. The timed and the stepped receiver both end here."""

import warnings
from dataclasses import dataclass

import numpy as np

from .. import _kernel
from ..estimation.estimator import Estimator
from ..frame.format import REFERENCE, FrameFormat
from ..frame.reports import Report, Status, drop_single_antenna, flag
from ..numerics import energy, finite_or_zero, to_db
from ..sync.phase_tracker import Track, Tracker, cancel_leakage
from ..sync.preamble_detector import Found, backoff
from ..sync.user_delays import OwnDelays, RelativeDelays
from ..training.grid import frequencies
from .fault_checks import Inspector

MOST_CLIPPING = 0.02  # of a frame's samples; the distortion is then about 23 dB below the signal
MOST_DRIFT = 1.5  # radians between a stepped sweep's references; near π their order is ambiguous


@dataclass
class Capture:
    """Frames as the front end cut them.

    Attributes:
        symbols: (frames, antennas, holds × repeats, N), in the order of `Measurement.order`.
        gap: (frames, antennas, gap_symbols, N).
        averaged: how many symbols each of `symbols` is the mean of.
        status: (frames,), causes that the front end already knows.
    """

    found: Found
    symbols: np.ndarray
    gap: np.ndarray
    clipping: np.ndarray
    status: np.ndarray
    averaged: int = 1


class Measurement:
    """Each hold comes as `repeats` symbols. They lie as in the frame, until `set_times` says otherwise.

    Attributes:
        order: the holds, sorted into slots, held-out slots and references.
    """

    def __init__(
        self, frame: FrameFormat, estimator: Estimator, noise_var: float | None, repeats: int
    ) -> None:
        design = frame.design
        self._frame, self.estimator, self._noise_var, self._repeats = frame, estimator, noise_var, repeats
        self.order = np.argsort(
            np.where(frame.holds == REFERENCE, len(frame.holds), frame.holds), kind="stable"
        )
        self._owners = np.repeat(frame.hold_symbols()[0][self.order], repeats, axis=0)
        self._measured = (design.num_slots + frame.holdout_slots) * repeats
        self._same_owners = bool((self._owners == self._owners[0]).all())
        self._omega = frequencies(design.fft_len).astype(np.float32)
        self._sequential = design.scheme == "seuce" and design.num_users > 1
        fixed = 1 if self._sequential else design.num_users
        self._own_delays = OwnDelays(design, fixed, backoff(frame))
        self._relative: RelativeDelays | None = None
        self._inspector = Inspector(frame, fixed)
        self._used = np.isin(np.arange(design.fft_len), design.bins)
        self.set_times(frame.dwell_positions[self.order, :repeats].ravel() * frame.symbol_len, steady=True)
        counts = np.bincount(design.tones[design.tones >= 0])
        if counts[:fixed].min() == design.limits.siuce_tones or counts.min() == design.limits.seuce_tones:
            warnings.warn(
                "a user has no pilot tone to spare, so its delay is a guess and the error has a floor; "
                "use fewer users or taps, or more carriers",
                stacklevel=4,
            )

    def set_times(self, times: np.ndarray, steady: bool) -> None:
        """Give each symbol's time in samples. `steady` is as for `Tracker`."""
        measured, references = np.split(times.astype(float), [self._measured])
        self._tracker, self._steady = Tracker(self._frame.payload_tones, references, steady), steady
        # Each symbol's phase lies on the line between the references beside it: weights on their steps.
        self._between = np.clip((measured[:, None] - references[:-1]) / np.diff(references), 0, 1)
        self._elapsed = (measured - references[0])[:, None]

    def _follow(self, symbols: np.ndarray, noise: np.ndarray) -> Track:
        """Take the leakage that the users' own offsets cause out of the symbols, and return the track."""
        rates = finite_or_zero(self._tracker.rough_rates(symbols))
        if self._steady:
            offsets = np.hstack([rates * len(self._omega) / (2 * np.pi), np.zeros((len(rates), 1))])
            cancel_leakage(symbols, offsets[:, self._owners[: 1 if self._same_owners else None]])
        return self._tracker(symbols, rates, noise)

    def _aligned(
        self, symbols: np.ndarray, track: Track, delays: np.ndarray, holdouts: bool = False
    ) -> np.ndarray:
        """Return the slots, or the held-out slots, without each user's phase, drift and delay."""
        edge = self._frame.design.num_slots * self._repeats
        rows = slice(edge, self._measured) if holdouts else slice(0, edge)
        phase = (self._between[rows] @ track.steps.T).T
        delay = (delays.T[:, None] + track.clock.T[:, None] * self._elapsed[rows]).T
        turned = _kernel.rotate_users(
            np.ascontiguousarray(symbols[:, :, rows]) if holdouts else symbols,
            self._owners[rows],
            self._omega,
            np.ascontiguousarray(phase, np.float32),
            np.ascontiguousarray(delay, np.float32),
        )
        if self._repeats == 1:
            return turned
        slots = turned.shape[2] // self._repeats
        return turned.reshape(*turned.shape[:2], slots, self._repeats, len(self._omega)).mean(axis=3)

    def _shared(
        self, symbols: np.ndarray, track: Track, delays: np.ndarray, present: np.ndarray
    ) -> np.ndarray:
        """Return delays at which all users' taps line up with user 0's, wherever both are present."""
        self._relative = self._relative or RelativeDelays(self._frame.design)
        common = np.broadcast_to(delays[:, :1], delays.shape)
        relative = self._relative(self._aligned(symbols, track, common))
        return np.where(present & present[:, :1], common + relative, delays)

    def __call__(self, capture: Capture) -> Report:
        with np.errstate(all="ignore"):  # bad frames are found by their results
            return self._measure(capture)

    def _measure(self, capture: Capture) -> Report:
        design, inspector, status = self._frame.design, self._inspector, capture.status
        count, antennas, _, size = capture.symbols.shape
        quiet = energy(capture.gap * self._used) / len(design.bins)
        measured = quiet.mean(axis=-1).astype(float)
        # The tests take the quietest part of the gap where it disagrees with the rest.
        noise = np.minimum(measured.mean(axis=1), 1.5 * quiet.mean(axis=1).min(axis=1)) / capture.averaged
        # One bad sample spoils every tone of its symbol, so the first tones tell.
        whole = np.abs(capture.symbols[..., 0].sum(axis=(1, 2))) + measured.sum(axis=1)
        flag(status, ~np.isfinite(whole), Status.NOT_FINITE)
        flag(status, capture.clipping > MOST_CLIPPING, Status.CLIPPED)

        symbols, track = capture.symbols, self._follow(capture.symbols, noise)
        delays = self._own_delays(symbols, design.num_slots * self._repeats, noise)
        delays = np.broadcast_to(finite_or_zero(delays), (count, design.num_users))
        aligned = self._aligned(symbols, track, delays)
        energies, fitted = inspector.energies(aligned), inspector.fit_slots(aligned)
        arrived, present = inspector.arrivals(energies, noise / self._repeats, antennas)
        outlier, misfit, checked = inspector.slot_faults(energies, fitted, noise / self._repeats, antennas)
        differ = inspector.references_differ(track, checked * self._repeats, antennas, capture.found.strength)
        if self._sequential or (self.estimator.method == "joint" and design.num_users > 1):
            delays = self._shared(symbols, track, delays, present)
            aligned = self._aligned(symbols, track, delays)
            fitted = inspector.fit_slots(aligned)
        flag(status, differ | outlier | (self._steady & inspector.phase_jumps(track, noise)), Status.DAMAGED)
        flag(status, ~present.any(axis=1), Status.SILENT)
        drift = np.abs(track.surprise).max(axis=1)
        flag(status, (not self._steady) & (drift * present > MOST_DRIFT).any(axis=1), Status.DRIFT)
        flag(status, misfit, Status.MISFIT)
        flag(status, self._sequential & ~present[:, 0], Status.NO_REFERENCE_USER)

        noise_var = measured if self._noise_var is None else np.full_like(measured, self._noise_var)
        result = self.estimator.frames(
            aligned,
            finite_or_zero(noise_var) / (capture.averaged * self._repeats),
            status == Status.OK,
            fitted,
        )
        flag(status, ~result.valid, Status.SINGULAR)
        absent = result.valid[:, None] & ~present
        result.channels.swapaxes(1, 2)[absent], result.error_variance.swapaxes(1, 2)[absent] = 0, np.nan

        def if_present(values: np.ndarray) -> np.ndarray:
            return np.where(present, values, np.nan)

        earliest = np.floor(np.where(present, delays, delays.max()).min(axis=1)).astype(np.int64)
        earliest[~result.valid] = backoff(self._frame)
        start = np.maximum(capture.found.start + earliest, 0)
        per_subcarrier = size / (2 * np.pi)
        return {
            "valid": result.valid,
            "status": status,
            "channels": drop_single_antenna(result.channels),
            "error_variance": drop_single_antenna(result.error_variance),
            "noise_var": drop_single_antenna(noise_var),
            "frame_start": start,
            "present": present,
            "delay": if_present(delays + (capture.found.start - start)[:, None]),
            "frequency_offset": if_present((capture.found.rate[:, None] + track.rate) * per_subcarrier),
            "drift": if_present(drift),
            "snr_db": if_present(to_db(arrived / noise_var.mean(axis=1, keepdims=True))),
            "clipping": capture.clipping,
            "prediction_error_db": if_present(
                to_db(
                    inspector.prediction_error(result.channels, self._aligned(symbols, track, delays, True))
                )
            ),
            "payload_offset": track.rate * per_subcarrier * present,
            "payload_delay": delays,
        }

    def blank(self, starts: np.ndarray, cause: Status) -> Report:
        """Return the report of frames that could not be measured."""
        count, design, antennas = len(starts), self._frame.design, self.estimator.num_antennas
        nothing = np.full((count, antennas, len(self._owners), design.fft_len), np.nan, np.complex64)
        found = Found(starts - backoff(self._frame), np.zeros(count), np.zeros(count))
        return self(
            Capture(found, nothing, nothing[:, :, :1], np.zeros(count), np.full(count, cause, np.uint8))
        )
