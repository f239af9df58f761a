"""What people type on a first try works as they meant it, or is answered with the key's name."""

import json

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.cli.support.ranges import stepped_values

CARRIERS = [*range(-26, 0), *range(1, 27)]


@pytest.mark.parametrize(
    "carriers",
    [
        "-26..-1, 1..26",
        "[−26:−1 1:26]",
        "-26 to -1; 1 TO 26",
        ["-26..-2", -1, "1 .. 26"],
        [range(-26, -3), range(-3, 0), range(1, 27)],
    ],
)
def test_carriers_as_ranges(carriers):
    design = irsofdma.TrainingDesign(64, occupied_carriers=carriers)
    assert design.bins.tolist() == [carrier % 64 for carrier in CARRIERS]


@pytest.mark.parametrize("carriers", [52, 64, "26..1", "1..999999999", "all", "", "1..5, 3..9", "1:2:9"])
def test_other_carriers_are_refused_by_name(carriers):
    with pytest.raises(ValueError, match=r"^occupied_carriers="):
        irsofdma.TrainingDesign(64, occupied_carriers=carriers)


@pytest.mark.parametrize(
    ("text", "values"),
    [("0:40:10", range(0, 41, 10)), ("0:5:40", range(0, 41, 5)), ("20:-10:0", [20, 10, 0]), ("5:5:10", [5])],
)
@pytest.mark.filterwarnings("ignore:.*is read as")
def test_ranges_in_either_order(text, values):
    assert stepped_values(text, 100) == list(values)


def test_a_range_that_reads_both_ways_says_which_was_taken():
    with pytest.warns(UserWarning, match="write -10:10:5"):
        assert stepped_values("-10:5:10", 100) == [-10, 0]


def simulate(capfd, scenario, *changes):
    status = main(["simulate", scenario, "--frames", "3", "--json", *(f"--set={entry}" for entry in changes)])
    output = capfd.readouterr()
    assert status == 0, output.err
    return json.loads(output.out), output.err


@pytest.mark.parametrize(
    ("change", "key"), [("training.cp_len=2", "cp_len=2"), ("channel.num_elements=4",) * 2]
)
@pytest.mark.filterwarnings("default")
def test_doubtful_sizes_run_with_a_warning(capfd, change, key):
    assert key.removeprefix("channel.") in simulate(capfd, "paper-siuce", change)[1]


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ("[training]\nnum_users = 12", "training.fft_len=64"),
        ("[training]\n[Channel]\nmodel = 'papr'", "channel.model=paper"),
        ("[training]\n[Impairments]\ntypo = 1", "impairments="),
    ],
)
def test_a_change_can_mend_a_file(capfd, tmp_path, text, change):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError):
        irsofdma.load_scenario(tmp_path / "s.toml")
    assert simulate(capfd, str(tmp_path / "s.toml"), change)[0]["frames"] == 3


def test_a_table_is_dropped_and_a_misspelt_one_refused():
    assert irsofdma.load_scenario("radio-timed", {"impairments": None}).impairments == irsofdma.Impairments()
    assert irsofdma.load_scenario("closed-loop").changed({"link": None}).link is None
    with pytest.raises(ValueError, match="did you mean 'link'"):
        irsofdma.load_scenario("closed-loop", {"lnk": None})


def test_a_changed_file_is_sought_beside_the_scenario_and_then_in_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    (tmp_path / "study/s.toml").write_text("[training]")
    monkeypatch.chdir(tmp_path)
    channels, change = np.ones((2, 4, 4, 9), complex), {"channel.file": "mine.npz"}
    np.savez("mine.npz", channels=channels)
    for name in ("paper-siuce", "study/s.toml"):
        assert irsofdma.load_scenario(name, change).channel_file.samefile("mine.npz")
    np.savez("study/mine.npz", channels=channels)
    with pytest.warns(UserWarning, match="give its whole path"):
        assert irsofdma.load_scenario("study/s.toml", change).channel_file.samefile("study/mine.npz")
