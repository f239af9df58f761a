"""The power that a panel passes on, against its cells: power_against_cells.py PICTURE.png [DROPS].

N cells whose waves arrive in phase give N² times the power of one. With random phases they give N times.
"""

import sys
from pathlib import Path

import numpy as np
from gnuradio import irsofdma
from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_name("street.toml")
# The user stands 10 m away, and nothing but the surface's path reaches the access point.
PLACE = {"channel.user_distance": 10, "channel.direct_blockage_db": 200}


def powers_dbm(scenario, drops):
    """Return the mean received power under each way of choosing θ."""
    design, model = scenario.design, scenario.channel
    truth, noise_var = model.draw(design, drops), model.noise_var(design, scenario.budget)
    estimate = irsofdma.estimate(design, irsofdma.receive(design, truth, noise_var), "sparse", noise_var)
    thetas = {
        "any phase, true channel": irsofdma.beamform(truth),
        "one bit, true channel": irsofdma.beamform(truth, design=design),
        "one bit, estimated channel": irsofdma.beamform(estimate.channels, design=design),
    }
    gains = {}
    for label, theta in thetas.items():
        taps = truth[..., 0] + np.einsum("dklm,dm->dkl", truth[..., 1:], theta)
        gains[label] = np.sum(np.abs(taps) ** 2) / drops
    gains["random phases"] = np.sum(np.abs(truth) ** 2) / drops  # on average, the cells' powers add
    return {label: scenario.budget.tx_power_dbm + 10 * np.log10(gain) for label, gain in gains.items()}


def main(picture, drops=40, sides=(4, 6, 8, 12, 16, 24, 32), changes=PLACE):
    street = irsofdma.load_scenario(SCENARIO).changed(changes)
    points = [powers_dbm(street.changed({"training.panel": [side, side]}), int(drops)) for side in sides]
    cells, powers = np.square(sides), {label: [point[label] for point in points] for label in points[0]}

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="Cells N", ylabel="Received power (dBm)")
    print(f"{'cells':26}", *(f"{count:6}" for count in cells))
    for label, values in powers.items():
        axes.semilogx(cells, values, "x--" if "estimated" in label else "o-", label=label)
        print(f"{label:26}", *(f"{value:6.1f}" for value in values))
    first = points[0]["any phase, true channel"]
    axes.plot(cells, first + 20 * np.log10(cells / cells[0]), "k:", label="growth with N²")
    axes.axhline(street.budget.noise_dbm, color="0.5", linestyle="--", label="the receiver's noise")
    axes.set_xticks(cells, map(str, cells))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(picture, dpi=100)
    return powers


if __name__ == "__main__":
    main(*sys.argv[1:3]) if len(sys.argv) > 1 else sys.exit(__doc__)
