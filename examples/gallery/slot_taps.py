"""The first step of every rival here, which turns OFDM pilots into the readings that its paper starts from.

User k's tones in slot t hold y = X F h + noise, where h = d + Q θ(t) are its L taps in that slot. Least
squares finds h. If the user's tones are evenly spaced over all carriers, each tap then has independent noise
of variance σ²/P, and nothing is lost by this step. On other tones the rivals still work, but less well.
"""

import numpy as np


def slot_taps(design, received):
    """Turn (frames, slots, N) symbols into (frames, K, L, slots) taps."""
    if design.scheme != "siuce":
        raise ValueError(f"the scheme is {design.scheme}: use siuce, which gives each user L tones a slot")
    dft = np.fft.fft(np.eye(design.fft_len, design.num_taps), axis=0)
    solvers = np.linalg.pinv(design.pilots[..., None] * dft)  # (K, slots, L, N)
    return np.einsum("ktln,ftn->fklt", solvers, received)


def centred(values):
    """Take out the mean over the last axis, the slots. That removes the direct channel."""
    return values - values.mean(axis=-1, keepdims=True)


def with_direct(design, taps, cascaded):
    """Return (..., L, M + 1) channels from (..., L, M) ones: the direct channel is what they leave over."""
    direct = (taps - cascaded @ design.reflections.T).mean(axis=-1, keepdims=True)
    return np.concatenate([direct, cascaded], axis=-1)
