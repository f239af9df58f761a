"""Designs of full rank that are of no use."""

import warnings

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.scenarios.scenario import PRESETS

CARRIERS = [c for c in range(-26, 27) if c]
WIFI = {"fft_len": 64, "cp_len": 16, "num_taps": 16, "num_subsurfaces": 10, "occupied_carriers": CARRIERS}


def nmse_db(design):
    model = irsofdma.ChannelModel(normalize=True)
    channels = model.draw(design, 100)
    estimate = irsofdma.estimate(design, irsofdma.receive(design, channels, 0.01)).channels
    return 10 * np.log10(irsofdma.response_error(design, estimate, channels).mean())


@pytest.mark.parametrize(
    ("poor", "key", "value"),
    [
        (WIFI, "allocation", "permuted"),
        (WIFI | {"num_users": 8}, "allocation", "permuted"),
        ({"allocation": "adjacent"}, "allocation", "auto"),
        ({"pattern": "random"}, "pattern", "dft"),
    ],
)
def test_the_named_choice_gains_what_the_warning_says(poor, key, value):
    with pytest.warns(UserWarning, match=f'{key}="{value}"') as caught:
        design = irsofdma.TrainingDesign(**poor)
    assert len(caught) == 1 and caught[0].filename == __file__
    words = str(caught[0].message).split()
    said = float(words[words.index("about" if "about" in words else "squares") + 1])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        better = irsofdma.TrainingDesign(**poor | {key: value})
    assert nmse_db(design) - nmse_db(better) == pytest.approx(said, abs=3)


@pytest.mark.filterwarnings("error")
def test_presets_and_the_papers_loads_get_no_warning():
    assert all(irsofdma.load_scenario(name).design for name in PRESETS)
    assert all(irsofdma.TrainingDesign(num_users=users) for users in range(1, 11))


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize(
    ("words", "count"),
    [
        ("simulate --frames 2", 1),
        ("design", 1),
        ("simulate --frames 2 --set training.allocation=auto", 0),
        ("sweep --trials 2 --workers 1 --vary simulation.snr_db=0,10", 1),
        ("sweep --trials 2 --workers 1 --vary training.allocation=adjacent,auto", 1),
        ("sweep --trials 2 --workers 1 --vary training.allocation=auto", 0),
    ],
)
def test_commands_warn_once_and_only_of_a_design_that_runs(tmp_path, monkeypatch, capsys, words, count):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "poor.toml").write_text('[training]\nallocation="adjacent"\n')
    command, *flags = words.split()
    assert main([command, "poor.toml", *flags]) == 0
    assert capsys.readouterr().err.count("noisier") == count
