"""The kernel of "joint" against the numpy fit, which serves links of any length."""

from dataclasses import fields

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.estimation.bayes.batch import Batch
from gnuradio.irsofdma.estimation.bayes.cascade_model import cascade
from gnuradio.irsofdma.estimation.bayes.joint import Joint
from gnuradio.irsofdma.estimation.bayes.one_tap_joint import OneTapJoint, joint_model
from gnuradio.irsofdma.estimation.bayes.pilot_operator import Observation
from gnuradio.irsofdma.numerics import complex_normal

from kernel_cases import called

CASES = {
    "seuce": ("paper-seuce", {}),
    "orthogonal with guard carriers": ("radio-timed", {"training.num_subsurfaces": 3}),
    "random pattern": ("paper-siuce", {"training.pattern": "random", "training.num_subsurfaces": 5}),
    "one sub-surface": ("paper-siuce", {"training.num_subsurfaces": 1}),
}


def problem(case, frames, noise, noise_weight):
    """Return the kernel's fitter, the numpy one, and frames for them."""
    name, changes = CASES[case]
    design, rng = irsofdma.load_scenario(name).changed(changes).design, np.random.default_rng(5)
    observation = Observation(design)
    users, taps, columns = observation.shape
    shapes = (1, columns - 1, taps), (users, columns - 1, 1), (1, users, taps)
    g, u, d = (complex_normal(rng, (frames, *shape)) for shape in shapes)
    channels = cascade(g, np.exp(1j * np.angle(u)), d) / np.sqrt(taps * columns)
    tones = observation.forward(channels)
    variance = np.full((frames, 1), noise * np.mean(abs(tones) ** 2))
    tones = tones + np.sqrt(variance[..., None]) * complex_normal(rng, tones.shape)
    level = rng.uniform(0.9, 1.1, (frames, users))
    power, weight = np.mean(abs(tones) ** 2, axis=2, keepdims=True), np.full(frames, noise_weight)
    batch = Batch(tones, channels, level, variance, weight, 0 * variance, power, 0 * level[:, None])
    arguments = observation, 1, 1, design.scheme == "siuce"
    return joint_model(*arguments), Joint(*arguments), batch


def assert_same(fit, expected, tolerance):
    for field in fields(fit):
        found, wanted = getattr(fit, field.name), getattr(expected, field.name)
        assert found.shape == wanted.shape, field.name
        assert abs(found - wanted).max() <= tolerance * abs(wanted).max(), field.name


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("noise, noise_weight", [(0.03, np.inf), (1e-3, 8.0)])
def test_the_kernel_fits_as_numpy_does(case, noise, noise_weight):
    fast, slow, batch = problem(case, 5, noise, noise_weight)
    assert isinstance(fast, OneTapJoint)
    for _ in range(2):  # the second time with tap powers that were learnt
        assert_same(fast.roughly(batch), slow.roughly(batch), 1e-6)
        fit = slow(batch)
        assert_same(fast(batch), fit, 1e-6)
        np.testing.assert_allclose(fast.unexplained(batch, fit), slow.unexplained(batch, fit), 1e-6, 1e-9)
        for model in (fast, slow):
            for name in ("direct", "common", "links"):
                getattr(model, name).remember(getattr(fit, name))


@pytest.mark.parametrize("case", CASES)
def test_a_frame_does_not_depend_on_its_lane_or_thread(case):
    fast, _, batch = problem(case, 21, 0.01, np.inf)
    together = fast(batch)
    for frames in (slice(0, 1), slice(6, 13), slice(19, 21)):
        assert_same(fast(batch[frames]), together[frames], 1e-9)


def test_learn_powers():
    found, seen, data, powers, noise, rounds, least, most = called("learn_powers")
    for _ in range(rounds + 1):
        last, inverse = powers, np.linalg.inv(np.tensordot(powers, seen, 1) + noise * np.eye(5))
        weights = inverse @ data[..., None]
        gains = np.einsum("bix,pbij,bjx->p", weights.conj(), seen, weights) / np.einsum(
            "pbij,bji->p", seen, inverse
        )
        powers = np.clip(powers * gains.real, least, most)
    assert last.min() == least
    for values, expected in zip(found, (last, inverse, weights), strict=True):
        np.testing.assert_allclose(values, expected, rtol=1e-7)
