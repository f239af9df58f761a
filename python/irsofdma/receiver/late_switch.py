"""Finding the frames in which the surface switched late, by a sudden rise of the prediction error."""

import numpy as np

from ..frame.format import FrameFormat
from ..frame.reports import Estimates
from ..frame.status import Status
from ..numerics import squared
from ..training.grid import dft_rows
from ..training.patterns import with_direct

_RECENT = 15  # frames; an error that half of them share is a lasting one
_SETTLED = 4  # frames; with fewer, the lasting error is a rough guess, and its margin grows
_FLOOR = 0.015  # of the signal, which a radio's impairments may add to any frame
_LEAST_RISE = 2.0  # over the usual error
_NOISE_MARGIN, _STATED_MARGIN = 2.0, 5.0  # the method's error has far fewer degrees of freedom
_PHASE_NOISE = 4.0  # times a reference's noise over its energy
_LASTING_MARGIN = 12.0  # times the lasting error; squared for a single user, whose error varies more
_SAME_CHANNEL = 0.25  # of the energy under the reference reflection, by which two frames may differ


def _median(values: np.ndarray) -> np.ndarray:
    """Return the lower median of what is not NaN along axis 1, much faster than numpy's."""
    middle = (np.isfinite(values).sum(axis=1, keepdims=True) - 1) // 2
    return np.take_along_axis(np.sort(values, axis=1), middle, axis=1)[:, 0]


def _over_antennas(values: np.ndarray) -> np.ndarray:
    """Return (frames, n): the mean of (frames, antennas, n), where one antenna has no axis."""
    return values if values.ndim == 2 else values.mean(axis=1)


class LateSwitch:
    """A slot under the wrong reflection still fits L taps, so only the held-out slots show it.

    They also show a surface or a method that does not fit the model. That error lasts, and is only reported.
    Reports must come in order. The result does not depend on how the frames are divided among them.
    """

    def __init__(self, frame: FrameFormat) -> None:
        design = self._design = frame.design
        # Of each frame: the prediction error, and the energy under the reference reflection.
        self._history = np.full((_RECENT, 2, design.num_users), np.nan)
        self._reference = with_direct(design.reflections[:1]).T.astype(np.complex64)
        self._holdouts = with_direct(frame.holdout_reflections).T.astype(np.complex64)
        rows = dft_rows(design.bins, design.fft_len, design.num_taps) * np.sqrt(
            design.power / len(design.bins)
        )
        self._to_response = np.transpose(np.linalg.qr(rows, "r")).astype(np.complex64)
        # SeUCE's other users take the damage for misfit, as they do an echo, and state it as their error.
        self._judged = np.arange(design.num_users) < (1 if design.scheme == "seuce" else design.num_users)
        self._lasting_margin = _LASTING_MARGIN if self._judged.sum() > 1 else _LASTING_MARGIN**2
        tones = frame.payload_tones
        self._noise_gain = np.bincount(tones[tones >= 0], minlength=design.num_users) / frame.dwell_symbols

    def _energies(self, channels: np.ndarray, reflections: np.ndarray) -> np.ndarray:
        """Return (frames, K): the mean energy of a symbol under the (M + 1, n) `reflections`."""
        users, taps, columns = self._design.channel_shape
        combined = (channels.reshape(-1, columns) @ reflections).T.reshape(-1, taps)
        parts = squared(combined @ self._to_response).reshape(
            reflections.shape[1], len(channels), -1, users, len(self._to_response.T)
        )
        return np.einsum("nbakl->bk", parts) / (len(parts) * parts.shape[2])

    def _is_sudden(self, report: Estimates, history: np.ndarray) -> np.ndarray:
        """Judge each frame by its (frames, _RECENT + 1, 2, K) history, which ends with the frame itself."""
        assert report.radio
        (recent, levels), (error, level) = np.moveaxis(history[:, :-1], 2, 0), history[:, -1].swapaxes(0, 1)
        # Another channel may have a larger lasting error. A late switch leaves the reference as it was.
        change = np.einsum("brk->br", np.abs(levels - level[:, None]) * self._judged)
        same = change < _SAME_CHANNEL * (level @ self._judged)[:, None]
        usual = np.fmax(_median(recent), _median(np.where(same[..., None], recent, np.nan)))
        noise_var = _over_antennas(report.noise_var[..., None])
        held_out = self._energies(report.channels, self._holdouts) + noise_var * self._noise_gain
        # Each slot's phase comes from the references, and is noisy where they are weak.
        noise = noise_var * (self._noise_gain / held_out + _PHASE_NOISE / level)
        stated = self._design.power * _over_antennas(report.response_variance) / held_out
        # A held-out reflection that happens to cancel the signal makes a small error a large share.
        fade = np.maximum(10 ** (report.radio.snr_db / 10) * noise_var / held_out, 1)
        # How far the best frame lies below the usual one shows how much the lasting error varies.
        spread = usual / np.fmin.reduce(recent, axis=1)
        known = np.isfinite(recent).sum(axis=1)
        margin = self._lasting_margin * spread * np.maximum(_SETTLED / known, 1)
        lasting = margin * np.maximum(usual - _NOISE_MARGIN * noise - stated, 0)
        allowed = _NOISE_MARGIN * noise + _STATED_MARGIN * stated + fade * (_FLOOR + lasting)
        # The surface is common to all users, so one user's bad frame counts for little.
        return np.nansum(np.log(error / np.maximum(allowed, _LEAST_RISE * usual)), axis=1) > 0

    def _late_rows(self, report: Estimates, valid: np.ndarray) -> np.ndarray:
        """Add the `valid` frames to the history, and return the places of the late ones among them."""
        assert report.radio
        errors = np.exp(report.radio.prediction_error_db * (np.log(10) / 10))
        errors[:, ~self._judged] = np.nan
        fresh = np.stack([errors, self._energies(report.channels, self._reference)], axis=1)[valid]
        history, errors = np.vstack([self._history, fresh]), errors[valid]
        self._history = history[-_RECENT:]
        # Most frames end at these cheap tests, since the usual error is at least the smallest.
        risen = (errors > _LEAST_RISE * np.fmin.reduce(history[:, 0])).any(axis=1)
        rows = np.flatnonzero(risen & (np.nansum(np.log(errors / _FLOOR), axis=1) > 0))
        if not rows.size:
            return rows
        return rows[self._is_sudden(report[valid[rows]], history[rows[:, None] + np.arange(_RECENT + 1)])]

    def __call__(self, report: Estimates) -> Estimates:
        """Return the report, in which such frames are now invalid."""
        assert report.radio
        valid = np.flatnonzero(report.valid)
        if not (valid.size and self._holdouts.size):
            return report
        with np.errstate(all="ignore"):  # an absent user, or one without a history, gives NaN
            late = valid[self._late_rows(report, valid)]
        report.valid[late], report.status[late] = False, Status.DAMAGED
        for values in (report.channels, report.error_variance, report.response_variance):
            values[late] = np.nan
        report.radio.prediction_error_db[late] = np.nan
        return report
