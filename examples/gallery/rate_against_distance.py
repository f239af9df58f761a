"""The rate with and without the surface, against distance: rate_against_distance.py PICTURE.png [DROPS]."""

import sys
import warnings
from pathlib import Path

from gnuradio import irsofdma
from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_name("street.toml")
SOURCES = {
    "true": "steered by the true channel",
    "estimated": "steered by estimates",
    "random": "random phases",
    "none": "no surface",
}


def main(picture, drops=20, distances=(2, 5, 10, 20, 50, 100)):
    warnings.filterwarnings("ignore", ".*train longer")  # the plot shows that far users need more slots
    # The user goes straight out from the panel, at the panel's height.
    vary = {"channel.user_positions": [[[distance, 0, 3]] for distance in distances], "link.source": SOURCES}
    rows = irsofdma.sweep(SCENARIO, vary, int(drops), known_noise=True)
    rates = {source: [row["sum_rate"] for row in rows if row["link.source"] == source] for source in SOURCES}

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="From the surface to the user (m)", ylabel="Shannon's rate (bit/s/Hz)")
    print(f"{'distance (m)':28}", *(f"{distance:6}" for distance in distances))
    for source, label in SOURCES.items():
        axes.semilogx(distances, rates[source], "x--" if source == "estimated" else "o-", label=label)
        print(f"{label:28}", *(f"{rate:6.2f}" for rate in rates[source]))
    axes.set_xticks(distances, map(str, distances))
    axes.minorticks_off()
    axes.set_ylim(0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(picture, dpi=100)
    return rates


if __name__ == "__main__":
    main(*sys.argv[1:3]) if len(sys.argv) > 1 else sys.exit(__doc__)
