"""The searches that labs use. None has a model of the channel."""

import itertools

import numpy as np

from ...training.states import nearest_state
from .strategy import Dialogue, Strategy

_STALE = 12  # failures in a row, after which the reading that they were compared with is taken again
_FINALISTS = 4
_STRIDES = (0.9, 0.45, 0.25)  # RMS radians across the panel; the first is half a beam's width


class Greedy(Strategy):
    """Changes one cell at a time, and keeps each change that raises the power."""

    def _others(self, reflection: complex, turn: float) -> list[complex]:
        """Return the other states that lie half a circle and ±`turn` away from this one."""
        states = self.cells.states
        turned = (reflection - states.mean()) * np.exp(1j * np.array([np.pi, turn, -turn]))
        others = states[states != reflection]
        return list(dict.fromkeys(others[nearest_state(turned + states.mean(), others)]))

    def run(self) -> Dialogue[None]:
        level, failures = (yield self.best).mean(), 0
        turns = 2 * np.pi / 2 ** np.arange(2, max(2, np.log2(len(self.cells.states))) + 1)
        for turn in itertools.cycle(turns):
            for cell in self.rng.permutation(self.cells.size):
                for state in self._others(self.best[cell], turn):
                    trial = self.best.copy()
                    trial[cell] = state
                    if (power := (yield trial).mean()) > level:
                        self.best, level, failures = trial, power, 0
                    elif (failures := failures + 1) % _STALE == 0:
                        level = (yield self.best).mean()


class Codebook(Strategy):
    """Tries a beam in every direction, and then adjusts the best one's aim, focus and common phase."""

    def _sweep(self) -> Dialogue[np.ndarray]:
        """Return the best beam's shape. The leaders are read twice, so that no lucky reading wins."""
        shapes, powers = self.rng.permutation(self.cells.distinct_beams()), []
        for shape in shapes:
            powers.append((yield (beam := self.cells.beam(shape, np.pi / 4))).mean())
            if powers[-1] == max(powers):
                self.best = beam
        finalists, again = np.argsort(powers)[-_FINALISTS:], []
        for index in finalists:
            again.append(min(powers[index], (yield self.cells.beam(shapes[index], np.pi / 4)).mean()))
        return shapes[finalists[np.argmax(again)]]

    def run(self) -> Dialogue[None]:
        aim = np.append((yield from self._sweep()), np.pi / 4)  # the shape, then the common phase
        units = np.diag(np.append(1 / self.cells.spread, 2))
        for stride in itertools.cycle(_STRIDES):
            self.best = self.cells.beam(aim[:5], aim[5])
            level = (yield self.best).mean()
            for step in (sign * stride * unit for unit in units for sign in (1, -1)):
                trial = self.cells.beam((aim + step)[:5], (aim + step)[5])
                if (power := (yield trial).mean()) > level:
                    self.best, level, aim = trial, power, aim + step


class SampleMean(Strategy):
    """Sets random patterns, and gives each cell the state under which the mean power was highest.

    The method is that of RFocus (Arun and Balakrishnan, NSDI 2020). A cell's mean power is a sinusoid in its
    phase, so that sinusoid is fitted: with many states this needs fewer readings than a mean for each.
    """

    def run(self) -> Dialogue[None]:
        mean_power, mean_theta, covariance = 0.0, 0j * self.best, 0j * self.best
        theta = self.best
        for count in itertools.count(1):
            surplus = (yield theta).mean() - mean_power
            mean_power += surplus / count
            mean_theta += (theta - mean_theta) / count
            covariance += surplus * (theta - mean_theta)
            self.best, theta = self.cells.toward(covariance), self.cells.random(self.rng)
