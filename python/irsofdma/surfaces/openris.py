"""The OpenRIS board: up to three tiles of 16 × 16 cells, behind a TCP server."""

import socket
import time
from contextlib import suppress
from typing import Any

import numpy as np

from .. import checks
from .base import Board

SIDE = 16
PORT = 13591


class OpenRIS(Board):
    """The driver of OpenRIS tiles, whose one-bit cells are set through a TCP server.

    The tiles stand side by side, the first on the left. Both polarisations of a cell get the same bit.

    Args:
        design: a `TrainingDesign` or a `FrameFormat`, whose sub-surfaces are spread over the cells.
        host, port: the server's address.
        tiles: how many there are, from 1 to 3.
        timeout: seconds to wait for the board's answer.
        retries: how often to send a pattern again before `set` raises `SurfaceError`.
    """

    tile = SIDE, SIDE
    max_tiles = 3  # a higher number crashes the server
    switch_time = 6.3e-3  # assumed to be a serial board's, for want of a measurement

    @classmethod
    def at(cls, design: Any, address: str, tiles: int, timeout: float) -> "OpenRIS":
        host, colon, port = address.partition(":")
        if colon and not port.isdecimal():
            raise checks.refuse("surface", address, "write HOST or HOST:PORT")
        return cls(design, host, int(port or PORT), tiles, timeout)

    def __init__(
        self, design: Any, host: str, port: int = PORT, tiles: int = 1, timeout: float = 0.5, retries: int = 2
    ) -> None:
        if not checks.text("host", host).strip():
            raise checks.refuse("host", host, "name the board's server")
        self._address = host, checks.integer("port", port, 1, 65535)
        self._tiles = checks.integer("tiles", tiles, 1, self.max_tiles)
        cells = self.cells(design, self._tiles)
        super().__init__(f"OpenRIS at {host}:{port}", cells, timeout, retries)
        self._socket: socket.socket | None = None
        self._retired: list[socket.socket] = []

    def _latch(self, bits: np.ndarray) -> None:
        if self._socket is None:
            self._socket = socket.create_connection(self._address, self._timeout)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for number, tile in enumerate(np.hsplit(bits, self._tiles), 1):
            values = np.repeat(tile[::-1].T.ravel(), 2)  # column by column, each from the bottom
            # In one call: the server drops a request that arrives in pieces.
            self._socket.sendall(f"{number:02d}{' '.join(map(str, values))}".encode())
            answer = self._socket.recv(1)
            if answer != b"a":
                raise ConnectionError(f"it answered {answer!r}" if answer else "it hung up")
        self._drain()  # the server takes one client at a time, so it has done with the earlier ones

    def _recover(self) -> None:
        """Stop sending, but stay open: an answer to a closed socket resets it, and that kills the server."""
        if self._socket is not None:
            self._retired.append(self._socket)
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_WR)
        self._socket = None

    def _drain(self) -> None:
        deadline = time.monotonic() + self._timeout
        while self._retired:
            with self._retired.pop(0) as connection, suppress(OSError):
                connection.settimeout(max(0, deadline - time.monotonic()))
                while connection.recv(4096) and time.monotonic() < deadline:
                    pass

    def close(self) -> None:
        self._recover()
        self._drain()
