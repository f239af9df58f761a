"""Which settings are named as unused, and which pass in silence. See also tests/cli/test_every_key.py."""

import json
import warnings

import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.scenarios.scenario import PRESETS
from gnuradio.irsofdma.scenarios.unused_keys import Run, warn_of_unused

GEOMETRIC, TDL = "[channel]\nmodel = 'geometric'\n", "[channel]\nmodel = 'tdl'\n"
OWN_DELAYS = "".join(f"{link}_profile = [[0, 0]]\n" for link in ("direct", "irs", "user"))
# A key with its value, the rest of a file in which it is dead, and a change that brings it to life.
DEAD = [
    ("power = 2", "[frame]\npeak = 0.5\n[training]\n", {"frame.peak": None}),
    ("gap_symbols = 3", "[frame]\npreamble = false\n", {"frame.preamble": True}),
    ("rician_db = 9", "[channel]\n", {"channel.user_taps": 2}),
    (
        "user_distance = 3",
        f"{GEOMETRIC}user_positions = {[[3, 0, 1]] * 4}\n",
        {"channel.user_positions": None},
    ),
    ("ap_distance = 30", f"{GEOMETRIC}ap_position = [3, 0, 1]\n", {"channel.ap_position": None}),
    ("surface_azimuth_deg = 9", GEOMETRIC, {"channel.ap_position": [3, 0, 1]}),
    ("scatter_db = -3", f"{GEOMETRIC}scatterers = 0\n", {"channel.scatterers": 1}),
    ("wall_reflection = 0.2", f"{GEOMETRIC}room = [5, 5, 3]\nwall_order = 0\n", {"channel.wall_order": 1}),
    ("frame_time = 1", f"{GEOMETRIC}coherence_frames = 0\n", {"channel.velocity": [0, 1, 0]}),
    ("panel = [4, 4]", f"[training]\npanel = [2, 4]\n{GEOMETRIC}", {"training.panel": None}),
    ("direct_profile = 'TDL-B'", f"{TDL}direct_share = 0\n", {"channel.direct_share": 0.5}),
    ("irs_profile = 'TDL-B'", f"{TDL}direct_share = 1\n", {"channel.direct_share": 0.5}),
    ("delay_spread = 1e-8", TDL + OWN_DELAYS, {"channel.irs_profile": "TDL-A"}),
    ("mark_losses = false", "[impairments]\n", {"impairments.lost_samples": [[9, 1]]}),
    ("user_taps = 2", "[estimator]\n", {"estimator.method": "joint"}),
    ("objective = 'max_min'", "[link]\nsource = 'none'\n", {"link.source": "true"}),
    ("band = [0, 1e4]", "[search]\n", {"search.measure": "band"}),
    ("held_every = 3", "[search]\n", {"search.held_after": 9}),
    ("guard_time = 0.1", "[surface]\n", {"surface.mode": "stepped"}),
    ("pins = [0, 1]", "[surface]\nmode = 'stepped'\n", {"surface.mode": "timed"}),
    ("tiles = 2", "[surface]\nmode = 'stepped'\n", {"surface.driver": "openris"}),
    ("pulse_phase = 0.5", "[radio]\n", {"radio.time_source": "external"}),
]


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        action()
    return [str(warning.message) for warning in caught if "does not use" in str(warning.message)]


@pytest.mark.parametrize(("line", "rest", "cure"), DEAD, ids=[row[0] for row in DEAD])
def test_a_dead_key_in_a_file_is_named_whatever_the_run(tmp_path, line, rest, cure):
    (tmp_path / "s.toml").write_text("[training]\n" * ("[training]" not in rest) + rest + line)
    scenario = irsofdma.load_scenario(tmp_path / "s.toml")
    (message,) = said(lambda: warn_of_unused(Run(scenario, [])))
    assert f".{line.split()[0]} (" in message
    assert not said(lambda: warn_of_unused(Run(scenario.changed(cure), [], also=cure)))


def test_a_dead_key_at_its_default_is_named_only_if_it_is_given(tmp_path):
    (tmp_path / "s.toml").write_text("[training]\n[surface]\ntiles = 1")
    scenario = irsofdma.load_scenario(tmp_path / "s.toml")
    assert not said(lambda: warn_of_unused(Run(scenario, [])))
    assert said(lambda: warn_of_unused(Run(scenario.changed({"surface.tiles": 1}), [])))


@pytest.mark.parametrize("preset", PRESETS)
def test_no_command_names_a_presets_key(preset):
    assert not said(lambda: warn_of_unused(Run(irsofdma.load_scenario(preset), [])))


def test_one_line_names_them_all_and_json_stays_alone(capfd):
    changes = "--set radio.tx_gain=3 --set radio.tx_antenna=A --set estimator.user_taps=2"
    assert main(f"simulate closed-loop --frames 2 --json {changes}".split()) == 0
    printed = capfd.readouterr()
    assert json.loads(printed.out)["frames"] == 2
    assert printed.err == (
        "irsofdma: this run does not use estimator.user_taps (the method ls has no model of the users' "
        "links); radio.tx_gain, radio.tx_antenna (only for a radio that sends)\n"
    )


def test_python_names_a_change_and_points_at_the_caller(tmp_path):
    changes = {"simulation.frames": 2, "radio.rx_gain": 3, "estimator.user_taps": 2}
    scenario = irsofdma.load_scenario("radio-timed").changed(changes)
    with pytest.warns(UserWarning, match="does not use estimator.user_taps .*; radio.rx_gain") as first:
        irsofdma.simulate(scenario, record=tmp_path / "r")
    with pytest.warns(UserWarning, match=r"does not use estimator.user_taps \([^;]*$") as second:
        irsofdma.estimate_recording(scenario, tmp_path / "r.sigmf-meta")
    assert first[0].filename == second[0].filename == __file__


def test_a_sweep_names_only_what_no_point_uses():
    scenario = irsofdma.load_scenario("paper-siuce", {"estimator.user_taps": 2})
    for methods, named in ((["ls", "joint"], 0), (["joint", "ls"], 0), (["ls"], 1)):
        vary = {"estimator.method": methods}
        assert len(said(lambda: irsofdma.sweep(scenario, vary, 2, workers=1))) == named  # noqa: B023


def own_method(design, received, noise_var):
    return irsofdma.estimate(design, received, noise_var=noise_var)


@pytest.mark.parametrize(
    ("estimator", "named"),
    [({}, True), ({"estimator.noise_var": [1e-9]}, False), ({"estimator.method": [own_method]}, False)],
)
def test_a_sweep_of_samples_uses_the_level_if_the_estimator_has_a_scale(estimator, named):
    vary = {"impairments.phase_noise": [0.001], "training.power": [2]} | estimator
    messages = said(lambda: irsofdma.sweep("paper-siuce", vary, 2, workers=1))
    expected = "this run does not use training.power (the noise is scaled with the signal)"
    assert messages == [expected] * named


def test_a_sweep_that_does_not_step_the_surface_says_so():
    scenario = irsofdma.load_scenario("radio-stepped", {"impairments": None})
    (message,) = said(lambda: irsofdma.sweep(scenario, {"simulation.snr_db": [9]}, 2, workers=1))
    assert "takes the surface as timed" in message


def test_an_option_that_replaces_a_key_says_so(tmp_path, capsys):
    out = tmp_path / "x.npz"
    assert (
        main(f"dataset paper-siuce --frames 2 --snr-range 0 9 --set simulation.snr_db=3 -o {out}".split())
        == 0
    )
    assert "simulation.snr_db (--snr-range replaces it)" in capsys.readouterr().err
    changes = "--set simulation.seed=1 --vary simulation.seed=2 --set simulation.frames=9"
    assert main(f"sweep paper-siuce --trials 2 --workers 1 {changes} -o {tmp_path}".split()) == 0
    errors = capsys.readouterr().err
    assert "replaces what --set gives for simulation.seed" in errors and "simulation.frames (" in errors
