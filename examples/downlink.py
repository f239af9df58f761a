"""The downlink, read as an uplink with the roles exchanged.

Each of the access point's antennas sends pilots as a "user", and each handset is a receiving "antenna". What
the transmitters share is now the surface-to-handset link, so the access point must see the surface in line of
sight. A handset estimates alone; `joint` over all handsets is possible only if they feed their pilots back.
"""

import numpy as np
from gnuradio import irsofdma

TRANSMIT_ANTENNAS, HANDSETS = 6, 3

design = irsofdma.TrainingDesign(num_users=TRANSMIT_ANTENNAS)
model = irsofdma.ChannelModel()
channels = model.draw(design, 20, num_antennas=HANDSETS)
noise_var = model.noise_var(design, snr_db=20)  # the paper's SNR; per sample it is 16 times lower
received = irsofdma.receive(design, channels, noise_var)

alone = [irsofdma.estimate(design, received[:, h], "joint", noise_var).channels for h in range(HANDSETS)]
pooled = irsofdma.estimate(design, received, "joint", noise_var, num_antennas=HANDSETS).channels
for name, estimate in (("each handset alone", np.stack(alone, axis=1)), ("pilots fed back", pooled)):
    print(f"{name}: NMSE {10 * np.log10(irsofdma.relative_error(estimate, channels).mean()):.1f} dB")
