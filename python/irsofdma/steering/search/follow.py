"""The search that finds a user, and then keeps the beam on them.

While it follows, nearly every pattern is a good beam, so data can flow. Each is aimed a little beside the
user, in turn to each side, and the differences in power tell `BeamFilter` where the user has gone. Now and
then one pattern is random, because only that shows how much of the power the beam is to thank for.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ...numerics import squared
from .beam_filter import BeamFilter
from .strategy import Dialogue, Strategy
from .wavefront import Finder

_PROBED = (0, 1, 0, 2, 0, 1, 3, 0, 1, 4)  # a shape's numbers, in turn; people move most from side to side
_LEAST_ASIDE, _MOST_ASIDE = 0.15, 0.6  # RMS radians across the panel, which cost 0.1 and 1.6 dB
_JITTER = 0.8  # RMS radians of common phase, without which the direct path's phase could not be seen
_ROUNDS = 4  # of probes, before following
_NEAR_BEAMS, _MOST_BEAMS = 32, 256
_LOST, _FOUND = 0.15, 0.3  # shares of the power that the beam used to add
_PLAIN = 6.0  # a beam that adds this many times the other power has found someone in any case
_SMOOTHING, _FADING = 0.2, 0.998  # for each reading: of the present power, and of what the beam used to add
_JUMP = 3.0  # a random pattern exceeds this many times its mean power once in twenty readings
_FIRST_CHECKS, _CHECK_EVERY = (8, 32), 128  # readings


@dataclass(frozen=True)
class _Sighting:
    """A user's wavefront, the power that comes by other ways, what the beam adds to that, and κ."""

    shape: np.ndarray
    other: float
    added: float
    beat: complex = 0j


class Follow(Strategy):
    _last: _Sighting

    def run(self) -> Dialogue[None]:
        """A fit needs a user who holds still. Trying beams is slower, but also finds one who walks."""
        self._last = _Sighting(np.zeros(5), 0.0, np.inf)
        while True:
            if not (seen := (yield from self._fit())):
                self._lose("no user was found")
                seen = yield from self._look(_MOST_BEAMS)
            while seen:
                yield from self._stay(seen)
                self._lose("the user is lost")
                seen = yield from self._look(_NEAR_BEAMS)

    def _lose(self, cause: str) -> None:
        if not self.lost:
            self.lost, self.notice = True, f'method="follow": {cause}; searching again'

    def _fit(self) -> Dialogue[_Sighting | None]:
        finder = Finder(self)
        yield from finder.start()
        for _ in range(_ROUNDS):
            yield from finder.probe()
            if finder.stale:
                break
        self._last = replace(self._last, other=finder.unit)
        if finder.stale or not finder.clear:
            return None
        shape, gains, direct = finder.strongest_wavefront()
        power = squared(gains).mean() + 1e-12
        beat = np.mean(gains * direct.conj()) / np.sqrt(power)
        return _Sighting(shape, finder.unit, power * self.cells.beam_gain * finder.unit, beat)

    def _look(self, count: int) -> Dialogue[_Sighting | None]:
        """Try the beams nearest to the last sighting, until one adds enough power twice."""
        last, steps = self._last, self.cells.slopes()
        enough = min(_FOUND * last.added, _PLAIN * last.other)
        for step in steps[np.argsort(np.hypot(steps[:, 0], 3 * steps[:, 1]), kind="stable")[:count]]:
            added = []
            for phase in self.rng.uniform(0, 2 * np.pi) + np.array([0, np.pi]):
                added.append((yield self.cells.beam(last.shape + step, phase)).mean() - last.other)
                if added[-1] <= enough:
                    break
            else:
                return _Sighting(last.shape + step, last.other, np.mean(added))
        return None

    def _check(self, other: float) -> Dialogue[float]:
        """Return the power that comes by other ways, from a random pattern. A jump needs a second one."""
        power = (yield self.cells.random(self.rng)).mean()
        if power > _JUMP * other:
            return min(power, (yield self.cells.random(self.rng)).mean())
        return (other + power) / 2

    def _stay(self, seen: _Sighting) -> Dialogue[None]:
        """Follow until the beam adds too little power."""
        cells, self.lost, self._last = self.cells, False, seen
        amplitude = np.sqrt(seen.added / seen.other / cells.beam_gain)
        belief = BeamFilter(cells, seen.shape, amplitude, seen.beat, self.time)
        smoothed, other, used_to_add = seen.other + seen.added, seen.other, seen.added
        probes = ((axis, side) for axis in itertools.cycle(_PROBED) for side in (1, -1))
        for count, (axis, side) in enumerate(probes, 1):
            if count in _FIRST_CHECKS or count % _CHECK_EVERY == 0:
                other = yield from self._check(other)
                self._last = replace(self._last, other=other)
            belief.advance(self.time + 1)
            shape, phase = belief.state[:5].copy(), -float(np.angle(belief.beat.value))
            self.best = cells.beam(shape, phase)
            if smoothed - other > _FOUND * used_to_add:
                self._last = _Sighting(shape.copy(), other, used_to_add)
            doubt = np.sqrt(belief.covariance[axis, axis]) * cells.spread[axis]
            shape[axis] += side * np.clip(2 * doubt, _LEAST_ASIDE, _MOST_ASIDE) / cells.spread[axis]
            theta = cells.beam(shape, phase + _JITTER * self.rng.normal())
            power = (yield theta).mean()
            belief.advance(self.time)  # further, if readings were skipped
            belief.update(theta, power / seen.other, other / seen.other)
            smoothed += _SMOOTHING * (power - smoothed)
            used_to_add = max(_FADING * used_to_add, smoothed - other)
            if smoothed - other < _LOST * used_to_add:
                return
