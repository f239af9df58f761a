"""Changing a scenario's keys, to arrays above all."""

import json

import numpy as np
import pytest
from gnuradio import irsofdma

BASE = irsofdma.load_scenario("paper-siuce").changed({"training.pattern": "auto"})
DFT = irsofdma.TrainingDesign().reflections
PAIRS = {
    "pattern": (DFT, -DFT),
    "allocation": (np.arange(16) % 4, (np.arange(16) + 1) % 4),
    "states": (np.array([1, -1]), np.array([1, 1j, -1, -1j])),
    "occupied_carriers": (np.arange(-8, 8), np.arange(-6, 6)),
}


@pytest.mark.parametrize("key", PAIRS)
@pytest.mark.parametrize("form", [np.array, list, np.ndarray.tolist])
def test_an_array_replaces_an_array(key, form):
    scenario = BASE.changed({"training.num_users": 2}) if key == "occupied_carriers" else BASE
    for value in (*PAIRS[key], PAIRS[key][0]):
        wanted = irsofdma.TrainingDesign(**{**scenario.tables["training"], key: value})
        scenario = scenario.changed({f"training.{key}": form(value)})
        for name in ("tones", "reflections", "bins"):
            assert np.array_equal(getattr(scenario.design, name), getattr(wanted, name))
        assert scenario.changed({"simulation.seed": 1}).design is scenario.design
        assert scenario.changed({f"training.{key}": form(value)}).design is scenario.design


def test_an_array_changed_in_place_counts_as_new():
    pattern = DFT.copy()
    first = BASE.changed({"training.pattern": pattern})
    pattern *= -1
    assert np.allclose(first.changed({"training.pattern": pattern}).design.reflections, -DFT)
    assert np.allclose(first.changed({"training.power": 2}).design.reflections, DFT)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("channel.user_gain_db", np.arange(4.0)),
        ("impairments.user_delays", np.arange(4) / 8),
        ("impairments.user_offsets", np.arange(4) / 100),
        ("impairments.lost_samples", np.array([[100, 3], [900, 5]])),
    ],
)
def test_arrays_in_other_tables(key, value):
    table, name = key.split(".")
    scenario = BASE.changed({key: value}).changed({key: 2 * value})
    assert np.array_equal(getattr(getattr(scenario, table), name), 2 * value)


def test_a_sweep_takes_arrays_and_records_every_digit(tmp_path):
    patterns = [DFT * np.exp(1e-10j), DFT * np.exp(2e-10j)]  # numpy prints these alike
    for pattern in patterns:
        scenario = BASE.changed({"training.pattern": pattern})
        rows = irsofdma.sweep(scenario, {"training.allocation": PAIRS["allocation"]}, 4, tmp_path, workers=1)
        recorded = json.loads(rows[0]["scenario"])["training"]["pattern"]
        assert np.array_equal(np.vectorize(complex)(recorded), pattern)
    assert len(list((tmp_path / "points").iterdir())) == 4


def test_choosing_a_model_by_name(tmp_path):
    np.savez(tmp_path / "h.npz", channels=np.ones((2, 4, 4, 9)))
    assert BASE.changed({"channel.model": "Paper"}).channel == BASE.channel
    stored = BASE.changed({"channel.model": "stored", "channel.file": tmp_path / "h.npz"})
    assert stored.channel_file == tmp_path / "h.npz" and (stored.channel.channels == 1).all()
    assert stored.changed({"channel.model": "paper"}).channel == irsofdma.ChannelModel()
    with pytest.raises(ValueError, match="needs the key 'file'"):
        BASE.changed({"channel.model": "stored"})


@pytest.mark.parametrize("model", ['"os:system"', '"numpy.random"', "3", "{draw = 1}", "[1]"])
def test_a_file_can_name_only_a_listed_model(tmp_path, model):
    (tmp_path / "s.toml").write_text(f"[training]\n[channel]\nmodel = {model}\n")
    with pytest.raises(ValueError, match="choices are paper, stored"):
        irsofdma.load_scenario(tmp_path / "s.toml")
