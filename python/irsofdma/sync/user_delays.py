"""Placing each user's L taps in time, to a fraction of a sample."""

import numpy as np

from .. import _kernel
from ..estimation.delay_search import DelaySearch, without_delays
from ..estimation.ls.seuce import SeuceSolver
from ..estimation.ls.siuce import SiuceSolver
from ..numerics import energy, finite_or_zero, hermitian
from ..training.design import TrainingDesign
from ..training.grid import dft_rows, signed
from ..training.patterns import with_direct
from ..training.visible import visible_taps

_MOST_TRIALS = 1 << 26  # covariances of tones, times the delays that are tried
_COARSE = np.linspace(-4, 4, 21)  # samples by which a user may lead or trail user 0
_DOUBT = 0.02  # of the misfit, per squared sample: of two delays that fit alike, the nearer is taken


def _outside_taps(design: TrainingDesign, bins: np.ndarray) -> np.ndarray:
    """Return orthonormal columns for what L taps cannot put on these bins of the first slot."""
    model = design.symbols[0, bins, None] * dft_rows(bins, design.fft_len, design.num_taps)
    visible = visible_taps(design.bins, design.fft_len, design.num_taps)
    return np.linalg.qr(visible.restrict(model), "complete")[0][:, visible.rank :]


def _covariance_terms(
    design: TrainingDesign, own: list[np.ndarray], steps: list[int]
) -> tuple[np.ndarray, tuple[np.ndarray, ...]]:
    """Return the lags between tones, and the pairs, slots and weights for the kernel's `sum_covariance`.

    Sum 0 is the turn over each user's step between tones. The others, one for each lag, add up to the energy
    outside the taps; a delay turns each of them as a whole.
    """
    width = max(map(len, own))
    pairs = np.zeros((len(own), width * (width + 3) // 2, 2), np.int64)
    apart, weights = np.full(pairs.shape[:2], -1), np.zeros(pairs.shape[:2], complex)
    for user, (bins, step) in enumerate(zip(own, steps, strict=True)):
        rows, columns = np.triu_indices(len(bins))
        lags = signed(bins[columns], design.fft_len) - signed(bins[rows], design.fft_len)
        outside, beside = _outside_taps(design, bins), np.flatnonzero(lags == step)
        pilots = design.symbols[0, bins] / abs(design.symbols[0, bins[0]])
        misfit = (outside @ hermitian(outside))[rows, columns] * (2 - (rows == columns))
        turn = pilots[rows[beside]] * pilots[columns[beside]].conj()
        count = len(rows) + len(beside)
        pairs[user, :count] = np.column_stack([np.r_[rows, rows[beside]], np.r_[columns, columns[beside]]])
        apart[user, : len(rows)], weights[user, :count] = lags, np.r_[misfit, turn]
    lags, slots = np.unique(apart, return_inverse=True)
    return lags[1:], (pairs, slots.reshape(apart.shape), weights)


def _vertex(costs: np.ndarray) -> np.ndarray:
    """Return the fractional index of the least cost along the last axis, by a parabola through three."""
    best = np.clip(costs.argmin(axis=-1), 1, costs.shape[-1] - 2)
    left, middle, right = np.moveaxis(np.take_along_axis(costs, best[..., None] + [-1, 0, 1], -1), -1, 0)
    return best + np.clip(
        np.nan_to_num(0.5 * (left - right) / np.maximum(left + right - 2 * middle, 0)), -1, 1
    )


def _dip_depths(costs: np.ndarray) -> np.ndarray:
    """Return, at each local minimum along the last axis, the least cost by a parabola; elsewhere infinity."""
    beside = np.pad(costs, [(0, 0)] * (costs.ndim - 1) + [(1, 1)], "reflect")
    left, right = beside[..., :-2] - costs, beside[..., 2:] - costs
    lower = finite_or_zero((left - right) * ((left - right) / (8 * (left + right))))
    return np.where((left >= 0) & (right >= 0), costs - lower, np.inf)


class OwnDelays:
    """For users who keep their tones: the delay at which L taps leave the least unexplained.

    A short channel fits at many delays; of those, the one that centres its energy among the taps is taken,
    which leaves room for the tails that a fractional delay brings.
    """

    def __init__(self, design: TrainingDesign, users: int, expected: float) -> None:
        taps, size = design.num_taps, design.fft_len
        own = [np.flatnonzero(design.tones[0] == user) for user in range(users)]
        own = [bins[np.argsort(signed(bins, size))] for bins in own]
        own = [bins[:: max(1, len(bins) // max(4 * taps, 2 * design.cp_len))] for bins in own]
        width, self._middle, self._expected = max(map(len, own)), (taps - 1) / 2, expected
        # Delays are tried around the whole sample that is nearest to the centre of the user's energy.
        self._tried = np.linspace(-1, 1, min(4 * taps + 9, 129)) * (taps / 2 + 1) - self._middle
        if users * width**2 > (most := _MOST_TRIALS // len(self._tried)):
            raise ValueError(
                f"num_taps={taps}, cp_len={design.cp_len}: the delays of {users} users need more than "
                f"{most} covariances of tones; use fewer taps or users"
            )
        self._bins = np.array([np.resize(bins, width) for bins in own])
        steps = [int(np.bincount(np.diff(signed(bins, size)), minlength=1).argmax()) or 1 for bins in own]
        self._radians = 2 * np.pi * np.array(steps)[:, None] / size
        lags, self._terms = _covariance_terms(design, own, steps)
        omega = 2 * np.pi * lags / size
        self._centres = np.exp(1j * np.outer(np.arange(design.cp_len + 1), omega))
        # What is left is a small difference of large sums. In single precision, the order in which BLAS adds
        # them would choose between delays that fit alike. Only real parts are wanted, so the table is real.
        table = np.exp(1j * np.outer(omega, self._tried))
        self._table = np.stack([table.real, -table.imag], axis=1).reshape(2 * len(lags), -1)
        rank = visible_taps(design.bins, size, taps).rank
        self._freedom = np.array([max(len(bins) - rank, 1) for bins in own])[:, None]

    def __call__(self, symbols: np.ndarray, used: int, noise: np.ndarray) -> np.ndarray:
        """Return (frames, users) delays, from the first `used` of (frames, antennas, symbols, N)."""
        sums, count = _kernel.sum_covariance(symbols, self._bins, used, *self._terms), used * symbols.shape[1]
        turn = sums[..., 0]
        centre = self._expected - np.angle(turn * np.exp(1j * self._radians * self._expected)) / self._radians
        whole = np.clip(np.rint(finite_or_zero(centre)), 0, len(self._centres) - 1).astype(int)
        turned = self._centres.take(whole, axis=0)
        turned *= sums[..., 1:]
        left = turned.view(float) @ self._table
        floor = np.maximum(
            np.maximum(noise, left.min(axis=-1) / (count * self._freedom)), 1e-7 * np.abs(turn)
        )
        costs = self._tried.astype(np.float32) - (centre - whole - self._middle).astype(np.float32)[..., None]
        costs *= costs
        costs += left * (1 / (np.sqrt(count) * floor)).astype(np.float32)[..., None]
        return (whole + self._tried[0] + _vertex(costs) * (self._tried[1] - self._tried[0])).T


class RelativeDelays:
    """For SeUCE, whose users share one IRS–AP channel: each user's delay against user 0.

    It is the delay at which user 0's cascaded channel explains that user's tones best.
    """

    def __init__(self, design: TrainingDesign) -> None:
        self._reference = SiuceSolver(design, 1, np.dtype(np.complex64))
        self._others = SeuceSolver(design, self._reference)
        self._design = design
        self._measurable = np.append(False, self._others.spare > 0)

    def __call__(self, received: np.ndarray) -> np.ndarray:
        """Return (frames, K) delays; 0 for a user with no tone to spare."""
        count, antennas = received.shape[:2]
        flat = (count * antennas, *self._design.tones.shape)
        reference = self._reference.solve(received.reshape(flat), False)[0][:, 0]

        def costs(delays: np.ndarray, steps: np.ndarray) -> np.ndarray:
            tried = (without_delays(self._design, received, delays + step).reshape(flat) for step in steps)
            left = np.stack([self._others.solve(symbols, reference, False)[2] for symbols in tried], axis=-1)
            left = np.nan_to_num(left).reshape(count, antennas, -1, len(steps)).sum(axis=1)
            return np.pad(left, [(0, 0), (1, 0), (0, 0)])

        # Evenly spaced tones repeat their dip at other delays, and the grid can flatter the wrong one.
        dips = _dip_depths(costs(np.zeros((count, len(self._measurable))), _COARSE))
        candidates = []
        for delays in np.moveaxis(_COARSE[np.argsort(dips, axis=-1)[..., :2]], -1, 0):
            for span in (0.2, 0.05):
                near = costs(delays, span * np.arange(-1, 2))
                delays = delays + span * (_vertex(near) - 1)
            candidates.append((delays, near.min(axis=-1) * (1 + _DOUBT * delays**2)))
        (one, cost), (other, other_cost) = candidates
        return np.where(cost <= other_cost, one, other) * self._measurable


class CombDelays:
    """`RelativeDelays` for SiUCE, where every user's response to each sub-surface can be measured by itself.

    A user's responses are correlated with user 0's, which takes no solving for each delay.
    """

    def __init__(self, design: TrainingDesign) -> None:
        size, taps = design.fft_len, design.num_taps
        self._reference = SiuceSolver(design, 1, np.dtype(np.complex64))
        own = [np.flatnonzero(design.tones[0] == user) for user in range(1, design.num_users)]
        own = [bins[np.argsort(signed(bins, size))] for bins in own]
        width, visible = max(map(len, own)), self._reference.visible
        self._bins = np.array([np.resize(bins, width) for bins in own])
        self._owned = np.arange(width) < np.array(list(map(len, own)))[:, None]
        models = np.zeros((len(own), width, taps), np.complex64)
        self._direct = np.zeros((len(own), width, visible.rank), np.complex64)
        for user, bins in enumerate(own):
            models[user, : len(bins)] = model = design.symbols[0, bins, None] * dft_rows(bins, size, taps)
            self._direct[user, : len(bins)] = np.linalg.qr(visible.restrict(model))[0].conj()
        self._models = models.reshape(-1, taps)
        unmix = np.linalg.pinv(with_direct(design.reflections))
        self._unmix = (unmix.T / np.sqrt(energy(unmix))).astype(np.complex64)  # to equal noise in each column
        self._search = DelaySearch([signed(bins, size) for bins in own], size, _COARSE)
        self._measurable = self._owned.sum(axis=1) > 1

    def __call__(self, received: np.ndarray) -> np.ndarray:
        """Return (frames, K) delays from (frames, antennas, slots, N); 0 for a user with a single tone."""
        count, antennas, slots, size = received.shape
        flat, shape = received.reshape(-1, slots, size), (count, antennas, *self._bins.shape, -1)
        seen = (flat.take(self._bins.ravel(), axis=-1).swapaxes(1, 2) @ self._unmix).reshape(shape)
        expected = (self._models @ self._reference.solve(flat, False)[0][:, 0, :, 1:]).reshape(shape)
        powers = np.einsum("...nm->...m", expected.real**2 + expected.imag**2)
        expected *= finite_or_zero(powers**-0.5)[..., None, :]
        matched = np.concatenate([seen[..., 1:] * expected.conj(), seen[..., :1] * self._direct], axis=-1)
        delays, explained = self._search(np.moveaxis(matched, 1, 3).reshape(count, *shape[2:]), 0.0)
        whole = (energy(seen) * self._owned).sum(axis=(1, 3))[..., None]
        costs = np.maximum(whole - explained, 1e-6 * whole) * (1 + _DOUBT * delays**2)
        best = np.where(costs[..., 0] <= costs[..., 1], delays[..., 0], delays[..., 1])
        return np.pad(finite_or_zero(best) * self._measurable, [(0, 0), (1, 0)])
