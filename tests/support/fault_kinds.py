"""The faults of the campaign. Each draws its own place, size and victim, and changes one `Passage`."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Passage:
    """One frame or sweep on its way. A fault changes what is sent, or adds a step to what is received.

    Attributes:
        sent: (K, n) samples. Those from `first` to `last` belong to the frame.
        theta, switches: the reflections, and the samples at which the surface takes them.
        stride: samples from one reflection to the next.
        at_receiver: functions from (antennas, n) samples, with noise, to other such samples.
        muted: antennas that have no channel left to estimate.
    """

    rng: np.random.Generator
    sent: np.ndarray
    theta: np.ndarray
    switches: np.ndarray
    first: int
    last: int
    stride: int
    antennas: int
    at_receiver: list = field(default_factory=list)
    muted: list = field(default_factory=list)

    def place(self):
        return int(self.rng.integers(self.first, self.last))

    def stretch(self, most_strides):
        first = self.place()
        return slice(first, first + int(self.between(1, most_strides * self.stride)))

    def between(self, least, most):
        return np.exp(self.rng.uniform(np.log(least), np.log(most)))

    def signed(self, least, most):
        return self.between(least, most) * self.rng.choice([-1, 1])

    def user(self):
        return self.sent[self.rng.integers(len(self.sent))]

    def gaussian(self, *shape):
        return self.rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def add(self, where, wave):
        """Add `wave`, which is in units of the received samples' RMS."""

        def step(samples):
            samples[:, where] += wave[: samples[0, where].size] * samples.std()
            return samples

        self.at_receiver.append(step)

    def scale(self, rows, where, factor):
        def step(samples):
            samples[rows, where] *= factor
            return samples

        self.at_receiver.append(step)


def delayed(samples, delay):
    turns = np.exp(-2j * np.pi * np.fft.fftfreq(samples.shape[-1]) * delay)
    return np.fft.ifft(np.fft.fft(samples) * turns)


def turning(count, subcarriers):
    return np.exp(2j * np.pi * subcarriers / 64 * np.arange(count))


def compressed(samples, backoff_db):
    """Rapp's model of an amplifier that saturates this far above the RMS."""
    return samples / (1 + (np.abs(samples) / samples.std() / 10 ** (backoff_db / 20)) ** 4) ** 0.25


def gain_step(p):
    p.scale(slice(None), slice(p.place(), None), 10 ** (p.signed(0.3, 10) / 20))


def gain_dip(p):
    p.scale(slice(None), p.stretch(12), 10 ** (p.signed(0.5, 10) / 20))


def level_jump(p):
    p.user()[p.place() :] *= 10 ** (p.signed(0.3, 10) / 20)


def phase_jump(p):
    p.user()[p.place() :] *= np.exp(1j * p.signed(0.03, 3))


def oscillator_jump(p):
    p.scale(slice(None), slice(p.place(), None), np.exp(1j * p.signed(0.03, 3)))


def phase_noise(p):
    walk = np.cumsum(p.rng.normal(size=p.sent.shape[1])) * p.between(0.01, 0.2) / np.sqrt(p.stride)
    p.user()[:] *= np.exp(1j * walk)


def lost_samples(p):
    where = p.stretch(6)
    p.at_receiver.append(
        lambda x: np.pad(np.delete(x, where, axis=1), [(0, 0), (0, x[0, where].size)], "wrap")
    )


def repeated_samples(p):
    where = p.stretch(6)
    p.at_receiver.append(lambda x: np.hstack([x[:, : where.stop], x[:, where.start :]])[:, : x.shape[1]])


def zero_filled(p):
    p.scale(slice(None), p.stretch(6), 0)


def underflow(p):
    """One user's radio runs out of samples for a while."""
    p.user()[p.stretch(6)] = 0


def impulse(p):
    p.add(slice(at := p.place(), at + 1), p.gaussian(1) * p.between(2, 50))


def burst(p):
    where = p.stretch(8)
    p.add(where, p.gaussian(where.stop - where.start) * p.between(0.05, 3))


def tone(p):
    where = slice(p.place() * p.rng.integers(2), p.sent.shape[1])
    p.add(where, turning(where.stop, p.rng.uniform(-32, 32)) * p.between(0.02, 2))


def late_user(p):
    user = p.user()
    user[:] = delayed(user, p.signed(2, 30))


def slipping_user(p):
    user, at = p.user(), p.place()
    user[at:] = delayed(user, p.signed(0.1, 3))[at:]


def user_off_frequency(p):
    p.user()[:] *= turning(p.sent.shape[1], p.signed(0.03, 1) * 80 / p.stride)


def late_surface(p):
    """One to three switches come late, by up to two reflections."""
    first = p.rng.integers(1, len(p.switches))
    late = slice(first, first + p.rng.integers(1, 4))
    p.switches[late] += int(p.between(0.2, 2) * p.stride)
    p.switches[:] = np.maximum.accumulate(p.switches)


def stuck_cell(p):
    """One sub-surface stops switching."""
    first, cell = p.rng.integers(1, len(p.theta)), p.rng.integers(p.theta.shape[1])
    p.theta[first:, cell] = p.theta[first, cell]


def moving_channel(p):
    """An echo of one user turns through the frame."""
    user = p.user()
    turns = turning(len(user), p.signed(0.003, 0.1) * 80 / p.stride)
    user += delayed(user, 2) * (turns - turns[p.first : p.last].mean()) * p.between(0.05, 0.5)


def muted_antenna(p):
    antenna, at = p.rng.integers(p.antennas), p.place() * p.rng.integers(2)
    p.muted += [antenna] * (not at)
    p.scale(antenna, slice(at, None), p.rng.choice([0, 0.01]))


def late_antenna(p):
    antenna, delay = p.rng.integers(p.antennas), p.signed(0.3, 20)
    p.at_receiver.append(lambda x: np.where(np.arange(len(x))[:, None] == antenna, delayed(x, delay), x))


def receiver_imbalance(p):
    image = p.between(0.01, 0.2) * np.exp(7j * p.rng.random())
    p.at_receiver.append(lambda x: x + image * x.conj())


def user_imbalance(p):
    user = p.user()
    user += p.between(0.01, 0.2) * np.exp(7j * p.rng.random()) * user.conj()


def receiver_compression(p):
    backoff_db = p.rng.uniform(2, 12)
    p.at_receiver.append(lambda x: compressed(x, backoff_db))


def user_compression(p):
    user = p.user()
    user[:] = compressed(user, p.rng.uniform(0, 10))


def large_offset(p):
    """With no guard band, nothing shows by how many whole carriers a frame is off."""
    offset = p.signed(0.3, 8)
    p.at_receiver.append(lambda x: x * turning(x.shape[1], offset))


KINDS = [
    *(gain_step, gain_dip, level_jump, phase_jump, oscillator_jump, phase_noise),
    *(lost_samples, repeated_samples, zero_filled, underflow, impulse, burst, tone),
    *(late_user, slipping_user, user_off_frequency, large_offset, late_surface, stuck_cell, moving_channel),
    *(
        muted_antenna,
        late_antenna,
        receiver_imbalance,
        user_imbalance,
        receiver_compression,
        user_compression,
    ),
]
