"""Sub-surfaces that never rise above the noise."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.channel.emulator import Emulator


def run(preset, changes):
    scenario = irsofdma.load_scenario(preset).changed({"simulation.frames": 20} | changes)
    return irsofdma.simulate(scenario).estimator.summary


def stick(monkeypatch, pins):
    reflect = Emulator.reflect

    def stuck(self, starts, thetas):
        thetas = np.array(thetas)
        thetas[:, pins] = 1
        reflect(self, starts, thetas)

    monkeypatch.setattr(Emulator, "reflect", stuck)


@pytest.mark.parametrize("snr_db", [20, 35])
@pytest.mark.parametrize("pins", [[5], list(range(8, 15))])
def test_pins_that_never_switch_are_named(monkeypatch, snr_db, pins):
    stick(monkeypatch, pins)
    summary = run("radio-timed", {"simulation.snr_db": snr_db})
    assert summary.silent_subsurfaces() == pins
    assert f"{pins[-1]} (counting from 0) never rose" in summary.complaints()[-1]


def test_a_cable_gets_one_line(monkeypatch):
    stick(monkeypatch, slice(None))
    assert sum("no surface is seen" in line for line in run("radio-timed", {}).complaints()) == 1


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("paper-siuce", {}),
        ("paper-seuce", {}),
        ("closed-loop", {}),
        ("radio-timed", {}),
        ("radio-timed", {"simulation.snr_db": 20}),
        ("radio-timed", {"simulation.snr_db": 20, "estimator.method": "mmse"}),
        ("radio-timed", {"training.pattern": "on_off", "training.phase_bits": None}),
        ("radio-stepped", {"simulation.frames": 1}),
    ],
)
def test_a_sound_surface_raises_no_alarm(preset, changes):
    assert run(preset, changes).silent_subsurfaces() == []
