"""The physical models in scenario files, flowgraphs and sweeps."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from gnuradio import irsofdma

STREET = Path(__file__).parents[2] / "examples" / "sionna" / "street.npz"
CHANNELS = {
    "geometric": 'model = "geometric"\npanel = [8, 8]\nuser_distance = [3, 6]',
    "moving": 'model = "geometric"\npanel = [4, 4]\nvelocity = [0, 30, 0]\ncoherence_frames = 0',
    "paths": 'model = "paths"\nfile = "street.npz"\nusers = [2, 3]',
    "tdl": 'model = "tdl"\nirs_profile = "TDL-E"\nuser_profile = [[0, 0, 1], [4e-8, -6]]',
}


@pytest.fixture(params=CHANNELS)
def scenario(request, tmp_path):
    shutil.copy(STREET, tmp_path)
    (tmp_path / "s.toml").write_text(
        "[training]\nfft_len = 32\ncp_len = 8\nnum_taps = 8\nnum_subsurfaces = 4\nnum_users = 2\n"
        "[frame]\nsample_rate = 5e6\n[simulation]\nframes = 6\nsnr_db = 100\nseed = 4\n"
        f"[channel]\n{CHANNELS[request.param]}\n"
    )
    return irsofdma.load_scenario(tmp_path / "s.toml")


def test_a_flowgraph_measures_the_models_draws(scenario, tmp_path):
    irsofdma.simulate(scenario, tmp_path / "h.npz")
    wanted = scenario.channel.draw(scenario.design, 6, seed=4)
    assert scenario.channel.sample_rate == 5e6 and not np.allclose(wanted[0], wanted[1], atol=1e-3)
    assert np.allclose(np.load(tmp_path / "h.npz")["channels"], wanted, atol=1e-4)


def test_a_sweep_gains_what_the_snr_gains(scenario):
    low, high = irsofdma.sweep(scenario, {"simulation.snr_db": [20, 40]}, 40, workers=1)
    assert low["mean_db"] - high["mean_db"] == pytest.approx(20, abs=0.5)
