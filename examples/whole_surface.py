"""Plot the steering loss against the slots, and the panel's phases: whole_surface.py PICTURE.png [DROPS]."""

import sys
import warnings

import numpy as np
from gnuradio import irsofdma
from matplotlib.figure import Figure

DROPS, SLOTS = int(sys.argv[2]) if len(sys.argv) > 2 else 25, (9, 13, 17, 32, 64, 128)
CARRIERS = [*range(-26, 0), *range(1, 27)]
TO_CARRIERS = np.exp(-2j * np.pi * np.outer(CARRIERS, range(8)) / 64)
GROUPS = irsofdma.Panel(16, 16, 16).groups.ravel()
ROOM = {"room": (8, 6, 3), "carrier": 5.5e9, "sample_rate": 20e6}
CASES = {
    "users 2 to 5 m away": {},
    "users 20 to 50 m away": {"user_distance": (20, 50)},
    "near, 20° phase errors, 5% dead": {"phase_error_deg": 20, "dead_fraction": 0.05},
    "a room": ROOM,
    "a room, line of sight blocked": {**ROOM, "user_blockage_db": 20},
}


def steer(channels):
    """Return (drops, K, M): the θ that is best for each user alone, on the used carriers."""
    return irsofdma.beamform((np.linalg.qr(TO_CARRIERS, "r") @ channels)[:, :, None])


def power_db(channels, theta):
    taps = channels[..., 0] + (channels[..., 1:] @ theta[..., None])[..., 0]
    return 10 * np.log10((np.abs(taps @ TO_CARRIERS.T) ** 2).mean(axis=-1))


warnings.filterwarnings("ignore", ".*train longer")
designs = [
    irsofdma.TrainingDesign(
        64, 16, 8, 256, 4, panel=(16, 16), num_slots=slots, phase_bits=1, occupied_carriers=CARRIERS
    )
    for slots in SLOTS
]
figure = Figure(figsize=(11, 4.4), layout="constrained")
axes = figure.subplot_mosaic("lab;lce", width_ratios=[3, 1, 1])
print(f"{'median loss (90%) in dB':32}{'16 groups':>12}", *(f"{slots:6} slots" for slots in SLOTS))
for name, options in CASES.items():
    model = irsofdma.GeometricChannel(**options)
    truth = model.draw(designs[0], DROPS)
    grouped = np.concatenate([truth[..., :1], truth[..., 1:] @ (GROUPS[:, None] == range(16))], axis=-1)
    thetas = [steer(truth), steer(grouped)[..., GROUPS]]
    for design in designs:
        received = irsofdma.receive(design, truth, model.noise_var(design, snr_db=20))
        thetas.append(steer(irsofdma.estimate(design, received, "sparse").channels))
    best, *others = (power_db(truth, theta).ravel() for theta in thetas)
    median, most = np.percentile(best - others, [50, 90], axis=1)
    print(f"{name:32}", *(f"{a:5.1f} ({b:4.1f})" for a, b in zip(median, most, strict=True)))
    colour = axes["l"].plot(SLOTS, median[1:], "o-", label=name)[0].get_color()
    axes["l"].plot(SLOTS, most[1:], ":", color=colour)
    axes["l"].plot(17, median[0], "s", color=colour)
    if not options:
        shown = {
            "a": "true channel",
            "b": "16 groups, 17 slots",
            "c": "sparse, 17 slots",
            "e": "sparse, 32 slots",
        }
        for (key, title), index in zip(shown.items(), (0, 1, 4, 5), strict=True):
            phases = np.angle(thetas[index][0, 0], deg=True).reshape(16, 16)
            image = axes[key].imshow(phases, cmap="twilight", vmin=-180, vmax=180)
            axes[key].set(title=title, xticks=[], yticks=[])
axes["l"].set(xlabel="training slots", ylabel="loss of received power (dB)", xscale="log", ylim=0)
axes["l"].set_xticks(SLOTS, map(str, SLOTS))
axes["l"].minorticks_off()
axes["l"].set_title("Lines: median of sparse. Dots: 90% of users. Squares: 16 groups", fontsize="medium")
axes["l"].grid(alpha=0.3)
axes["l"].legend()
figure.colorbar(image, ax=[axes["b"], axes["e"]], label="phase chosen for one near user (degrees)")
figure.savefig(sys.argv[1], dpi=100)
