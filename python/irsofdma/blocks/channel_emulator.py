from typing import Any

import numpy as np

from .. import checks
from ..channel.emulator import Emulator
from ..channel.impairments import Impairments
from ..link.frame import as_frame
from ..link.report import drop_single_antenna
from .base import QueueBlock
from .messages import FRAME, THETA, read_theta


class channel_emulator(QueueBlock):
    """Takes the K users' streams and gives one for each antenna, reflecting with the θ of `irs_theta` tags.

    `channel` is a ChannelModel (by default the paper's), an array or a file name. `snr_db` is the paper's
    SNR; the SNR per sample is N times lower. Port `truth` gives each frame's channel, for scoring only.
    """

    def __init__(
        self,
        design: Any,
        channel: Any = None,
        snr_db: float = 20.0,
        seed: int = 0,
        num_antennas: int = 1,
        impairments: Impairments | None = None,
    ) -> None:
        self._frame = frame = as_frame(design)
        antennas = checks.antennas(num_antennas)
        self._emulator = Emulator(frame.design, frame.frame_len, channel, snr_db, seed, antennas, impairments)
        if self._emulator.impairments.needs_receiver:
            raise ValueError(
                "impairments: delays, clock drift, a start offset and lost samples move the frames, "
                "and the estimator blocks need them where they were sent"
            )
        # Keyed by identity: a scheduler sends the same few PMTs again and again, and decoding one is slow.
        self._decoded: dict[int, tuple[Any, np.ndarray]] = {}
        in_sig, out_sig = [np.complex64] * frame.design.num_users, [np.complex64] * antennas
        super().__init__("channel_emulator", in_sig, out_sig, ["truth"])

    @property
    def noise_var(self) -> float:
        return self._emulator.noise_var

    def set_snr_db(self, snr_db: float) -> None:
        self._emulator.set_snr(snr_db)

    def _theta(self, value: Any) -> np.ndarray:
        if id(value) not in self._decoded:
            if len(self._decoded) > 4096:
                self._decoded.clear()
            self._decoded[id(value)] = value, read_theta(value, self._frame.design.num_subsurfaces)
        return self._decoded[id(value)][1]

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.queued.size:
            return self.drain(outputs)
        count, first = min(map(len, inputs)), self.nitems_read(0)
        tags = [tag for port in range(len(inputs)) for tag in self.get_tags_in_window(port, 0, count, THETA)]
        if tags:
            starts = np.array([tag.offset for tag in tags])
            order = np.argsort(starts, kind="stable")
            self._emulator.reflect(starts[order], np.array([self._theta(tag.value) for tag in tags])[order])
        for tag in self.get_tags_in_window(0, 0, count, FRAME):
            for port in range(len(outputs)):
                self.gateway.add_item_tag(port, tag)
        length = self._frame.frame_len
        frames = np.arange(-(-first // length), -(-(first + count) // length))
        if len(frames) and self.is_connected("truth"):
            channels = self._emulator.channels_at(frames * length + self._frame.training_len // 2)
            self.send("truth", {"frame": frames, "channels": drop_single_antenna(channels)})
        self.queued, _ = self._emulator.process(np.array([samples[:count] for samples in inputs]))
        self.consume_each(count)
        return self.drain(outputs)
