"""The error of a timed surface beside a stepped one, for both schemes, over ten channels."""

import sys

import numpy as np
from gnuradio import irsofdma

seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
for users in (4, 10):
    for preset in ("radio-timed", "radio-stepped"):
        scenario = irsofdma.load_scenario(preset).changed(
            {"training.num_users": users, "simulation.frames": 1}
        )
        runs = [irsofdma.simulate(scenario.changed({"simulation.seed": seed})) for seed in seeds]
        error = np.mean([10 ** (run.meter.nmse_db / 10) for run in runs])
        print(f"{preset:14} {scenario.design.scheme} {users:2} users {10 * np.log10(error):6.1f} dB")
