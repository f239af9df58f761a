"""The layout of a frame in time."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..training.design import TrainingDesign, as_design
from ..training.siuce_tones import interleave

MAX_FRAME_LEN = 1 << 24


@dataclass(frozen=True)
class FrameFormat:
    """The design's training slots, then `payload_symbols` OFDM symbols for the users' own data."""

    design: TrainingDesign
    payload_symbols: int = 0

    def __post_init__(self) -> None:
        checks.settle(self, design=as_design(self.design))
        most = MAX_FRAME_LEN // self.symbol_len - self.design.num_slots
        checks.settle(self, payload_symbols=checks.integer("payload_symbols", self.payload_symbols, 0, most))

    @property
    def symbol_len(self) -> int:
        return self.design.fft_len + self.design.cp_len

    @property
    def training_len(self) -> int:
        return self.design.num_slots * self.symbol_len

    @property
    def frame_len(self) -> int:
        return self.training_len + self.payload_symbols * self.symbol_len

    @cached_property
    def payload_tones(self) -> np.ndarray:
        """int (N,): the user on each tone of a payload symbol, or -1."""
        return interleave(self.design.fft_len, self.design.bins, self.design.num_users)

    def _modulate(self, symbols: np.ndarray) -> np.ndarray:
        body = np.fft.ifft(symbols, norm="ortho")
        prefix = body[..., self.design.fft_len - self.design.cp_len :]
        return np.concatenate([prefix, body], axis=-1).reshape(*symbols.shape[:-2], -1).astype(np.complex64)

    def training_samples(self, user: int) -> np.ndarray:
        return self._modulate(np.where(self.design.tones == user, self.design.symbols, 0))

    def payload_samples(self, user: int, values: np.ndarray) -> np.ndarray:
        """Modulate (frames, payload_symbols × the user's tones) values. Unit power gives P a symbol."""
        own = np.flatnonzero(self.payload_tones == user)
        symbols = np.zeros((len(values), self.payload_symbols, self.design.fft_len), complex)
        symbols[..., own] = values.reshape(len(values), -1, len(own)) * np.sqrt(self.design.power / len(own))
        return self._modulate(symbols)


def as_frame(design: Any) -> FrameFormat:
    """Return a frame format itself, or the frame that holds only a design's training."""
    return design if isinstance(design, FrameFormat) else FrameFormat(design)
