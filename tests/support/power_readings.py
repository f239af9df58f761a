"""Channels, readings and losses for the searches by power, written apart from the module."""

import numpy as np
from gnuradio import irsofdma

import point_sources


def street(seed, panel=(16, 16), **options):
    """Return (13 tones, M + 1)."""
    return point_sources.drop(np.random.default_rng(seed), panel, 1, **options)[0, ::4]


def scattered(seed, size=64):
    """Return a channel whose cells are independent, so that no wavefront fits."""
    return (
        np.random.default_rng(seed).normal(size=(1, size + 1, 2)) @ [1, 1j] / np.r_[2, [2 * size**0.5] * size]
    )


def power(channel, theta):
    return np.mean(np.abs(channel @ np.r_[1, theta]) ** 2)


def best_power(channel, states=(-1, 1)):
    """Round the strongest singular vector at many common phases, and polish the best result."""
    states, weights = np.array(states), np.linalg.svd(channel[:, 1:], full_matrices=False)[2][0].conj()

    def rounded(pulls):
        return states[(pulls[:, None].conj() * states).real.argmax(axis=1)]

    turns = np.exp(2j * np.pi * np.arange(32) / 32)
    theta = max((rounded(weights * turn) for turn in turns), key=lambda theta: power(channel, theta))
    for _ in range(5):
        theta = rounded(channel[:, 1:].conj().T @ (channel @ np.r_[1, theta]))
    return power(channel, theta)


def loss_db(channel, theta, states=(-1, 1)):
    return 10 * np.log10(best_power(channel, states) / power(channel, theta))


def read(channel, theta, rng, noise_var=0.013):
    noise = rng.normal(size=(len(channel), 2)) @ [1, 1j] * np.sqrt(noise_var / 2)
    return np.abs(channel @ np.r_[1, theta] + noise) ** 2


def feed(search, channel, count, spoil=lambda step, reading: reading, noise_var=0.013):
    rng = np.random.default_rng(count)
    for step in range(count):
        search.tell(spoil(step, read(channel, search.ask(), rng, noise_var)))
    return search.best


def one_bit(method="wavefront", seed=0, panel=(16, 16)):
    return irsofdma.SurfaceSearch(panel, method, phase_bits=1, seed=seed)
