"""Receiving packets, and counting what went wrong."""

from pathlib import Path

import numpy as np

from ..frame.reports import Payload, Symbols
from ..frame.status import Status
from ..numerics import squared, to_db
from .disturbance import trust
from .equaliser import equalise
from .packets import PacketFormat

_SEQUENCES = 1 << 16
_RANDOM_ONES = 0.4  # from this share of ones, packets are not told from data, which has about a half


def saved_file(folder: str | Path, user: int) -> Path:
    """Return where a user's received bytes are saved."""
    return Path(folder, f"user_{user}.bin")


class Delivery:
    """Every attribute but the last is (K,), one value for each user.

    Attributes:
        packets, packet_errors: one for each frame that did not end early, and those whose CRC failed.
        bytes_received: data in the intact packets.
        missing_packets: packets with data that, by the sequence numbers of later ones, never arrived.
        idle: whether the last intact packet was idle, so that the data before it had ended.
        sent_data: whether a user has sent data, for those of whom that is known for sure.
    """

    def __init__(self, packets: PacketFormat) -> None:
        self.format = packets
        (
            self.packets,
            self.packet_errors,
            self.bytes_received,
            self.missing_packets,
            self._ones,
            self._next,
        ) = np.zeros((6, len(packets.tones)), np.int64)
        self._evm, self.idle = np.zeros(len(packets.tones)), np.zeros(len(packets.tones), bool)
        self._valid = 0
        self._last_intact: dict[int, tuple[int, int]] = {}  # its frame's number, and the packets until then
        self.sent_data: dict[int, bool] = {}

    def _per_packet(self, totals: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return totals / self.packets

    @property
    def packet_error_rate(self) -> np.ndarray:
        return self._per_packet(self.packet_errors)

    @property
    def delivered_rate(self) -> np.ndarray:
        """The data bits that the intact packets have room for, over all frames' samples: bit/s/Hz."""
        bits = 8 * self.format.capacity * (self.packets - self.packet_errors)
        return self._per_packet(bits / self.format.frame.frame_len)

    @property
    def bit_error_rate(self) -> np.ndarray:
        """Counted after decoding, on idle packets, whose bits are known; NaN for a user who has sent data."""
        rates = self._per_packet(self._ones / (8 * self.format.capacity))
        sent = [self.sent_data.get(user, rate > _RANDOM_ONES) for user, rate in enumerate(rates)]
        return np.where(np.array(sent) | (self._next > 0) | (self.bytes_received > 0), np.nan, rates)

    @property
    def evm_db(self) -> np.ndarray:
        """The mean squared distance to the nearest point, over the mean power, in valid frames."""
        return to_db(self._evm / (self._valid or np.nan))

    def _count_missing(self, user: int, sequence: int, number: int, index: int) -> None:
        """Take an intact packet's sequence number, its frame's number, and how many packets came before."""
        skipped = (sequence - int(self._next[user])) % _SEQUENCES
        if user in self._last_intact:
            last_number, last_index = self._last_intact[user]
            between = max(number - last_number, index - last_index) - 1
            if sequence < skipped > between:  # more than had time to go by, so the sender has started again
                skipped = min(sequence, between)
        self.missing_packets[user] += skipped
        self._last_intact[user] = number, index

    def receive(
        self, report: Payload, theta: np.ndarray, owners: np.ndarray
    ) -> tuple[Symbols, list[tuple[int, int, int, bytes]]]:
        """Return the frames' values and statistics, and each good packet's (frame, user, sequence, data)."""
        users, numbers = equalise(self.format, report, theta, owners), report.frame.tolist()
        values = [own for own, _ in users]
        intact, evm = np.zeros((len(numbers), len(values)), bool), np.zeros((len(numbers), len(values)))
        whole, valid = report.status != Status.TRUNCATED, report.status == Status.OK
        packets = []
        for user, (own, gains) in enumerate(users):
            nearest = self.format.points.take(self.format.nearest(own))
            misses = squared(np.subtract(own, nearest, out=nearest))
            evm[:, user] = misses.reshape(len(own), -1).mean(axis=1)
            if self.format.is_coded:
                by_symbol, by_tone = trust(misses, gains)
                gains = (gains * by_tone).astype(np.float32) * by_symbol
            decoded, before = self.format.decode(user, own, gains), int(self.packets[user])
            self._ones[user] += np.dot([ones for _, _, ones in decoded], whole)
            for row, (number, (sequence, data, _)) in enumerate(zip(numbers, decoded, strict=True)):
                if data is not None:
                    intact[row, user], self.idle[user] = True, not data
                    self._count_missing(user, sequence, number, before + row)
                    self._next[user] = sequence + bool(data)
                    self.bytes_received[user] += len(data)
                    packets += [(number, user, sequence, data)] if data else []
        self.packets += whole.sum()
        self.packet_errors += (~intact[whole]).sum(axis=0)
        self._evm += evm[valid].sum(axis=0)
        self._valid += int(valid.sum())
        joined = np.concatenate(values, axis=-1)
        symbols = Symbols(frame=report.frame, theta=theta, symbols=joined, intact=intact, evm_db=to_db(evm))
        return symbols, sorted(packets)
