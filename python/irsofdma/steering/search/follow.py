"""The search that finds a user, and then keeps the beam on them.

While it follows, every pattern is a good beam, so data can flow. Each is aimed a little beside the user, in
turn to each side, and the differences in power tell `BeamFilter` where the user has gone.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ...numerics import squared
from .beam_filter import BeamFilter
from .strategy import Dialogue, Strategy
from .wavefront import Finder, stands_out

_PROBED = (0, 1, 0, 2, 0, 1, 3, 0, 1, 4)  # a shape's numbers, in turn; people move most from side to side
_LEAST_ASIDE, _MOST_ASIDE = 0.15, 0.6  # RMS radians across the panel, which cost 0.1 and 1.6 dB
_JITTER = 0.8  # RMS radians of common phase, without which the direct path's phase could not be seen
_LEAST_ROUNDS, _MOST_ROUNDS = 2, 6  # of probes, before following
_NEAR_BEAMS, _WIDE_BEAMS = 25, 150
_LOST, _FOUND = 0.15, 0.3  # shares of the power that the beam used to add
_SMOOTHING, _FADING = 0.2, 0.998  # for each reading: of the present power, and of what the beam used to add
_MOST_SKIPPED = 100


@dataclass
class _Sighting:
    """A user's wavefront, the power that comes by other ways, what the beam adds to it, and κ."""

    shape: np.ndarray
    other: float
    added: float
    beat: complex = 0j


class Follow(Strategy):
    def run(self) -> Dialogue[None]:
        """A fit needs a user who holds still. A sweep of beams is slower, but also finds one who walks."""
        last = None
        while True:
            for way in (self._fit, self._sweep):
                if seen := (yield from way()) or (last and (yield from self._look_near(last))):
                    break
                self._lose("no user was found")
            while seen:
                last = yield from self._stay(seen)
                seen = yield from self._look_near(last)

    def _lose(self, cause: str) -> None:
        if not self.lost:
            self.lost, self.notice = True, f'method="follow": {cause}; searching again'

    def _fit(self) -> Dialogue[_Sighting | None]:
        finder = Finder(self)
        yield from finder.start()
        for rounds in range(1, _MOST_ROUNDS + 1):
            yield from finder.probe()
            if rounds >= _LEAST_ROUNDS and finder.clear and len(finder.model.shapes):
                direct, *waves = finder.model.gains.T
                index = squared(np.array(waves)).sum(axis=1).argmax()
                beat = np.mean(waves[index] * direct.conj()) / np.sqrt(squared(waves[index]).mean())
                added = squared(waves[index]).mean() * self.cells.beam_gain * finder.unit
                return _Sighting(finder.model.shapes[index], finder.unit, added, beat)
        return None

    def _read_beam(self, shape: np.ndarray) -> Dialogue[float]:
        return (yield self.cells.beam(shape, self.rng.uniform(0, 2 * np.pi))).mean()

    def _look_near(self, last: _Sighting) -> Dialogue[_Sighting | None]:
        steps = self.cells.slopes()
        nearest = np.argsort(squared(steps * self.cells.spread).sum(axis=1), kind="stable")[:_NEAR_BEAMS]
        for shape in last.shape + steps[nearest]:
            if (yield from self._read_beam(shape)) - last.other > _FOUND * last.added:
                if (added := (yield from self._read_beam(shape)) - last.other) > _FOUND * last.added:
                    return _Sighting(shape, last.other, added)
        return None

    def _sweep(self) -> Dialogue[_Sighting | None]:
        shapes, powers = self.rng.permutation(self.cells.distinct_beams())[:_WIDE_BEAMS], []
        for shape in shapes:
            powers.append((yield from self._read_beam(shape)))
        *others, peak = np.sort(powers)
        if len(others) < 2 or not stands_out(np.sqrt(peak), np.sqrt(others)):
            return None
        # A walker has moved on since that beam was read.
        return (
            yield from self._look_near(
                _Sighting(shapes[np.argmax(powers)], np.mean(others), peak - np.mean(others))
            )
        )

    def _stay(self, seen: _Sighting) -> Dialogue[_Sighting]:
        """Follow until the beam adds too little power, and return where the user was last seen well."""
        cells, self.lost = self.cells, False
        belief = BeamFilter(cells, seen.shape, np.sqrt(seen.added / seen.other / cells.beam_gain), seen.beat)
        added, last = seen.added, _Sighting(seen.shape, seen.other, seen.added)
        for axis, side in ((axis, side) for axis in itertools.cycle(_PROBED) for side in (1, -1)):
            belief.advance()
            shape, phase, asked = belief.state[:5].copy(), -np.angle(belief.beat.value), self.time
            self.best = cells.beam(shape, phase)
            if added > _FOUND * last.added:
                last.shape = shape.copy()
            doubt = np.sqrt(belief.covariance[axis, axis]) * cells.spread[axis]
            shape[axis] += side * np.clip(2 * doubt, _LEAST_ASIDE, _MOST_ASIDE) / cells.spread[axis]
            theta = cells.beam(shape, phase + _JITTER * self.rng.normal())
            power = (yield theta).mean()
            for _ in range(min(self.time - asked - 1, _MOST_SKIPPED)):
                belief.advance()
            belief.update(theta, power / seen.other)
            added += _SMOOTHING * (power - seen.other - added)
            last.added = max(_FADING * last.added, added)
            if added < _LOST * last.added:
                break
        self._lose("the user is lost")
        return last
