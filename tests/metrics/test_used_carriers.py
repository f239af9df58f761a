"""With empty carriers, every score is that of the response on the used ones."""

import json
import re

import numpy as np
import pytest
from gnuradio import gr, irsofdma
from gnuradio.irsofdma.cli import main

CARRIERS = [c for c in range(-26, 27) if c]
TRAINING = f"[training]\nfft_len=64\ncp_len=16\nnum_taps=13\nnum_users=2\noccupied_carriers={CARRIERS}\n"


def test_the_error_is_that_of_the_fft_on_the_used_carriers():
    design = irsofdma.TrainingDesign(64, 16, 13, 8, 2, occupied_carriers=CARRIERS)
    pair = irsofdma.ChannelModel().draw(design, 2)
    responses = np.fft.fft(pair, 64, axis=-2)[:, :, CARRIERS]
    assert np.allclose(irsofdma.response_error(design, *pair), irsofdma.relative_error(*responses))
    full = irsofdma.TrainingDesign(64, 16, 13, 8, 2)
    assert np.array_equal(irsofdma.response_error(full, *pair), irsofdma.relative_error(*pair))
    with pytest.raises(ValueError, match="4 taps"):
        irsofdma.response_error(irsofdma.TrainingDesign(), *pair)


def test_commands_agree_with_each_other_and_with_theory(tmp_path, capsys):
    file = tmp_path / "guard.toml"
    file.write_text(TRAINING + "[simulation]\nframes=300\n")
    (row,) = irsofdma.sweep(file, {"simulation.snr_db": [20]}, workers=1)
    assert row["mean_db"] == pytest.approx(row["theory_db"], abs=0.15) and row["scored_on"] == "used carriers"
    assert main(["simulate", str(file), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["nmse_db"] == pytest.approx(row["mean_db"], abs=0.15)
    assert result["tap_error_db"] == pytest.approx(result["theory_tap_error_db"], abs=0.15)
    assert main(["simulate", str(file)]) == 0
    assert "52 used carriers" in capsys.readouterr().out


def test_design_scores_the_used_carriers(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("gnuradio.irsofdma.cli.design.rank_choices", lambda scenario: [])
    file = tmp_path / "guard.toml"
    file.write_text(TRAINING)
    (row,) = irsofdma.sweep(file, {"simulation.snr_db": [20]}, workers=1)
    assert main(["design", str(file)]) == 0
    text = capsys.readouterr().out
    assert float(re.search(r"median NMSE (\S+)", text)[1]) == pytest.approx(row["median_db"], abs=0.2)
    assert "52 used carriers" in text


@pytest.mark.parametrize("preamble", [False, True])
def test_a_meter_learns_the_design_from_its_sender(preamble):
    design = irsofdma.TrainingDesign(64, 16, 13, 8, 1, occupied_carriers=CARRIERS, pilot_phases="low_peak")
    frame, graph = irsofdma.FrameFormat(design, preamble=preamble), gr.top_block()
    emulator = irsofdma.channel_emulator(frame, irsofdma.ChannelModel(normalize=True), 35)
    estimator = irsofdma.siuce_estimator(frame)
    graph.connect(
        irsofdma.pilot_inserter(frame, 0, 10), irsofdma.reflection_scheduler(frame), emulator, estimator
    )
    bare, told = meters = irsofdma.error_meter(False), irsofdma.error_meter(False, frame)
    for meter in meters:
        graph.msg_connect(emulator, "truth", meter, "truth")
        graph.msg_connect(estimator, "estimates", meter, "estimates")
    irsofdma.run(graph)
    assert bare.nmse_db == pytest.approx(told.nmse_db) and bare.nmse_db < -20
