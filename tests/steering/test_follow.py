"""The method that follows a user, on a walk of the tests' own."""

import warnings

import numpy as np
import pytest
from gnuradio.irsofdma.steering.search.beam_filter import BeamFilter, Beat
from gnuradio.irsofdma.steering.search.strategy import Cells
from power_readings import feed, loss_db, one_bit, read, street

ROW, COLUMN = np.indices((16, 16)).reshape(2, -1)
CELLS = 0.0428 * np.column_stack([0 * ROW, COLUMN - 7.5, 7.5 - ROW]) + [0, 0, 2.4]
WAVENUMBERS = 2 * np.pi * (3.5e9 + np.linspace(-4e6, 4e6, 5))[:, None] / 3e8
pytestmark = pytest.mark.filterwarnings("error")


def wave(source, targets):
    metres = np.linalg.norm(targets - source, axis=1)
    return np.exp(-1j * WAVENUMBERS * metres) / metres


def walk(seed, steps, still=80):
    """Yield a channel every 10 ms. The user speeds up to 1.4 m/s, and turns round after three seconds."""
    rng = np.random.default_rng(seed)
    access_point, place = rng.uniform([8, -6, 3], [14, 6, 3]), rng.uniform([3, -2.5, 1.2], [4.5, -1.5, 1.6])
    for step in np.arange(steps) - still:
        place[1] += 0.014 * np.clip(step / 40, 0, 1) * np.clip((300 - step) / 40, -1, 1)
        cells = wave(access_point, CELLS) * (wave(place, CELLS) - 0.3 * wave(place * [1, 1, -1], CELLS))
        direct = wave(place, access_point[None])
        yield np.hstack([direct / np.linalg.norm(direct), cells / np.linalg.norm(cells)]) * np.sqrt(5 / 2)


def follow(channels, seed=0, missing=lambda step: False):
    """Return the loss under every fifth pattern that was asked for, and `lost` at every step."""
    search, rng, losses, lost = one_bit("follow", seed), np.random.default_rng(seed), [], []
    for step, channel in enumerate(channels):
        if step % 5 == 0:
            losses.append(loss_db(channel, search.ask()))
        search.tell(None if missing(step) else read(channel, search.ask(), rng))
        lost.append(search.lost)
    return np.array(losses), np.array(lost)


@pytest.mark.parametrize("seed", range(3))
def test_the_beam_stays_on_a_walker_probing_included(seed):
    losses, lost = follow(walk(seed, 550), seed)
    assert np.median(losses[16:]) < 1.4 and np.quantile(losses[16:], 0.9) < 3 and not lost.any()


def test_a_beam_that_is_held_still_loses_the_same_walker():
    first, *channels = walk(0, 400)
    held = feed(one_bit(), first, 64)
    assert np.median([loss_db(channel, held) for channel in channels[80::10]]) > 12


def test_time_passes_while_readings_are_missing():
    losses, lost = follow(walk(1, 360), missing=lambda step: step > 150 and step % 30 < 12)
    assert np.median(losses[30:][np.arange(30, 72) % 6 > 2]) < 1.5 and not lost.any()


@pytest.mark.parametrize("gain", [0.03, 1e-6])
def test_a_blocked_walker_is_reported_and_found_again(gain):
    channels = [channel * (gain if 150 <= step < 200 else 1) for step, channel in enumerate(walk(2, 550))]
    with pytest.warns(UserWarning, match="the user is lost"):
        losses, lost = follow(channels)
    assert lost[170:200].all() and not lost[:150].any() and not lost[-150:].any()
    assert np.median(losses[-30:]) < 2


def test_a_user_who_turns_up_elsewhere_is_found_again():
    with pytest.warns(UserWarning, match="the user is lost"):
        losses, lost = follow([street(0)] * 100 + [street(1)] * 200)
    assert lost[100:120].any() and not lost[220:].any() and np.median(losses[-15:]) < 1.5


def test_a_user_who_never_stood_still_is_found():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        results = [follow(walk(seed, 450, still=-40), seed) for seed in range(3)]
    assert np.median([np.median(losses[-20:]) for losses, _ in results]) < 2


def test_nobody_is_followed_where_the_surface_does_nothing():
    with pytest.warns(UserWarning, match="no user was found") as caught:
        lost = follow([street(0) * (np.arange(257) == 0) + 1e-9] * 500)[1]
    assert lost[90:].all() and len(caught) == 1


def test_a_direct_path_that_takes_the_beams_place_is_found_out():
    """The power stays as it was, so only a random pattern can tell."""
    direct = (street(0) * (np.arange(257) == 0) + 1e-9) * 10
    with pytest.warns(UserWarning, match="the user is lost"):
        assert follow([street(0)] * 100 + [direct] * 400)[1][-250:].all()


def test_a_fit_is_not_used_for_a_user_who_has_left_meanwhile():
    with pytest.warns(UserWarning, match="no user was found"):
        lost = follow([street(0)] * 34 + [street(1)] * 300)[1]
    assert not lost[-50:].any()


def test_the_belief_moves_on_by_all_the_time_that_has_passed():
    belief = BeamFilter(Cells((16, 16), np.array([-1, 1 + 0j])), np.zeros(5), 1.0, 0j, time=5)
    belief.state[5] = 0.01
    belief.advance(25)
    assert belief.state[0] == pytest.approx(20 * 0.01, rel=0.06)


def test_the_beat_cannot_explain_more_than_the_other_paths_hold():
    """Otherwise it would hide a beam that is stronger than the filter thinks."""
    beat = Beat(0j)
    for _ in range(20):
        beat.update(1 + 0j, 100.0, most=2.0)
    assert abs(beat.value) == pytest.approx(2)
