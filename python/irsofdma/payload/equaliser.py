"""Turning a payload's symbols back into each user's values."""

import numpy as np

from ..frame.carriers import responses, tone_powers
from ..frame.reports import Payload
from ..numerics import squared
from ..sync.phase_tracker import cancel_leakage, delay_between
from ..training.grid import frequencies
from .packets import PacketFormat


def _interpolation(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return (len(times), len(known)) weights that join values at the `known` times by straight lines."""
    return np.array([np.interp(times, known, unit) for unit in np.eye(len(known))]).T


def _follow(
    packets: PacketFormat, user: int, matched: np.ndarray, gains: np.ndarray, omega: np.ndarray
) -> None:
    """Take a user's phase and clock off (frames, symbols, tones): by its pilots, then by its decisions."""
    times, known = np.arange(matched.shape[1]), packets.pilot_symbols
    seen = matched[:, known] * packets.pilots(user).conj()
    total = gains.sum(axis=-1)
    omega = omega - ((gains * omega).sum(axis=-1) / total)[..., None]
    delays = delay_between(
        seen.sum(axis=-1), (seen * omega).sum(axis=-1), (gains * omega**2).sum(axis=-1) / total
    )
    line = np.vander(times, 2) @ np.linalg.pinv(np.vander(known, 2))
    turn = np.exp(1j * (np.nan_to_num(delays) @ line.T)[..., None] * omega)
    phases = np.unwrap(np.angle((seen * turn[:, known]).sum(axis=-1))) @ _interpolation(times, known).T
    matched *= turn * np.exp(-1j * phases)[..., None]
    decided = packets.points[packets.nearest(matched / gains)]
    matched *= np.exp(-1j * np.angle((matched * decided.conj()).sum(axis=-1, keepdims=True)))


def equalise(
    packets: PacketFormat, report: Payload, theta: np.ndarray, owners: np.ndarray
) -> list[np.ndarray]:
    """Return (frames, data symbols, tones) for each user; zeros where its channel is unknown.

    `theta` (frames, M) and `owners` (frames, N) were in force.
    """
    frame, symbols = packets.frame, report.payload
    size, rows = frame.design.fft_len, np.arange(len(symbols))[:, None]
    omega, values = frequencies(size), []
    with np.errstate(all="ignore"):  # invalid frames and absent users end as zeros
        if report.payload_offset is not None and report.payload_delay is not None:
            offsets = np.nan_to_num(report.payload_offset)[rows, owners] * (owners >= 0)
            symbols = symbols.astype(np.complex64, order="C")
            cancel_leakage(symbols, offsets[:, None])
            times = np.arange(frame.payload_symbols)[:, None] * (2 * np.pi * frame.symbol_len / size)
            angles = (report.payload_delay[rows, owners] * omega)[:, None] - offsets[:, None] * times
            symbols = symbols * np.exp(1j * angles)[:, None]
        response = responses(frame.design, report.channels, theta) * np.sqrt(tone_powers(frame))[:, None]
        for user in range(frame.design.num_users):
            bins = np.nonzero(owners == user)[1].reshape(len(symbols), 1, 1, -1)
            own = np.take_along_axis(response[:, :, user, None], bins, -1)
            matched = (np.take_along_axis(symbols, bins, -1) * own.conj()).sum(axis=1)
            gains = squared(own).sum(axis=1)
            if frame.preamble:
                _follow(packets, user, matched, gains, omega[bins[:, 0]])
            values.append(np.nan_to_num((matched / gains)[:, packets.data_symbols], posinf=0, neginf=0))
    return values
