"""The kernels of "mmse" against numpy."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import _kernel
from gnuradio.irsofdma.estimation.bayes import learner
from gnuradio.irsofdma.estimation.bayes.mmse_orthogonal import is_orthogonal

from kernel_cases import ARGUMENTS, called


@pytest.mark.parametrize(("dtype", "tolerance"), [(complex, 1e-9), (np.complex64, 1e-6)])
def test_shrink_taps(dtype, tolerance):
    arguments = ARGUMENTS["shrink_taps"]()
    columns, weights, powers, blend, information, column_weights, band, rounds, settled = arguments
    means, moments, errors = _kernel.shrink_taps(columns.astype(dtype), *arguments[1:])
    data = np.einsum("bk,m,kij->bkmij", weights, column_weights, information)
    powers, (a, b, c, floor) = powers[:, None], blend.reshape(4, 2, 1, 2, 3)
    moves = 0
    for _ in range(rounds):
        priors = np.moveaxis(powers[[0, 1, 1, 1]], 0, 2)
        covariance = np.linalg.inv(data + np.eye(3) / priors[..., None])
        expected = np.einsum("bkmij,bkjm->bkim", covariance @ data, columns)
        squares = np.abs(expected) ** 2 + np.einsum("bkmii->bkim", covariance).real
        own = np.array([squares[..., 0], squares[..., 1:].mean(axis=-1)])
        learnt = np.maximum(a + b * own + c * own.sum(axis=2, keepdims=True), floor)
        moved = np.abs(np.log(learnt / powers)).max(axis=(0, 2, 3), keepdims=True) > np.log(settled)
        powers, moves = np.where(moved, learnt, powers), moves + moved
    assert moves.min() < min(moves.max(), rounds - 1)
    assert means.dtype == dtype
    np.testing.assert_allclose(means, expected, rtol=tolerance)
    np.testing.assert_allclose(moments, own, rtol=1e-9)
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
