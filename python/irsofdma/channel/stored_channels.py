"""Channels that the user supplies, as an array or a file."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .. import checks
from ..files.arrays import load_arrays
from ..files.atomic import AnyPath
from ..numerics import squared
from ..training.design import TrainingDesign, as_design
from .model import Channel


@dataclass(frozen=True, eq=False)
class StoredChannels(Channel):
    """Given channels, used in order and then again from the first.

    Args:
        channels: (count, K, L, M + 1), or (count, antennas, K, L, M + 1), or a single (K, L, M + 1).
            Fewer taps than the design's are padded with zeros.
        coherence_frames: frames for which each is used; 0 keeps the first.
    """

    drawn: ClassVar[bool] = False
    channels: np.ndarray
    coherence_frames: int = 1

    def __post_init__(self) -> None:
        checks.settle(
            self,
            channels=checks.complex_array("channels", self.channels),
            coherence_frames=checks.integer("coherence_frames", self.coherence_frames, 0, 1 << 40),
        )

    @classmethod
    def load(cls, path: AnyPath, coherence_frames: int = 1) -> "StoredChannels":
        """Read `channels`, or the only array, from `.npz` or `.mat`. Frames marked invalid are left out."""
        arrays = load_arrays(path)
        if "channels" not in arrays and "g_gain" in arrays:
            raise ValueError(f"'{path}' holds paths, not taps: use PathChannel, or model = \"paths\"")
        if "channels" not in arrays and len(arrays) != 1:
            raise ValueError(f"'{path}' has no array named 'channels'; it has {', '.join(arrays) or 'none'}")
        channels = arrays.get("channels", next(iter(arrays.values())))
        if "valid" in arrays and (arrays["valid"].size,) == channels.shape[:1]:
            channels = channels[arrays["valid"].ravel().astype(bool)]
        try:
            return cls(channels, coherence_frames)
        except ValueError as error:
            raise ValueError(f"'{path}': {error}") from None

    @classmethod
    def maker(cls) -> Callable[..., Channel]:
        return lambda file, coherence_frames=1: cls.load(file, coherence_frames)

    def fingerprint(self, design: TrainingDesign, num_antennas: int, seed: int) -> bytes:
        return self.channels.tobytes()

    def source(self, design: TrainingDesign, num_antennas: int = 1, seed: int = 0) -> "ReplayedChannels":
        return ReplayedChannels(self, as_design(design), checks.antennas(num_antennas))


class ReplayedChannels:
    """Stored channels, fitted to one design."""

    def __init__(self, stored: StoredChannels, design: TrainingDesign, num_antennas: int) -> None:
        self.coherence_frames = stored.coherence_frames
        self.shape: tuple[int, ...] = (num_antennas, *design.channel_shape)
        users, taps, columns = design.channel_shape
        channels = stored.channels
        if channels.ndim == 3:
            channels = channels[None]
        if channels.ndim == 4:
            channels = channels[:, None] if num_antennas == 1 else channels[None]
        if (
            channels.ndim != 5
            or (*channels.shape[1:3], channels.shape[4]) != (num_antennas, users, columns)
            or channels.shape[3] > taps
        ):
            wanted = ", ".join(map(str, self.shape[num_antennas == 1 :]))
            raise ValueError(
                f"channels has shape {stored.channels.shape}: the design needs (count, {wanted}), "
                "whose last axes are users, taps, and the direct channel before the sub-surfaces"
            )
        if not channels.any():
            raise ValueError("channels is empty or all zero: give at least one channel")
        self._channels = np.pad(channels, [(0, 0)] * 3 + [(0, taps - channels.shape[3]), (0, 0)])
        self.mean_gain = float(squared(channels).sum(axis=(-2, -1)).mean())

    def realisations(self, indices: np.ndarray, dtype: Any = complex) -> np.ndarray:
        return self._channels[indices % len(self._channels)].astype(dtype, order="C", copy=False)
