"""What least squares says of its own error on the used carriers, and when it warns of misfit."""

import numpy as np
import pytest
from gnuradio import irsofdma

from air import CARRIERS, decibels

pytestmark = pytest.mark.filterwarnings("error")


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def paths(design, delays):
    """Return (..., N, paths): each path's response."""
    return np.exp(-2j * np.pi * np.fft.fftfreq(design.fft_len)[:, None] * np.asarray(delays)[..., None, :])


def shared_link(design, rng, frames, echo=0.0):
    """Return (frames, K, N, M + 1) responses. Each user's link has an `echo` of that power, a sample late."""
    users, taps, columns = design.channel_shape
    rows = paths(design, np.arange(taps - 1)) / np.sqrt((taps - 1) * columns)
    links = paths(design, [0, 1]) * [1, np.sqrt(echo)] @ gaussian(rng, frames, users, 2, columns - 1)
    reflected = rows @ gaussian(rng, frames, 1, taps - 1, columns - 1) * links
    return np.concatenate([rows @ gaussian(rng, frames, users, taps - 1, 1), reflected], axis=-1)


def between_samples(design, rng, frames, first, last):
    users, _, columns = design.channel_shape
    delays = rng.uniform(first, last, (frames, users, 3))
    return paths(design, delays) @ gaussian(rng, frames, users, 3, columns) / np.sqrt(3 * columns)


def arriving(design, responses, noise_var, rng):
    thetas = np.insert(design.reflections, 0, 1, axis=1)
    clean = np.einsum("ksn,fkns->fsn", design.pilots, responses @ thetas.T)
    return (clean + np.sqrt(noise_var) * gaussian(rng, *clean.shape)).astype(np.complex64)


def actual_error(design, result, responses):
    error = paths(design, np.arange(design.num_taps)) @ result.channels - responses
    return (np.abs(error[:, :, design.bins]) ** 2).sum(axis=-1).mean(axis=-1)


def wide(users, carriers=CARRIERS, **more):
    return irsofdma.TrainingDesign(64, 16, 8, 16, users, occupied_carriers=carriers, **more)


@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize(
    "design", [wide(4), wide(10), wide(2, num_slots=20), wide(10, None, num_slots=20)], ids=repr
)
def test_calibrated_and_silent_where_the_model_fits(design, given):
    rng = np.random.default_rng(0)
    responses = shared_link(design, rng, 100)
    result = irsofdma.estimate(
        design, arriving(design, responses, 1e-4, rng), noise_var=1e-4 if given else None
    )
    assert abs(decibels(actual_error(design, result, responses) / result.response_variance)) < 1


def test_without_guard_band_or_residual_it_is_the_error_of_the_taps():
    design, rng = irsofdma.TrainingDesign(num_users=10), np.random.default_rng(1)
    result = irsofdma.estimate(
        design, arriving(design, shared_link(design, rng, 9), 0.01, rng), noise_var=0.01
    )
    np.testing.assert_allclose(result.response_variance, result.error_variance)


def test_seuce_counts_echoes_and_warns_once():
    design, rng = wide(10), np.random.default_rng(2)
    responses = shared_link(design, rng, 40, echo=0.1)
    received, estimator = arriving(design, responses, 1e-5, rng), irsofdma.Estimator(design)
    with pytest.warns(UserWarning, match='does not fit.*method="joint"') as caught:
        result = estimator(received, 1e-5)
        estimator(received, 1e-5)
    assert len(caught) == 1
    actual = actual_error(design, result, responses)
    assert np.median(actual / result.error_variance) > 10
    assert abs(decibels(np.median(actual / result.response_variance))) < 2


@pytest.mark.parametrize(
    ("design", "last", "advice"), [(wide(4, None), 6, "guard band"), (wide(4), 10, "raise num_taps")]
)
def test_siuce_counts_what_the_taps_miss(design, last, advice):
    rng = np.random.default_rng(3)
    responses = between_samples(design, rng, 40, last - 4, last)
    with pytest.warns(UserWarning, match=advice):
        result = irsofdma.estimate(design, arriving(design, responses, 1e-4, rng), noise_var=1e-4)
    assert abs(decibels(np.median(actual_error(design, result, responses) / result.response_variance))) < 3


def test_one_users_misfit_is_not_laid_on_the_others():
    design, rng = wide(4, None), np.random.default_rng(4)
    responses = shared_link(design, rng, 20)
    responses[:, 2] = between_samples(design, rng, 20, 2, 5)[:, 2]
    with pytest.warns(UserWarning, match="does not fit"):
        result = irsofdma.estimate(design, arriving(design, responses, 1e-5, rng), noise_var=1e-5)
    raised = (result.response_variance / result.error_variance).mean(axis=0)
    assert raised[2] > 30
    np.testing.assert_allclose(raised[[0, 1, 3]], 1, atol=0.05)


@pytest.mark.parametrize("noise_var", [0, 1e-4, 1e-2, 1])
@pytest.mark.parametrize("users", [2, 5, 7])
def test_fades_and_weak_reference_users_are_no_misfit(users, noise_var):
    design, rng = irsofdma.TrainingDesign(num_users=users), np.random.default_rng(5)
    responses = shared_link(design, rng, 2000)
    responses[:1000, 0] *= 0.03
    assert irsofdma.estimate(
        design, arriving(design, responses, noise_var, rng), noise_var=noise_var
    ).valid.all()


def test_a_frame_that_the_receiver_rejected_does_not_warn():
    design = wide(4)
    rubbish = gaussian(np.random.default_rng(6), 1, 1, *design.tones.shape)
    assert not irsofdma.Estimator(design).frames(rubbish, np.full((1, 1), 1e-6), np.array([False])).valid[0]
