"""The search for delays, against a dense scan and against known delays."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.estimation.delay_search import DelaySearch
from gnuradio.irsofdma.estimation.relative_delays import RelativeDelays


@pytest.mark.parametrize("pull", [0.0, 3.0])
def test_the_highest_peak_is_that_of_a_dense_scan(pull):
    rng = np.random.default_rng(0)
    carriers = [np.sort(rng.choice(52, size, replace=False)) - 26 for size in (13, 7, 20)]
    matched, dense = np.zeros((5, 3, 20, 4), complex), np.linspace(-4, 4, 8001)
    for user, own in enumerate(carriers):
        turns = np.exp(-2j * np.pi * rng.uniform(-2, 2, (5, 1, 1)) * own[:, None] / 64)
        matched[:, user, : len(own)] = turns * (1 + 0.3 * rng.normal(size=(5, len(own), 4, 2)) @ [1, 1j])
    search = DelaySearch(carriers, 64, 3.5)
    delays, heights = search(search.correlate(matched), pull, 0.5)
    for user, own in enumerate(carriers):
        sums = np.exp(2j * np.pi * np.outer(dense, own) / 64) @ matched[:, user, : len(own)]
        explained = (abs(sums) ** 2).sum(axis=-1)
        best = (explained - pull * (dense - 0.5) ** 2).argmax(axis=1)
        np.testing.assert_allclose(delays[:, user], dense[best], atol=1e-3)
        np.testing.assert_allclose(heights[:, user], explained[np.arange(5), best], rtol=1e-4)


def test_the_grid_does_not_choose_between_peaks_of_nearly_one_height():
    """Tones 16 apart repeat their peak every 4 samples, and a faint pull must take the nearest."""
    carriers, truth = np.arange(-24, 25, 16), np.linspace(-1.9, 1.9, 77)
    search = DelaySearch([carriers], 64, 6, 0.31)
    matched = np.exp(-2j * np.pi * np.outer(truth, carriers) / 64)[:, None, :, None]
    np.testing.assert_allclose(search(search.correlate(matched), 1e-4)[0][:, 0], truth, atol=1e-3)


@pytest.mark.parametrize(
    ("users", "antennas", "reference", "most"), [(4, 1, 0, 3), (5, 2, 2, 3), (10, 1, 0, 14), (8, 2, 0, 14)]
)
def test_each_users_delay_against_the_reference_is_found(users, antennas, reference, most):
    design = irsofdma.load_scenario("radio-timed").changed({"training.num_users": users}).design
    model, rng = irsofdma.ChannelModel(irs_taps=4, direct_taps=4), np.random.default_rng(1)
    channels = model.draw(design, 6 * antennas)
    received = irsofdma.receive(design, channels, model.noise_var(design, 30))
    received = received.reshape(6, antennas, *design.tones.shape)
    delays = rng.uniform(-most, most, (6, users)) * (np.arange(users) != reference)
    turns = np.exp(-2j * np.pi * np.fft.fftfreq(64) * delays[:, design.tones])
    received = np.ascontiguousarray(received * turns[:, None], np.complex64)
    np.testing.assert_allclose(RelativeDelays(design)(received, np.full(6, reference)), delays, atol=0.1)
