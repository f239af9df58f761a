"""The lists with an entry for each user follow the number of users."""

import warnings

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.scenarios.scenario import PRESETS

pytestmark = pytest.mark.filterwarnings("error", "ignore:the design's")
GEOMETRIC = "[channel]\nmodel = 'geometric'\ncoherence_frames = 0\nframe_time = 0.1\npanel = [2, 4]\n"
LISTS = {
    "user_offsets": ("[impairments]\n", [0.01, 0.02, 0.03]),
    "user_delays": ("[impairments]\n", [0.5, 1, 1.5]),
    "user_gain_db": ("[channel]\n", [-1, -2, -3]),
    "direct_blockage_db": (GEOMETRIC, [1, 2, 3]),
    "user_blockage_db": (GEOMETRIC, [1, 2, 3]),
    "velocity": (GEOMETRIC, [[0, 1, 0], [0, 2, 0], [0, 3, 0]]),
    "user_positions": (GEOMETRIC, [[3, 1, 1], [3, 2, 1], [3, 3, 1]]),
}


def written(folder, key, users):
    table, values = LISTS[key]
    (folder / "s.toml").write_text(f"[training]\nnum_users = {users}\n{table}{key.upper()} = {values}\n")
    return folder / "s.toml"


def check(scenario, key, entries):
    held = getattr(scenario.impairments if "impairments" in LISTS[key][0] else scenario.channel, key)
    assert np.array_equal(held, np.array(LISTS[key][1])[entries])
    assert scenario.channel.source(scenario.design).shape[1] == len(entries)


@pytest.mark.parametrize("key", LISTS)
@pytest.mark.parametrize("entries", [[0], [0, 1], [0, 1, 2, 0]])
def test_an_edited_file_runs_and_is_told_once(tmp_path, key, entries):
    with pytest.warns(UserWarning, match=f"{key} (has 3 entries|lists 3 users)"):
        scenario = irsofdma.load_scenario(written(tmp_path, key, len(entries)))
    check(scenario.on_air(), key, entries)
    check(scenario.changed({"training.num_users": 3}), key, [0, 1, 2])


@pytest.mark.parametrize("key", LISTS)
def test_a_change_is_told_only_of_users_who_share_a_place(tmp_path, key):
    scenario = irsofdma.load_scenario(written(tmp_path, key, 3), {"training.num_users": 2})
    check(scenario, key, [0, 1])
    if key == "user_positions":
        with pytest.warns(UserWarning, match="in the same places"):
            scenario = scenario.changed({"training.num_users": 4})
    check(
        scenario if key == "user_positions" else scenario.changed({"training.num_users": 4}),
        key,
        [0, 1, 2, 0],
    )


def test_one_point_is_not_three_users():
    changes = {"channel.user_positions": [4, 1, 1], "channel.velocity": [0, 1, 0]}
    with pytest.warns(UserWarning, match="lists 1 user,"):
        channel = irsofdma.load_scenario("walk", changes).changed({"training.num_users": 2}).channel
    assert (channel.user_positions, channel.velocity) == (((4, 1, 1),) * 2, ((0, 1, 0),))


@pytest.mark.parametrize("more", [{}, {"training.num_users": 3}])
def test_a_list_that_is_given_for_these_users_must_fit(more):
    scenario = irsofdma.load_scenario("paper-siuce", {"channel.user_gain_db": [0, 1], **more}).on_air()
    with pytest.raises(ValueError, match="one for each of the"):
        scenario.channel.source(scenario.design)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_takes_two_users(preset):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "channel.user_positions lists")
        scenario = irsofdma.load_scenario(preset, {"training.num_users": 2})
    irsofdma.channel_emulator(scenario.frame, scenario.channel, impairments=scenario.impairments)
