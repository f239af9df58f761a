"""Bytes in a frame's payload: one packet for each user.

A packet is a 16-bit sequence number, a 16-bit length, the data padded with zeros, and a CRC-32, all
scrambled. A packet of length 0 is idle; its known bits serve to count errors.
"""

import struct
import zlib

import numpy as np

from ..frame.format import FrameFormat
from ..numerics import squared

MODULATIONS = ("bpsk", "qpsk", "8psk", "16qam", "64qam")
_HEADER, _CRC = struct.Struct(">HH"), struct.Struct(">I")
OVERHEAD = _HEADER.size + _CRC.size
_PILOT_SPACING = 8  # symbols


class PacketFormat:
    """`points` is the constellation, in the order of the numbers that they stand for.

    Attributes:
        pilot_symbols, data_symbols: which payload symbols are which. Only a radio frame has pilots.
        tones, capacity: (K,), each user's tones and the data bytes in its packet.
    """

    def __init__(self, frame: FrameFormat, points: np.ndarray) -> None:
        self.frame, self.points = frame, (points / np.sqrt(squared(points).mean())).astype(np.complex64)
        self._bits = len(points).bit_length() - 1
        self.pilot_symbols, self.data_symbols = split_payload(frame)
        self.tones = np.bincount(frame.payload_tones[frame.design.bins])
        sizes = self.tones * len(self.data_symbols) * self._bits
        self.capacity = np.minimum(sizes // 8 - OVERHEAD, 0xFFFF)
        if self.capacity.min() < 1:
            raise ValueError(
                f"payload_symbols={frame.payload_symbols} leaves a user {sizes.min()} bits; a packet needs "
                f"{8 * OVERHEAD + 8}: raise it, or use a denser modulation"
            )
        # RandomState's stream is frozen across numpy versions, so both ends get the same scramblers.
        self._scramblers = [
            (np.random.RandomState(user).random_sample(size) < 0.5).astype(np.uint8)
            for user, size in enumerate(sizes)
        ]
        self._weights = 1 << np.arange(self._bits)[::-1]

    def pilots(self, user: int) -> np.ndarray:
        """Return the values on a user's tones in a pilot symbol."""
        rank = np.arange(self.tones[user])
        return np.exp(1j * np.pi * rank**2 / len(rank))

    def encode(self, user: int, sequence: int, data: bytes) -> np.ndarray:
        """Return (payload_symbols, tones): a packet's values, pilots included."""
        body = _HEADER.pack(sequence & 0xFFFF, len(data)) + data.ljust(self.capacity[user], b"\0")
        scrambler = self._scramblers[user]
        bits = np.unpackbits(
            np.frombuffer(body + _CRC.pack(zlib.crc32(body)), np.uint8), count=len(scrambler)
        )
        values = np.empty((self.frame.payload_symbols, self.tones[user]), np.complex64)
        values[self.pilot_symbols] = self.pilots(user)
        numbers = (bits ^ scrambler).reshape(len(self.data_symbols), -1, self._bits) @ self._weights
        values[self.data_symbols] = self.points[numbers]
        return values

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """Return the index of the point nearest to each value."""
        parts = np.ascontiguousarray(values, np.complex64).view(np.float32).reshape(-1, 2)
        axes, halves = np.array([self.points.real, self.points.imag]), squared(self.points) / 2
        pieces = np.array_split(parts, len(parts) // 4096 + 1)
        return np.concatenate([(piece @ axes - halves).argmax(axis=1) for piece in pieces]).reshape(
            values.shape
        )

    def decode(self, user: int, numbers: np.ndarray) -> tuple[int, bytes | None, int]:
        """Take a packet's point indices.

        Return its sequence number, its data (None if the CRC fails), and its bit errors were it idle.
        """
        bits = (numbers.reshape(-1, 1) & self._weights > 0).ravel() ^ self._scramblers[user]
        size = self.capacity[user] + OVERHEAD
        packet = np.packbits(bits[: 8 * size]).tobytes()
        sequence, length = _HEADER.unpack_from(packet)
        intact = _CRC.pack(zlib.crc32(packet[: -_CRC.size])) == packet[-_CRC.size :]
        ones = int(np.count_nonzero(bits[8 * _HEADER.size : 8 * (size - _CRC.size)]))
        return sequence, packet[_HEADER.size :][:length] if intact else None, ones


def split_payload(frame: FrameFormat) -> tuple[np.ndarray, np.ndarray]:
    """Return the payload's pilot symbols, and its data symbols."""
    symbols = np.arange(frame.payload_symbols)
    is_pilot = ((symbols % _PILOT_SPACING == 0) | (symbols == len(symbols) - 1)) & frame.preamble
    return symbols[is_pilot], symbols[~is_pilot]
