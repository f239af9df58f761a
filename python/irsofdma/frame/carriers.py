"""What arrives on each carrier of a payload."""

import numpy as np

from ..training.design import TrainingDesign
from ..training.patterns import with_direct
from .format import FrameFormat


def responses(design: TrainingDesign, channels: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """Return (frames, antennas, K, N), the response of d + Qθ, for one θ a frame."""
    channels = channels.reshape(len(channels), -1, *design.channel_shape)
    return np.fft.fft((channels @ with_direct(theta)[:, None, None, :, None])[..., 0], design.fft_len)


def tone_powers(frame: FrameFormat) -> np.ndarray:
    """Return (K,): the power that each user puts on each of its payload tones."""
    return frame.design.power / np.bincount(frame.payload_tones[frame.design.bins])
