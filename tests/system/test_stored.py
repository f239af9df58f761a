"""What was stored in each format version still opens. The files in `stored/` are never made again."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import irsofdma

import air

V1 = Path(__file__).parents[1] / "stored" / "v1"
SCENARIO = irsofdma.load_scenario(V1 / "scenario.toml")


def test_the_scenario_gives_the_stored_design_and_waveform():
    design, stored = irsofdma.TrainingDesign.load(V1 / "design.npz"), np.load(V1 / "waveform.npz")
    np.testing.assert_allclose(design.pilots, SCENARIO.design.pilots, atol=1e-9)
    for now, name in zip(air.waveform(SCENARIO.frame), ("samples", "theta", "theta_start"), strict=True):
        np.testing.assert_allclose(now, stored[name], atol=1e-6)


def estimated(name):
    meta = V1 / f"{name}.sigmf-meta"
    runs = list(irsofdma.estimate_recording(meta, meta))
    return {key: np.concatenate([run[key] for run in runs]) for key in runs[0]}


@pytest.mark.parametrize(("name", "file"), [("timed", "estimates.npz"), ("stepped", "stepped_estimates.npz")])
def test_recordings_give_the_stored_estimates_again(name, file):
    now, stored = estimated(name), dict(np.load(V1 / file))
    # Where the taps lie is the receiver's choice, so the responses count. Their noise is -30 dB.
    channels = irsofdma.StoredChannels.load(V1 / file).channels
    assert irsofdma.aligned_error(SCENARIO.design, now["channels"], channels).max() < 10 ** (-45 / 10)
    for arrays in (now, stored):
        arrays["delay"] = arrays["delay"] + arrays.pop("frame_start")[:, None]
    for key in stored.keys() - {"format", "format_version", "version", "channels"}:
        margins = {"delay": 0.05, "drift": 1e-4, "frequency_offset": 1e-6, "prediction_error_db": 0.3}
        relative = 1e-3 * (stored[key].dtype.kind == "f" and key != "delay")
        np.testing.assert_allclose(now[key], stored[key], relative, margins.get(key, 0), err_msg=key)


def test_the_two_recordings_show_one_channel():
    """Each has its own noise, so they agree only to about -31 dB."""
    timed, stepped = (estimated(name)["channels"][:1] for name in ("timed", "stepped"))
    assert air.decibels(irsofdma.aligned_error(SCENARIO.design, stepped, timed)) < -30
