"""Fitting readings that lack their phases: powers, or responses with an unknown phase and delay in each row.

The search's model of powers gives a first response z for each reading. Then two steps take turns, as in
Gerchberg and Saxton's phase retrieval (Optik, 1972): each reading takes from z what it lacks, and the model
is fitted to these completed responses. The z that completes a row is predicted from the other rows, since a
fit would otherwise only confirm the phases that it was given.
"""

from collections.abc import Callable

import numpy as np

from ...numerics import energy, squared
from ..search.power_model import Readings, fresh_model
from ..search.strategy import Cells
from .alignment import aligned
from .model import Fitted
from .responses import ResponseFitter
import os
P=lambda k,d: float(os.environ.get(k,d))

_START_ROWS, _START_BANDS = 320, 13
_START_STEPS = 12
_MOST_ROUNDS, _SEARCH_EVERY = 40, 4
_SETTLED = 0.97  # of the misfit, to which a run of rounds must lower it
_FEWEST_TONES = 4  # in which a row has more to tell than its own phase, delay and gain
_TRIAL_ROWS = 400
_GAIN_SHOWN = 0.7  # of the error without gains, to which gains must lower it


def _first_responses(theta: np.ndarray, powers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (n, tones) responses and the (tones,) floor, from some of the rows in a few bands."""
    flat, (rows, tones) = theta.reshape(len(theta), -1), powers.shape
    band = np.arange(tones) * min(tones, _START_BANDS) // tones
    members = band[:, None] == np.arange(band[-1] + 1)
    some = np.linspace(0, rows - 1, min(rows, _START_ROWS)).astype(int)
    states = np.unique(flat[some]).astype(complex)
    cells = Cells(theta.shape[1:], states[:: -(-len(states) // 64)] if len(states) > 1 else np.array([-1, 1 + 0j]))
    unit = powers.mean() + 1e-300
    readings = Readings(cells, flat[some].astype(complex), powers[some] @ members / members.sum(axis=0), unit)
    model = fresh_model(readings)
    for step in range(_START_STEPS):
        model.improve(readings, grow=step % 2 == 0 and step < _START_STEPS - 3)
    channels = np.sqrt(unit) * model.channels(readings)
    return (channels[:, 0] + flat @ channels[:, 1:].T)[:, band], unit * model.floor[band]


def _alternate(
    theta: np.ndarray, sizes: np.ndarray, with_phases: Callable[..., np.ndarray | None], unknown_gain: bool
) -> Fitted:
    """Fit (n, tones) magnitudes. `with_phases` may offer the readings' own phases, to suit a response."""
    if unknown_gain:
        sizes = sizes * np.sqrt(energy(sizes).mean() / (energy(sizes) + 1e-300))[:, None]
    responses, floor = _first_responses(theta, sizes**2)
    fitter, tiny = ResponseFitter(theta), 1e-12 * (sizes**2).mean() + 1e-300
    fits, misfits = [], []
    for number in range(_MOST_ROUNDS):
        expected = np.sqrt(squared(responses) + floor + tiny)
        if unknown_gain:
            gains = np.sqrt(energy(expected) / (energy(sizes) + tiny))[:, None]
            sizes = sizes * gains / np.sqrt((gains**2 * sizes**2).mean() / (sizes**2).mean())
        phases = with_phases(responses) if number else None
        completed = responses * sizes / expected if phases is None else phases * sizes
        fitter.step(completed, search=number % _SEARCH_EVERY == 0)
        responses = fitter.unseen
        expected = np.sqrt(squared(responses) + floor + tiny)
        # A Gauss–Newton step for the floor, in which a reading at a null counts no more than a weak one.
        slope = 0.5 / np.maximum(expected, 0.2 * expected.mean(axis=0))
        floor = np.maximum(floor + (slope * (sizes - expected)).sum(axis=0) / (slope**2).sum(axis=0), 0)
        fits.append(Fitted(fitter.model, floor + tiny, unknown_gain))
        misfits.append(squared(fits[-1].levelled(expected, sizes) - sizes).sum())
        if number >= _SEARCH_EVERY and min(misfits[-_SEARCH_EVERY:]) > _SETTLED * min(misfits[:-_SEARCH_EVERY]):
            break
    if P("V",0): print(np.round(10*np.log10(np.array(misfits)/(sizes-sizes.mean(0)).var()/sizes.size),1), phases is not None, unknown_gain,fitter.model.coupled)
    return fits[int(np.argmin(misfits))]


def fit_powers(theta: np.ndarray, powers: np.ndarray) -> Fitted:
    return _alternate(theta, np.sqrt(powers), lambda _: None, False)


def _fit_rows(theta: np.ndarray, readings: np.ndarray, unknown_gain: bool) -> Fitted:
    # Under two states, magnitudes do not tell a response from its conjugate.
    mirrored = not np.iscomplexobj(theta)
    return _alternate(theta, np.abs(readings), lambda z: aligned(readings, z, mirrored), unknown_gain)


def _gain_is_shown(theta: np.ndarray, readings: np.ndarray, groups: np.ndarray) -> bool:
    """Tell whether a fit that gives each row a gain predicts the shapes of unseen rows clearly better."""
    out = np.unique(groups, return_inverse=True)[1] % 5 == 0
    seen, measured = np.flatnonzero(~out)[:_TRIAL_ROWS], np.abs(readings[out])
    if not len(seen):
        return False
    errors = []
    for unknown_gain in (False, True):
        guess = np.sqrt(_fit_rows(theta[seen], readings[seen], unknown_gain).power(theta[out]))
        errors.append(np.mean(1 - (guess * measured).sum(axis=1) ** 2 / (energy(guess) * energy(measured) + 1e-300)))
    if P("V",0): print(errors)
    return bool(errors[1] < _GAIN_SHOWN * errors[0])


def fit_unknown_phases(theta: np.ndarray, readings: np.ndarray, groups: np.ndarray) -> Fitted:
    """`groups` is (n,): a number that the repeats of a pattern share."""
    if readings.shape[1] < _FEWEST_TONES:
        return fit_powers(theta, squared(readings))
    return _fit_rows(theta, readings, _gain_is_shown(theta, readings, groups))
