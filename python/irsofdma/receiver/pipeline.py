"""From a radio frame's symbols to its report. The timed and the stepped receiver both end here."""

import warnings
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np

from .. import _kernel
from ..estimation.estimator import Estimator
from ..estimation.ls.siuce import SlotFit
from ..estimation.result import Estimate
from ..frame.format import REFERENCE, FrameFormat
from ..frame.reports import Estimates, Payload, RadioFields, drop_single_antenna
from ..frame.status import Status, flag
from ..numerics import energy, finite_or_zero, to_db
from ..sync.found import Found, backoff
from ..sync.phase_tracker import Track, Tracker, cancel_leakage
from ..sync.tap_placement import TapPlacement
from ..training.grid import frequencies
from ..training.visible import visible_taps
from .fault_checks import MOST_CLIPPING, MOST_DRIFT, Inspector

_MOST_GAP_SPREAD = 1.5  # the gap's mean over its quietest symbol, beyond which part of it holds signal


@dataclass
class Capture:
    """Frames as the front end cut them.

    Attributes:
        symbols: (frames, antennas, holds × repeats, N), in the order of `Measurement.order`.
        gap: (frames, antennas, gap_symbols, N).
        averaged: how many symbols each of `symbols` is the mean of.
        status: (frames,), causes that the front end already knows.
        rounding: (frames,), the converter's noise that the gap does not show. Averaging does not lower it.
        payload: (frames, antennas, payload_symbols, N), if it is wanted.
        after: earlier frames on another thread, which the estimator must see first.
        misplaced: given the frames' starts, says in which the cyclic prefixes lie elsewhere.
    """

    found: Found
    symbols: np.ndarray
    gap: np.ndarray
    clipping: np.ndarray
    status: np.ndarray
    averaged: int = 1
    rounding: np.ndarray | float = 0.0
    payload: np.ndarray | None = None
    after: Future[Estimates] | None = None
    misplaced: Callable[[np.ndarray], np.ndarray] | None = None


@dataclass
class _Slots:
    """The training slots without each user's phase and its (frames, K) `delays`, and their taps."""

    delays: np.ndarray
    symbols: np.ndarray
    fitted: SlotFit


@dataclass
class _Users:
    """(frames, K): each user's energy in a symbol, whether it is there, and its largest phase surprise."""

    arrived: np.ndarray
    present: np.ndarray
    drift: np.ndarray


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
        self._per_radian = design.fft_len / (2 * np.pi)  # subcarriers, of an offset in radians per sample
        self._sequential = design.scheme == "seuce" and design.num_users > 1
        fixed = 1 if self._sequential else design.num_users
        self._placement = TapPlacement(frame, estimator.traits)
        self._inspector = Inspector(frame, fixed)
        self._used = np.isin(np.arange(design.fft_len), design.bins)
        self.set_times(frame.dwell_positions[self.order, :repeats].ravel() * frame.symbol_len, steady=True)
        counts = np.bincount(design.tones[design.tones >= 0])
        tight = (
            design.num_slots * design.num_taps in counts[:fixed]
            or design.limits.seuce_tones in counts[fixed:]
        )
        if tight and visible_taps(design.bins, design.fft_len, design.num_taps).is_whole:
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
            offsets = np.hstack([rates * self._per_radian, np.zeros((len(rates), 1))])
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

    def _slots(self, capture: Capture, track: Track, delays: np.ndarray) -> _Slots:
        aligned = self._aligned(capture.symbols, track, delays)
        return _Slots(delays, aligned, self._inspector.fit_slots(aligned))

    def _noise(self, capture: Capture) -> tuple[np.ndarray, np.ndarray]:
        """Return the gap's (frames, antennas) noise, and the (frames,) noise that the checks allow for."""
        quiet = energy(capture.gap * self._used) / len(self._frame.design.bins)
        measured = quiet.mean(axis=-1).astype(float)
        quietest = _MOST_GAP_SPREAD * quiet.mean(axis=1).min(axis=1)
        return measured, np.minimum(
            measured.mean(axis=1), quietest
        ) / capture.averaged + self._repeats * capture.rounding

    def _check_samples(self, capture: Capture, measured: np.ndarray) -> None:
        # One bad sample spoils every tone of its symbol, so the first tones tell.
        whole = np.abs(capture.symbols[..., 0].sum(axis=(1, 2))) + measured.sum(axis=1)
        flag(capture.status, ~np.isfinite(whole), Status.NOT_FINITE)
        flag(capture.status, capture.clipping > MOST_CLIPPING, Status.CLIPPED)

    def _check_slots(self, capture: Capture, track: Track, slots: _Slots, noise: np.ndarray) -> _Users:
        """Find who is there, and flag the frames that cannot be trusted. The first cause stands."""
        inspector, status, antennas = self._inspector, capture.status, capture.symbols.shape[1]
        energies, slot_noise = inspector.energies(slots.symbols), noise / self._repeats
        arrived, present = inspector.arrivals(energies, slot_noise, antennas)
        outlier, misfit, checked = inspector.slot_faults(energies, slots.fitted, slot_noise, antennas)
        differ = inspector.references_differ(track, checked * self._repeats, antennas, capture.found.strength)
        drift = np.abs(track.surprise).max(axis=1)
        flag(status, differ | outlier | (self._steady & inspector.phase_jumps(track, noise)), Status.DAMAGED)
        flag(status, ~present.any(axis=1), Status.SILENT)
        flag(status, (not self._steady) & (drift * present > MOST_DRIFT).any(axis=1), Status.DRIFT)
        flag(status, misfit, Status.MISFIT)
        if capture.misplaced:
            flag(status, capture.misplaced(capture.found.start), Status.DAMAGED)
        if not self.estimator.traits.keeps_irs_link:
            flag(status, self._sequential & ~present[:, 0], Status.NO_REFERENCE_USER)
        return _Users(arrived, present, drift)

    def _estimate(self, capture: Capture, slots: _Slots, users: _Users, noise_var: np.ndarray) -> Estimate:
        rounding = np.reshape(capture.rounding, (-1, 1))
        slot_noise = finite_or_zero(noise_var) / (capture.averaged * self._repeats) + rounding
        usable = capture.status == Status.OK
        if self.estimator.traits.keeps_irs_link:

            def line_up(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
                return self._placement.shifted(slots.symbols[rows], users.present[rows])

            result, shifts = self.estimator.placed_frames(
                slots.symbols, slot_noise, usable, users.present, line_up
            )
            slots.delays = slots.delays + shifts
            lacking = self._sequential & ~users.present[:, 0]
            flag(capture.status, lacking & ~result.valid, Status.NO_REFERENCE_USER)
        else:
            result = self.estimator.frames(slots.symbols, slot_noise, usable, slots.fitted)
        flag(capture.status, ~result.valid, Status.SINGULAR)
        absent = result.valid[:, None] & ~users.present
        result.channels.swapaxes(1, 2)[absent] = 0
        for variance in (result.error_variance, result.response_variance):
            variance.swapaxes(1, 2)[absent] = np.nan
        result.noise_var = noise_var + rounding
        return result

    def _radio_fields(
        self, capture: Capture, track: Track, delays: np.ndarray, users: _Users, result: Estimate
    ) -> RadioFields:
        def if_present(values: np.ndarray) -> np.ndarray:
            return np.where(users.present, values, np.nan)

        found, holdouts = capture.found, self._aligned(capture.symbols, track, delays, holdouts=True)
        earliest = np.floor(np.where(users.present, delays, delays.max()).min(axis=1)).astype(np.int64)
        earliest[~result.valid] = backoff(self._frame)
        start = np.maximum(found.start + earliest, 0)
        return RadioFields(
            frame_start=start,
            present=users.present,
            delay=if_present(delays + (found.start - start)[:, None]),
            frequency_offset=if_present((found.rate[:, None] + track.rate) * self._per_radian),
            drift=if_present(users.drift),
            snr_db=if_present(to_db(users.arrived / result.noise_var.mean(axis=1, keepdims=True))),
            clipping=capture.clipping,
            prediction_error_db=if_present(
                to_db(self._inspector.prediction_error(result.channels, holdouts))
            ),
        )

    def __call__(self, capture: Capture) -> Estimates:
        """Return the frames' report, numbered from 0."""
        with np.errstate(all="ignore"):  # bad frames are found by their results
            measured, noise = self._noise(capture)
            self._check_samples(capture, measured)
            track = self._follow(capture.symbols, noise)
            used = self._frame.design.num_slots * self._repeats
            slots = self._slots(capture, track, self._placement.own_delays(capture.symbols, used, noise))
            users = self._check_slots(capture, track, slots, noise)
            delays = self._placement.lined_up(slots.symbols, slots.delays, users.present)
            if not np.array_equal(delays, slots.delays):
                slots = self._slots(capture, track, delays)
            noise_var = measured if self._noise_var is None else np.full_like(measured, self._noise_var)
            if capture.after:
                capture.after.result()
            result = self._estimate(capture, slots, users, noise_var)
            report = Estimates(
                frame=np.arange(len(noise)),
                valid=result.valid,
                status=capture.status,
                channels=drop_single_antenna(result.channels),
                error_variance=drop_single_antenna(result.error_variance),
                response_variance=drop_single_antenna(result.response_variance),
                noise_var=drop_single_antenna(result.noise_var),
                radio=self._radio_fields(capture, track, slots.delays, users, result),
            )
            if capture.payload is None:
                return report
            offsets = track.rate * self._per_radian * users.present
        return Payload(
            **vars(report), payload=capture.payload, payload_offset=offsets, payload_delay=slots.delays
        )

    def blank(self, starts: np.ndarray, cause: Status, with_payload: bool = False) -> Estimates:
        """Return the report of frames that could not be measured."""
        count, size, antennas = len(starts), self._frame.design.fft_len, self.estimator.num_antennas
        nothing = np.full((count, antennas, len(self._owners), size), np.nan, np.complex64)
        found = Found(starts - backoff(self._frame), np.zeros(count), np.zeros(count))
        capture = Capture(found, nothing, nothing[:, :, :1], np.zeros(count), np.full(count, cause, np.uint8))
        if with_payload:
            capture.payload = np.zeros((count, antennas, self._frame.payload_symbols, size), np.complex64)
        return self(capture)
