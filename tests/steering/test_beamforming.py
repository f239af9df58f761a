"""Choosing the reflection and the carriers."""

import itertools

import numpy as np
import pytest
from gnuradio import irsofdma
from scipy.optimize import minimize

MODEL = irsofdma.ChannelModel(normalize=True)


def taps(channels, theta):
    """Return (..., K, L) for (K, L, M + 1) channels and (..., M) reflections."""
    return channels[..., 0] + np.einsum("klm,...m->...kl", channels[..., 1:], theta)


def power(channels, theta):
    return (np.abs(taps(channels, theta)) ** 2).sum(axis=(-2, -1))


def rates(channels, theta, noise_var, users=4):
    return np.log2(1 + np.abs(np.fft.fft(taps(channels, theta), 16)) ** 2 * users / 16 / noise_var).mean(
        axis=-1
    )


def climbed(objective, starts):
    found = (minimize(lambda phases: -objective(np.exp(1j * phases)), start) for start in starts)
    return max(-result.fun for result in found)


@pytest.mark.parametrize("bits", [None, 1])
def test_steering_by_estimates_is_within_a_quarter_decibel_of_the_optimum(bits):
    design, rng = irsofdma.TrainingDesign(), np.random.default_rng(0)
    channels = MODEL.draw(design, 40)
    result = irsofdma.estimate(design, irsofdma.receive(design, channels, MODEL.noise_var(design, 20)))
    theta = irsofdma.beamform(result.channels[:, :1], objective="power", phase_bits=bits)
    every = np.array(list(itertools.product([-1, 1], repeat=8)))
    losses = []
    for truth, chosen in zip(channels[:, :1], theta, strict=True):
        best = (
            power(truth, every).max()
            if bits
            else climbed(lambda t, h=truth: power(h, t), rng.uniform(0, 7, (5, 8)))
        )
        losses.append(10 * np.log10(best / power(truth, chosen)))
        assert power(truth, irsofdma.beamform(truth, phase_bits=bits)) > 0.995 * best
    assert np.mean(losses) < 0.25
    assert np.isin(theta, [-1, 1]).all() if bits else np.allclose(np.abs(theta), 1)


@pytest.mark.parametrize("states", [[-1, 1], [0.5j, 0.9, -0.7 - 0.1j]])
@pytest.mark.parametrize(("objective", "pooled"), [("sum_rate", np.sum), ("max_min", np.min)])
def test_rate_objectives_against_exhaustive_search(objective, pooled, states):
    design = irsofdma.TrainingDesign(num_subsurfaces=6)
    channels = irsofdma.ChannelModel(normalize=True, user_gain_db=(0, -3, 3, 0)).draw(design, 30)
    every = np.array(list(itertools.product(states, repeat=6)))
    theta = irsofdma.beamform(channels, objective, states=states, design=design, noise_var=0.03)
    assert np.isin(theta, states).all()
    shares = [
        pooled(rates(h, chosen, 0.03)) / pooled(rates(h, every, 0.03), axis=-1).max()
        for h, chosen in zip(channels, theta, strict=True)
    ]
    assert np.mean(shares) > 0.99


def test_each_objective_wins_by_its_own_measure():
    design = irsofdma.TrainingDesign()
    channels = MODEL.draw(design, 30)
    scores = []
    for objective in ("power", "sum_rate", "max_min"):
        pairs = list(zip(channels, irsofdma.beamform(channels, objective, noise_var=0.03), strict=True))
        own = np.array([rates(*pair, 0.03) for pair in pairs])
        scores.append([np.mean([power(*pair) for pair in pairs]), own.sum(), own.min(axis=1).sum()])
    assert np.argmax(scores, axis=0).tolist() == [0, 1, 2]
    best = np.mean([climbed(lambda t, h=h: rates(h, t, 0.03).sum(), np.eye(8)[:3] * 3) for h in channels])
    assert scores[1][1] / 30 > 0.995 * best


@pytest.mark.parametrize("objective", ["power", "sum_rate", "max_min"])
def test_batches_scales_absent_users_and_invalid_frames(objective):
    channels = MODEL.draw(irsofdma.TrainingDesign(), 6).reshape(2, 3, 4, 4, 9)
    channels[0, 1], channels[1, 0, 2], channels[1, 1] = np.nan, 0, 0
    theta = irsofdma.beamform(channels, objective)
    assert np.isnan(theta).any(axis=-1).tolist() == [[False, True, False], [False] * 3]
    np.testing.assert_allclose(
        irsofdma.beamform(channels[1, 2] * 2.0**-40, objective), theta[1, 2], atol=1e-6
    )
    others = np.delete(channels[1, 0], 2, axis=0)
    assert power(others, theta[1, 0]) > 1.5 * (np.abs(others) ** 2).sum()


def test_antennas_add_their_power():
    channels = MODEL.draw(irsofdma.TrainingDesign(), 3, num_antennas=2)
    np.testing.assert_allclose(
        irsofdma.beamform(channels, num_antennas=2),
        irsofdma.beamform(channels.reshape(3, 8, 4, 9)),
        atol=1e-2,
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "rate"}, "sum_rate"),
        ({"phase_bits": 0}, "phase_bits=0"),
        ({"channels": np.ones((4, 9))}, "last axes"),
        ({"num_antennas": 2}, "last axes"),
        ({"noise_var": -1}, "noise_var"),
        ({"owners": np.zeros(16)}, "give design"),
    ],
)
def test_refused_beamforming(options, cause):
    with pytest.raises(ValueError, match=cause):
        irsofdma.beamform(**{"channels": np.ones((4, 4, 9)), **options})


def test_carriers_go_where_exhaustive_search_puts_them():
    design = irsofdma.TrainingDesign(8, 4, 4, 3, 2)
    channels, theta = MODEL.draw(design, 5), np.ones((5, 3))
    every = np.array([owners for owners in itertools.product([0, 1], repeat=8) if sum(owners) == 4])
    for truth, owners in zip(channels, irsofdma.assign_carriers(design, channels, theta, 0.1), strict=True):
        worth = np.log1p(np.abs(np.fft.fft(taps(truth, theta[0]), 8)) ** 2 / 4 / 0.1)
        assert owners.tolist() == every[worth[every, np.arange(8)].sum(axis=1).argmax()].tolist()


def test_arrays_in_matlabs_order_give_the_same():
    design = irsofdma.TrainingDesign(num_users=7)
    channels = MODEL.draw(design, 3)
    received = irsofdma.receive(design, channels, 0.01)
    for function, values in (
        (lambda y: irsofdma.estimate(design, y).channels, received),
        (lambda h: irsofdma.beamform(h, "sum_rate", design=design), channels),
    ):
        np.testing.assert_allclose(function(np.asfortranarray(values)), function(values), atol=1e-9)
