"""The search for delays, against a dense scan and against solving at each delay."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.estimation.delay_search import DelaySearch
from gnuradio.irsofdma.sync.user_delays import CombDelays, RelativeDelays


@pytest.mark.parametrize("pull", [0.0, 3.0])
def test_the_highest_peak_is_that_of_a_dense_scan(pull):
    rng = np.random.default_rng(0)
    carriers = [np.sort(rng.choice(52, size, replace=False)) - 26 for size in (13, 7, 20)]
    matched, dense = np.zeros((5, 3, 20, 4), complex), np.linspace(-4, 4, 8001)
    for user, own in enumerate(carriers):
        turns = np.exp(-2j * np.pi * rng.uniform(-2, 2, (5, 1, 1)) * own[:, None] / 64)
        matched[:, user, : len(own)] = turns * (1 + 0.3 * rng.normal(size=(5, len(own), 4, 2)) @ [1, 1j])
    delays, heights = DelaySearch(carriers, 64, np.linspace(-4, 4, 21))(matched, pull)
    for user, own in enumerate(carriers):
        sums = np.exp(2j * np.pi * np.outer(dense, own) / 64) @ matched[:, user, : len(own)]
        scan = (abs(sums) ** 2).sum(axis=-1) - pull * dense**2
        best = delays[np.arange(5), user, heights[:, user].argmax(axis=-1)]
        np.testing.assert_allclose(best, dense[scan.argmax(axis=1)], atol=1e-3)
        np.testing.assert_allclose(heights[:, user].max(axis=-1), scan.max(axis=1), rtol=1e-5)


@pytest.mark.parametrize(("users", "antennas"), [(4, 1), (5, 2)])
def test_correlating_finds_the_delays_that_solving_finds(users, antennas):
    design = irsofdma.load_scenario("radio-timed").changed({"training.num_users": users}).design
    model, rng = irsofdma.ChannelModel(irs_taps=4, direct_taps=4), np.random.default_rng(1)
    channels = model.draw(design, 6 * antennas)
    received = irsofdma.receive(design, channels, model.noise_var(design, 30))
    received = received.reshape(6, antennas, *design.tones.shape)
    delays = rng.uniform(-3, 3, (6, users)) * (np.arange(users) > 0)
    turns = np.exp(-2j * np.pi * np.fft.fftfreq(64) * delays[:, design.tones])
    received = np.ascontiguousarray(received * turns[:, None], np.complex64)
    found = CombDelays(design)(received)
    np.testing.assert_allclose(found, delays, atol=0.1)
    with np.errstate(invalid="ignore"):  # user 0 has no cost against itself
        np.testing.assert_allclose(found, RelativeDelays(design)(received), atol=0.01)
