"""Plot the three methods against the Cramér–Rao bound: compare_methods.py PICTURE.png [TRIALS]."""

import sys

import numpy as np
from gnuradio import irsofdma
from matplotlib.figure import Figure

path, trials = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 100
snrs, model = np.arange(0, 41, 10), irsofdma.ChannelModel()
figure = Figure(figsize=(10, 4.2), layout="constrained")
for place, (users, allocation) in enumerate([(4, "equispaced"), (7, "optimized")], 1):
    axes = figure.add_subplot(
        1, 2, place, title=f"K={users}, {allocation}", xlabel="SNR (dB)", ylabel="NMSE (dB)"
    )
    design = irsofdma.TrainingDesign(num_users=users, allocation=allocation)
    channels = model.draw(design, trials)
    noises = np.array([model.noise_var(design, snr) for snr in snrs])
    for method in ("ls", "mmse", "joint"):
        results = [
            irsofdma.estimate(design, irsofdma.receive(design, channels, n), method, n) for n in noises
        ]
        errors = [irsofdma.relative_error(result.channels, channels).mean() for result in results]
        axes.plot(snrs, 10 * np.log10(errors), "o-", label=method)
    bound = irsofdma.cramer_rao_bound(design, channels, 1.0) / (np.abs(channels) ** 2).sum(axis=(2, 3))
    axes.plot(snrs, 10 * np.log10(bound.mean() * noises), "k--", label="Cramér–Rao bound (unbiased)")
    axes.grid(alpha=0.3)
    axes.legend()
figure.savefig(path, dpi=100)
