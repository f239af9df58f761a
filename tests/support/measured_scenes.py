"""Channels and tables for the tests of fitting, written without the package."""

import numpy as np


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


class Scene:
    """A direct path and two plane waves of other delays, or with `rich` an own path for each cell."""

    def __init__(self, seed, panel=(8, 8), tones=range(-6, 7), rich=False, coupling=0.0):
        self.rng, self.panel, self.coupling = np.random.default_rng(seed), panel, coupling
        self.tones = np.array(tones) / (2.5 * np.max(np.abs(tones)) or 1)
        y, x = np.indices(panel).reshape(2, -1)
        waves = np.exp(1j * self.rng.uniform(-2.5, 2.5, (2, 2)) @ [x, y])
        waves = gaussian(self.rng, *waves.shape) if rich else waves
        self.cells = (
            np.exp(-2j * np.pi * np.outer(self.tones, [1.1, 1.7])) * [1, 0.3] @ waves / np.sqrt(len(x))
        )
        self.direct = np.exp(1j * self.rng.uniform(0, 6)) * np.ones(len(self.tones))
        self.neighbours = np.abs(x[:, None] - x) + np.abs(y[:, None] - y) == 1

    def bits(self, count):
        return self.rng.integers(0, 2, (count, self.cells.shape[1]))

    def response(self, theta, noise=0.0):
        theta = theta + theta * (theta @ (self.coupling * self.neighbours))
        clean = self.direct + theta @ self.cells.T
        return clean + noise * gaussian(self.rng, *clean.shape)

    def of_bits(self, bits, noise=0.0):
        return self.response(2.0 * bits - 1, noise)

    def scrambled(self, responses, gain_db=0.0):
        """Give each row its own phase, delay and gain."""
        phase, delay, gain = self.rng.uniform(-1, 1, (3, len(responses), 1))
        return responses * np.exp(2j * np.pi * (phase + 2 * delay * self.tones)) * 10 ** (gain_db * gain / 20)

    def power(self, theta):
        return (np.abs(self.response(theta)) ** 2).sum(axis=-1)

    def loss_db(self, bits):
        """Against the best of many climbs, one cell at a time, on the true channel."""
        most, flips = 0, 1 - 2 * np.eye(len(bits))
        for turn in np.exp(1j * np.arange(6)):
            theta = np.sign((turn * self.cells[len(self.cells) // 2]).real)
            while (tried := self.power(theta * flips)).max() > self.power(theta):
                theta = theta * flips[tried.argmax()]
            most = max(most, self.power(theta))
        return 10 * np.log10(most / self.power(2.0 * bits - 1))


def error_db(predicted, true):
    return 10 * np.log10(
        np.sum(np.abs(predicted - true) ** 2) / np.sum(np.abs(true - true.mean(axis=0)) ** 2)
    )


def as_hex(bits):
    return f"0x{int(''.join(map(str, bits)), 2):0{len(bits) // 4}X}"
