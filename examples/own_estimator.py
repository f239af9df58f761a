"""Compare an estimator of your own with the built-in ones: own_estimator.py FOLDER [TRIALS].

The command line can use it too:

    irsofdma sweep paper-siuce --known-noise --vary estimator.method=ls,examples/own_estimator.py:shrunk
"""

import sys

import numpy as np
from gnuradio import irsofdma


def shrunk(design, received, noise_var):
    """Least squares, with each tap pulled towards zero by the share of its power that is noise.

    `received` is (frames, slots, N), and the result is (frames, K, L, M + 1). Where the noise is neither
    given nor measurable, this is plain least squares.
    """
    plain = irsofdma.estimate(design, received, "ls", noise_var)
    error = np.nan_to_num(plain.error_variance)[..., None, None] / np.prod(design.channel_shape[1:])
    channels = plain.channels.copy()
    for part in (channels[..., :1], channels[..., 1:]):  # the direct channel has a power of its own
        power = np.mean(np.abs(part) ** 2, axis=-1, keepdims=True)
        part *= np.maximum(1 - error / power, 0)
    return channels


if __name__ == "__main__":
    folder, trials = sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 500
    vary = {"simulation.snr_db": range(-5, 21, 5), "estimator.method": ["ls", "mmse", shrunk]}
    for row in irsofdma.sweep("paper-siuce", vary, trials, folder, known_noise=True):
        print(f"{row['simulation.snr_db']:3} dB  {row['estimator.method']:7} NMSE {row['mean_db']:6.2f} dB")
