"""Receiving packets, and counting what went wrong."""

from pathlib import Path

import numpy as np

from ..frame.reports import Report, Status
from ..numerics import squared, to_db
from .equaliser import equalise
from .packets import PacketFormat


def saved_file(folder: str | Path, user: int) -> Path:
    """Return where a user's received bytes are saved."""
    return Path(folder, f"user_{user}.bin")


class Delivery:
    """Every attribute is (K,), one value for each user.

    Attributes:
        packets, packet_errors: one for each frame that did not end early, and those whose CRC failed.
        bytes_received: data in the intact packets.
        missing_packets: packets with data that, by the sequence numbers of later ones, never arrived.
        idle: whether the last intact packet was idle, so that the data before it had ended.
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

    def _per_packet(self, totals: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return totals / self.packets

    @property
    def packet_error_rate(self) -> np.ndarray:
        return self._per_packet(self.packet_errors)

    @property
    def bit_error_rate(self) -> np.ndarray:
        """Counted on idle packets, whose bits are known; NaN for a user who has sent data."""
        return np.where(self._next == 0, self._per_packet(self._ones / (8 * self.format.capacity)), np.nan)

    @property
    def evm_db(self) -> np.ndarray:
        """The mean squared distance to the nearest point, over the mean power, in valid frames."""
        return to_db(self._evm / (self._valid or np.nan))

    def receive(
        self, report: Report, theta: np.ndarray, owners: np.ndarray
    ) -> tuple[Report, list[tuple[int, int, int, bytes]]]:
        """Return the frames' values and statistics, and each good packet's (frame, user, sequence, data)."""
        values, numbers = equalise(self.format, report, theta, owners), report["frame"].tolist()
        intact, evm = np.zeros((len(numbers), len(values)), bool), np.zeros((len(numbers), len(values)))
        whole, valid = report["status"] != Status.TRUNCATED, report["status"] == Status.OK
        packets = []
        for user, own in enumerate(values):
            decided = self.format.nearest(own)
            evm[:, user] = squared(own - self.format.points[decided]).mean(axis=(1, 2))
            for row, number in enumerate(numbers):
                sequence, data, ones = self.format.decode(user, decided[row])
                self._ones[user] += ones * whole[row]
                if data is not None:
                    intact[row, user], self.idle[user] = True, not data
                    skipped = (sequence - self._next[user]) & 0xFFFF
                    self.missing_packets[user] += skipped
                    self._next[user] += skipped + bool(data)
                    self.bytes_received[user] += len(data)
                    packets += [(number, user, sequence, data)] if data else []
        self.packets += whole.sum()
        self.packet_errors += (~intact[whole]).sum(axis=0)
        self._evm += evm[valid].sum(axis=0)
        self._valid += int(valid.sum())
        statistics = {"symbols": np.concatenate(values, axis=-1), "intact": intact, "evm_db": to_db(evm)}
        return statistics, sorted(packets)
