"""What late steering costs a moving user: rate_against_delay.py PICTURE.png [FRAMES]."""

import sys
from pathlib import Path

from gnuradio import irsofdma
from matplotlib.figure import Figure

SCENARIO = Path(__file__).with_name("street.toml")
# The user starts 4 m in front of the panel and moves along it, in one walk without end.
WALK = {"channel.user_positions": [[4, -1, 1.5]], "channel.coherence_frames": 0}


def main(picture, frames=30, delays=(1, 5, 10, 15, 20, 30, 40), speeds=(0.7, 1.4, 3)):
    street = irsofdma.load_scenario(SCENARIO).changed(WALK)
    frame_ms = 1e3 * street.frame.frame_len / street.frame.sample_rate
    # The first frames have no decision yet. Skipping them scores every delay on the same stretch of the walk.
    run = {"trials": max(delays) + int(frames), "skip_frames": max(delays), "known_noise": True}
    rates = {}
    for speed in speeds:
        walk = street.changed({"channel.velocity": [0, speed, 0]})
        rows = irsofdma.sweep(walk, {"link.delay_frames": delays}, **run)
        rates[f"{speed} m/s"] = [row["sum_rate"] for row in rows]
    (unsteered,) = irsofdma.sweep(walk, {"link.source": ["random"]}, **run)

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.add_subplot(xlabel="Steering delay (ms)", ylabel="Shannon's rate (bit/s/Hz)")
    print(f"{'delay (ms)':10}", *(f"{delay * frame_ms:6.0f}" for delay in delays))
    for label, values in rates.items():
        axes.plot([delay * frame_ms for delay in delays], values, "o-", label=label)
        print(f"{label:10}", *(f"{rate:6.2f}" for rate in values))
    axes.axhline(unsteered["sum_rate"], color="0.5", linestyle="--", label="random phases")
    print(f"random phases: {unsteered['sum_rate']:.2f}")
    axes.set(xlim=0, ylim=0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(picture, dpi=100)
    return rates


if __name__ == "__main__":
    main(*sys.argv[1:3]) if len(sys.argv) > 1 else sys.exit(__doc__)
