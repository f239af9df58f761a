"""The kernels of "mmse" against numpy."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.estimation.bayes import learner
from gnuradio.irsofdma.estimation.bayes.mmse_orthogonal import is_orthogonal

from kernel_cases import called


def test_shrink_taps():
    (means, moments, errors), columns, weights, powers, information, column_weights, band = called(
        "shrink_taps"
    )
    data = np.einsum("bk,m,kij->bkmij", weights, column_weights, information)
    priors = np.moveaxis(powers[[0, 1, 1, 1]], 0, 2)
    covariance = np.linalg.inv(data + np.eye(3) / priors[..., None])
    expected = np.einsum("bkmij,bkjm->bkim", covariance @ data, columns)
    squares = np.abs(expected) ** 2 + np.einsum("bkmii->bkim", covariance).real
    np.testing.assert_allclose(means, expected, rtol=1e-9)
    np.testing.assert_allclose(moments, [squares[..., 0], squares[..., 1:].mean(axis=-1)], rtol=1e-9)
    traces = [np.einsum("ij,bkmji->bk", form, covariance).real for form in (np.eye(3), band)]
    np.testing.assert_allclose(errors, traces, rtol=1e-9)


def test_link_misfit():
    left, tones, rows, reflections, bounds, g = called("link_misfit")
    for frame, user in np.ndindex(left.shape):
        own = slice(*bounds[user : user + 2])
        model = np.hstack([reflections[own] * (rows[own] @ g[frame].T), rows[own]])
        assert left[frame, user] == pytest.approx(np.linalg.lstsq(model, tones[frame, own], rcond=None)[1][0])


@pytest.mark.filterwarnings("ignore:.*does not fit")
@pytest.mark.parametrize(("snr_db", "told", "user_taps"), [(5, False, 1), (25, True, 1), (40, False, 2)])
@pytest.mark.parametrize(
    "options",
    [
        {"num_users": 10},
        {"num_users": 5, "num_slots": 11, "num_subsurfaces": 4},
        {
            "num_users": 3,
            "scheme": "seuce",
            "fft_len": 32,
            "occupied_carriers": [*range(-9, 0), *range(1, 13)],
        },
    ],
)
def test_sequential_pass_equals_the_dense_equations(options, snr_db, told, user_taps, monkeypatch):
    design, model = irsofdma.TrainingDesign(**options), irsofdma.ChannelModel(user_taps=user_taps)
    assert design.scheme == "seuce" and is_orthogonal(design)
    noise_var = model.noise_var(design, snr_db)
    received = irsofdma.receive(design, model.draw(design, 7), noise_var)
    quick = irsofdma.estimate(design, received, "mmse", noise_var if told else None)
    monkeypatch.setattr(learner, "is_orthogonal", lambda design: False)
    dense = irsofdma.estimate(design, received, "mmse", noise_var if told else None)
    assert irsofdma.relative_error(quick.channels, dense.channels).max() < 1e-12
    for name in ("error_variance", "response_variance", "noise_var"):
        np.testing.assert_allclose(getattr(quick, name), getattr(dense, name), rtol=1e-6)
