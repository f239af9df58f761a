"""Measure through a stepped board, then steer it. Here the board is the fake, behind the emulator."""

from contextlib import closing

import numpy as np
from gnuradio import irsofdma
from gnuradio.irsofdma.surfaces.fakes import FakeOpenSourceRIS

scenario = irsofdma.load_scenario("radio-stepped").changed({"simulation.frames": 1})
irsofdma.simulate(scenario, "sweep.npz")  # in the lab: irsofdma receive radio-stepped ... -o sweep.npz
measured = np.load("sweep.npz")
theta = irsofdma.beamform(measured["channels"][measured["valid"]][-1], design=scenario.design)

with closing(FakeOpenSourceRIS()) as board, irsofdma.OpenSourceRIS(scenario.design, board.port) as surface:
    surface.set(theta)
    print("\n".join("".join(".#"[cell] for cell in row) for row in board.cells))
