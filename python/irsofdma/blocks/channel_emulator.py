import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..channel.emulator import Emulator, Output
from ..channel.impairments import Impairments
from ..frame.format import as_frame
from ..frame.reports import drop_single_antenna
from .runtime.block import QueueBlock, user_buffer
from .runtime.tags import FRAME, RX_RATE, RX_TIME, ThetaReader, time_parts

_NOMINAL_RATE = 1e6  # for `rx_time`, where the frame states none
_WORTH_A_THREAD = 1 << 16  # samples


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
        if self._emulator.impairments.needs_preamble and not frame.preamble:
            raise ValueError(
                "impairments: delays, clock drift, a start offset and lost samples move the frames, "
                "so the frame needs preamble=True"
            )
        self._thetas = ThetaReader(frame.design.num_subsurfaces)
        self._renumbering = self._read_ahead = 0  # the latter: samples whose tags are read
        self._helper, self._most = ThreadPoolExecutor(1), user_buffer(frame) // 4
        in_sig, out_sig = [np.complex64] * frame.design.num_users, [np.complex64] * antennas
        super().__init__("channel_emulator", in_sig, out_sig, ["truth"])
        self.enlarge_inputs(frame, user_buffer(frame))

    @property
    def noise_var(self) -> float:
        return self._emulator.noise_var

    def set_snr_db(self, snr_db: float) -> None:
        self._emulator.set_snr(snr_db)

    def _add_tag(self, offset: int, key: Any, value: Any, ports: int) -> None:
        for port in range(ports):
            self.gateway.add_item_tag(port, offset, key, value)

    def _tag_time(self, offset: int, taken: int, ports: int) -> None:
        rate = self._frame.sample_rate or _NOMINAL_RATE
        self._add_tag(offset, RX_TIME, pmt.make_tuple(*time_parts(taken / Fraction(rate))), ports)
        self._add_tag(offset, RX_RATE, pmt.from_double(rate), ports)

    def _read_tags(self, inputs: int, outputs: int, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Pass frame tags on, and return where the surface changes and to what."""
        tagged = [self.get_tags_in_window(port, first, end) for port in range(inputs)]
        read = [self._thetas(tags) for port, tags in enumerate(tagged) if tags or port == 0]
        for tag in read[0][2]:
            if pmt.eq(tag.key, FRAME):
                self._add_tag(self._emulator.frontend.output_position(tag.offset), FRAME, tag.value, outputs)
                if tag.offset == 0:
                    self._renumbering = pmt.to_uint64(tag.value)
        if len(read) == 1:
            return read[0][:2]
        starts, thetas = (np.concatenate([found[part] for found in read]) for part in (0, 1))
        order = np.argsort(starts, kind="stable")
        return starts[order], thetas[order]

    def _process(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> tuple[int, Output]:
        """Tags take longer than the arithmetic, so under load the next samples' are read meanwhile."""
        available, ports = min(map(len, inputs)), (len(inputs), len(outputs))
        if not self._read_ahead:
            self._read_ahead = min(available, self._most)
            self._emulator.reflect(*self._read_tags(*ports, 0, self._read_ahead))
        count = min(self._read_ahead, *map(len, outputs))
        finish = self._emulator.prepare([samples[:count] for samples in inputs], outputs[0])
        end = min(available, count + self._most)
        if min(count, end - self._read_ahead) < _WORTH_A_THREAD:
            self._read_ahead -= count
            return count, finish()
        changes = self._helper.submit(self._read_tags, *ports, self._read_ahead, end)
        try:
            output = finish()
        finally:
            self._emulator.reflect(*changes.result())
        self._read_ahead = end - count
        return count, output

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.queued.size:
            return self.drain(outputs)
        first, length = self.nitems_read(0), self._frame.frame_len
        count, (self.queued, marks) = self._process(inputs, outputs)
        frames = np.arange(-(-first // length), -(-(first + count) // length))
        if len(frames) and self.is_connected("truth"):
            channels = self._emulator.channels_at(frames * length + self._frame.training_len // 2)
            self.send(
                "truth", {"frame": frames + self._renumbering, "channels": drop_single_antenna(channels)}
            )
        if first < length <= first + count and not self._thetas.seen:
            warnings.warn(
                "a frame has passed with no irs_theta tag, so the surface reflects nothing: "
                "put a reflection_scheduler on one user's stream",
                stacklevel=1,
            )
        impairments = self._emulator.impairments
        if first == 0 and impairments.lost_samples and impairments.mark_losses:
            marks = [(0, 0), *marks]
        for offset, taken in marks:
            self._tag_time(offset, taken, len(outputs))
        self.consume_each(count)
        return self.drain(outputs)
