"""The one test of a residual, against the exact distributions."""

import numpy as np
import pytest
from gnuradio.irsofdma.estimation.surprise import deviations, excess, surprise
from scipy import stats


@pytest.mark.parametrize("freedom", [1, 7, 300])
@pytest.mark.parametrize("expected_freedom", [np.inf, 40, 4])
@pytest.mark.parametrize("chance", [1e-2, 1e-6, 1e-12])
def test_the_rate_of_false_alarms_is_the_stated_one(freedom, expected_freedom, chance):
    known = np.isinf(expected_freedom)
    exact = stats.gamma(freedom, scale=1 / freedom) if known else stats.f(2 * freedom, 2 * expected_freedom)
    found = surprise(np.array([exact.isf(chance), exact.ppf(chance)]), 1, freedom, expected_freedom)
    np.testing.assert_allclose(found, [deviations(chance), -deviations(chance)], atol=0.4)


def test_nothing_is_surprising_without_freedom_or_numbers():
    assert not surprise(
        np.array([5, np.nan, 5, 0]), np.array([1, 1, np.nan, 0]), np.array([0, 3, 3, 3])
    ).any()
    assert not surprise(100.0, 1, 50, 0)
    assert (surprise(np.array([0, 1.0]), np.array([1, 0.0]), 3) * [-1, 1] > 10).all()


@pytest.mark.parametrize("freedom", [1, 7, 300])
def test_noise_has_hardly_any_excess(freedom):
    assert excess(stats.gamma(freedom).rvs(10_000, random_state=0), freedom, freedom).mean() < 0.06 * freedom
    assert not excess(np.ones(2), np.array([np.nan, 0]), np.array([freedom, 0])).any()
