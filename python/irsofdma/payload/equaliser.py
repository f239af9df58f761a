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


def _phasors(angles: np.ndarray) -> np.ndarray:
    """Return exp(j angles) in single precision, whose sine and cosine numpy takes many at a time."""
    angles = angles.astype(np.float32, copy=False)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def _follow(
    packets: PacketFormat, user: int, values: np.ndarray, gains: np.ndarray, omega: np.ndarray
) -> None:
    """Take a user's phase and clock off (frames, symbols, tones): by its pilots, then by its decisions."""
    times, known = np.arange(values.shape[1]), packets.pilot_symbols
    seen = values[:, known] * (gains * packets.pilots(user).conj())
    total = gains.sum(axis=-1)
    omega = omega - ((gains * omega).sum(axis=-1) / total)[..., None]
    delays = delay_between(
        seen.sum(axis=-1), (seen * omega).sum(axis=-1), (gains * omega**2).sum(axis=-1) / total
    )
    line = np.vander(times, 2) @ np.linalg.pinv(np.vander(known, 2))
    drift = (np.nan_to_num(delays) @ line.T).astype(np.float32)[..., None] * omega.astype(np.float32)
    phases = np.unwrap(np.angle((seen * _phasors(drift[:, known])).sum(axis=-1)))
    drift -= (phases @ _interpolation(times, known).T).astype(np.float32)[..., None]
    values *= _phasors(drift)
    decided = packets.points.conj().take(packets.nearest(values))
    values *= _phasors(-np.angle((values * decided) @ gains.swapaxes(1, 2).astype(values.dtype)))


def equalise(
    packets: PacketFormat, report: Payload, theta: np.ndarray, owners: np.ndarray
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return each user's values (frames, data symbols, tones), and its tones' power gains (frames, 1, tones).

    Both are zero where its channel is unknown.
    `theta` (frames, M) and `owners` (frames, N) were in force.
    """
    frame, symbols = packets.frame, report.payload
    size, rows = frame.design.fft_len, np.arange(len(symbols))[:, None]
    omega, users = frequencies(size), []
    with np.errstate(all="ignore"):  # invalid frames and absent users end as zeros
        response = responses(frame.design, report.channels, theta) * np.sqrt(tone_powers(frame))[:, None]
        spins = None
        if report.payload_offset is not None and report.payload_delay is not None:
            offsets = np.nan_to_num(report.payload_offset)
            symbols = symbols.astype(np.complex64, order="C")
            cancel_leakage(symbols, (offsets[rows, owners] * (owners >= 0))[:, None])
            turns = offsets[..., None] * (np.arange(frame.payload_symbols) * frame.symbol_len / size)
            spins = _phasors(2 * np.pi * (np.rint(turns) - turns))
            response *= _phasors(-report.payload_delay[:, None, :, None] * omega)
        for user in range(frame.design.num_users):
            bins = np.nonzero(owners == user)[1].reshape(len(symbols), -1)
            own = response[rows, :, user, bins].swapaxes(1, 2)[:, :, None]
            gains = squared(own).sum(axis=1)
            combiner = (own.conj() / gains[:, None]).astype(symbols.dtype)
            taken = symbols[rows, :, :, bins].transpose(0, 2, 3, 1)
            values = np.multiply(taken[:, 0], combiner[:, 0], order="C")
            for antenna in range(1, taken.shape[1]):
                values += taken[:, antenna] * combiner[:, antenna]
            if spins is not None:
                values *= spins[:, user, :, None]
            if frame.preamble:
                _follow(packets, user, values, gains, omega[bins[:, None]])
            values = values.take(packets.data_symbols, axis=1)
            for array in (values.view(values.real.dtype), gains):
                array[~np.isfinite(array)] = 0
            users.append((values, gains))
    return users
