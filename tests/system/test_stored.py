"""What was stored in each format version still opens. The files in `stored/` are never made again."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.frame.reports import concatenate

import air

V1 = Path(__file__).parents[1] / "stored" / "v1"
SCENARIO = irsofdma.load_scenario(V1 / "scenario.toml")


def test_the_scenario_gives_the_stored_design_and_waveform():
    design, stored = irsofdma.TrainingDesign.load(V1 / "design.npz"), np.load(V1 / "waveform.npz")
    np.testing.assert_allclose(design.pilots, SCENARIO.design.pilots, atol=1e-9)
    for now, name in zip(air.waveform(SCENARIO.frame), ("samples", "theta", "theta_start"), strict=True):
        np.testing.assert_allclose(now, stored[name], atol=1e-6)


@pytest.mark.parametrize(("name", "frames"), [("timed", 2), ("stepped", 1)])
def test_recordings_agree_with_the_stored_estimates(name, frames):
    meta, stored = V1 / f"{name}.sigmf-meta", irsofdma.StoredChannels.load(V1 / "estimates.npz").channels
    channels = concatenate(list(irsofdma.estimate_recording(meta, meta)))["channels"]
    assert air.decibels(irsofdma.aligned_error(SCENARIO.design, channels, stored[:frames])) < -25
