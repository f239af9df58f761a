"""Plot the steering loss against the readings for every search: search_by_power.py PICTURE.png [DROPS]."""

import sys
import warnings

import numpy as np
from gnuradio import irsofdma
from matplotlib.figure import Figure

DROPS, READINGS = int(sys.argv[2]) if len(sys.argv) > 2 else 25, (32, 48, 64, 96, 128, 192, 256, 512)
METHODS = ("wavefront", "follow", "greedy", "codebook", "sample_mean")
ROOM = {"room": (8, 6, 3), "carrier": 5.5e9, "sample_rate": 20e6}
SCENES = {"outdoors": {}, "a room": ROOM, "a room, line of sight blocked": {**ROOM, "user_blockage_db": 20}}
TONES = [tone for tone in range(-24, 25, 4) if tone]
NOISE_VAR = 0.013  # on each tone, where random patterns give a mean power of 1
design = irsofdma.TrainingDesign(
    64, 16, 8, 256, 1, panel=(16, 16), num_slots=17, phase_bits=1, occupied_carriers=TONES
)


def losses(method, taps, seed):
    """Return the loss in dB after each number of READINGS."""
    response, rng = np.fft.fft(taps[0], 64, axis=0)[TONES], np.random.default_rng(seed)
    search, kept = irsofdma.SurfaceSearch((16, 16), method, phase_bits=1, seed=seed), []
    for count in range(1, READINGS[-1] + 1):
        noise = rng.normal(size=(len(TONES), 2)) @ [1, 1j] * np.sqrt(NOISE_VAR / 2)
        search.tell(np.abs(response @ np.r_[1, search.ask()] + noise) ** 2)
        if count in READINGS:
            kept.append(search.best)
    patterns = np.array([irsofdma.beamform(taps, design=design), *kept])
    best, *found = np.mean(np.abs(response[:, 0] + patterns @ response[:, 1:].T) ** 2, axis=1)
    return 10 * np.log10(best / found)


warnings.filterwarnings("ignore", ".*searching again")
figure = Figure(figsize=(11, 3.8), layout="constrained")
for axes, (scene, options) in zip(figure.subplots(1, 3, sharey=True), SCENES.items(), strict=True):
    print(f"{scene + ': median loss in dB after':56}", *(f"{count:5}" for count in READINGS))
    drops = irsofdma.GeometricChannel(**options).draw(design, DROPS)
    for method in METHODS:
        median = np.median([losses(method, taps, seed) for seed, taps in enumerate(drops)], axis=0)
        print(f"  {method:54}", *(f"{loss:5.1f}" for loss in median))
        axes.plot(READINGS, median, "o-", label=method)
    axes.set(title=scene, xlabel="readings", xscale="log", ylim=(0, 16))
    axes.set_xticks(READINGS, map(str, READINGS))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
figure.axes[0].set_ylabel("median loss of received power (dB)")
figure.axes[-1].legend()
figure.savefig(sys.argv[1], dpi=100)
