"""The interface of a channel model."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import numpy as np

from ..training.design import TrainingDesign


class ChannelSource(Protocol):
    """A model's realisations for one design and seed. Realisation i is the same whenever it is asked for.

    Attributes:
        shape: (antennas, K, L, M + 1).
        mean_gain: E‖Qθ + d‖² over random phases, from which the SNR sets the noise.
    """

    shape: tuple[int, ...]
    mean_gain: float
    coherence_frames: int

    def realisations(self, indices: np.ndarray, dtype: Any = complex) -> np.ndarray:
        """Return (len(indices), *shape) in C order, for the caller to keep."""


class Channel:
    """A frozen dataclass of settings, one of which is `coherence_frames`.

    Attributes:
        drawn: False for a given sequence of channels, whose pace a closed loop does not slow by default.
    """

    drawn: ClassVar[bool] = True
    coherence_frames: int

    def source(self, design: TrainingDesign, num_antennas: int = 1, seed: int = 0) -> ChannelSource:
        """Fit the model to a design, or raise a ValueError that says why it does not fit."""
        raise NotImplementedError

    @classmethod
    def maker(cls) -> Callable[..., "Channel"]:
        """Return the callable whose arguments are the keys of a scenario's [channel] table."""
        return cls

    @property
    def known_user_taps(self) -> int | None:
        """The taps of each user–IRS link, if the model has such a number."""
        return None

    def fingerprint(self, design: TrainingDesign, num_antennas: int, seed: int) -> bytes:
        """Return what decides the channels beyond the scenario's keys, so that a sweep notices a change."""
        return b""


def realisation_of(source: ChannelSource, frames: np.ndarray) -> np.ndarray:
    """Return the realisation that each frame meets under block fading."""
    return frames // source.coherence_frames if source.coherence_frames else np.zeros_like(frames)
