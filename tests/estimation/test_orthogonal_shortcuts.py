"""What "joint" saves with an orthogonal pattern does not change its results."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.estimation.bayes.pilot_operator import Observation
from gnuradio.irsofdma.estimation.bayes.soft_fit import SoftFit
from gnuradio.irsofdma.numerics import complex_normal


def with_and_without_blocks(design):
    short, plain = Observation(design), Observation(design)
    plain.blocks = None
    return short, plain


@pytest.mark.parametrize("name", ["radio-timed", "paper-siuce"])
@pytest.mark.parametrize("shifted", [False, True])
def test_the_soft_fit_by_sub_surfaces_equals_that_of_all_at_once(name, shifted):
    design, rng = (
        irsofdma.load_scenario(name, {"training.num_subsurfaces": 3}).design,
        np.random.default_rng(1),
    )
    short, plain = with_and_without_blocks(design)
    assert short.separates and not plain.separates
    channels = complex_normal(rng, short.shape) / np.sqrt(np.prod(short.shape[1:]))
    tones = short.forward(channels) + 0.03 * complex_normal(rng, short.cells.shape)
    known = channels[1, :, 1:] + 0.3 * channels[0, :, 1:]
    found, expected = (SoftFit(design, each)(1, tones, 1e-3, known, shifted, 0.1) for each in (short, plain))
    for value, wanted in zip(found, expected, strict=True):
        np.testing.assert_allclose(value, wanted, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize("name", ["radio-timed", "paper-seuce"])
def test_the_regularised_fit_is_the_same_from_the_blocks(name):
    short, plain = with_and_without_blocks(irsofdma.load_scenario(name).design)
    tones = complex_normal(np.random.default_rng(2), (3, 2, len(short.cells)))
    ridge = np.full((3, 2, short.shape[0]), 3.0)
    np.testing.assert_allclose(short.regularised(tones, ridge), plain.regularised(tones, ridge), atol=1e-6)


@pytest.mark.parametrize("name", ["radio-timed", "paper-siuce", "paper-seuce"])
def test_forward_and_adjoint_are_each_users_matrix(name):
    observation, rng = Observation(irsofdma.load_scenario(name).design), np.random.default_rng(3)
    channels, tones = (
        complex_normal(rng, (3, 2, *shape)) for shape in (observation.shape, observation.cells.shape)
    )
    there, back = observation.forward(channels), observation.adjoint(tones).swapaxes(-1, -2)
    for user in range(observation.shape[0]):
        matrix, own = observation.matrix(user), observation.owners == user
        columns = channels[:, :, user].swapaxes(-1, -2).reshape(3, 2, -1)
        np.testing.assert_allclose(there[..., own], columns @ matrix.T, atol=1e-10)
        np.testing.assert_allclose(
            back[:, :, user].reshape(3, 2, -1), tones[..., own] @ matrix.conj(), atol=1e-10
        )


def test_without_noise_the_soft_fit_states_no_negative_error():
    design, rng = irsofdma.TrainingDesign(), np.random.default_rng(4)
    observation = Observation(design)
    soft = SoftFit(design, observation)
    for channels in complex_normal(rng, (8, *observation.shape)) / 6:
        _, *errors = soft(1, observation.forward(channels), 1e-13, channels[1, :, 1:], True, 1e-3)
        assert min(errors) > 0
