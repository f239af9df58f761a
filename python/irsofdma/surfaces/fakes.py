"""Stand-ins that speak the boards' protocols, on a pseudo-terminal or on loopback."""

import os
import re
import select
import socket
import threading
import time
from collections.abc import Callable

import numpy as np

from .openris import SIDE

_POLL = 0.02


class Fake:
    """Serves until it is closed. `on_latch` is told the cells, as seen from the front, before each answer.

    Attributes:
        address: where the board's `at` finds it.
        faults: by the number of the pattern received, from 0: "silent" (neither latch nor answer), "hang up",
            or the seconds by which to do both late.
    """

    def __init__(
        self, address: str, shape: tuple[int, int], on_latch: Callable[[np.ndarray], None] | None
    ) -> None:
        self.address, self.cells = address, np.zeros(shape, np.uint8)
        self.faults: dict[int, str | float] = {}
        self.patterns = 0
        self._on_latch, self._open = on_latch, True
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self) -> None:
        raise NotImplementedError

    def _latch(self, cells: np.ndarray) -> str | float:
        """Take a pattern as the next fault allows, and return that fault."""
        fault = self.faults.get(self.patterns, 0.0)
        self.patterns += 1
        if not isinstance(fault, str):
            time.sleep(fault)
            self.cells = cells
            if self._on_latch:
                self._on_latch(cells)
        return fault

    def close(self) -> None:
        self._open = False
        self._thread.join()


class FakeOpenSourceRIS(Fake):
    """`port` is the device for the driver."""

    def __init__(self, on_latch: Callable[[np.ndarray], None] | None = None) -> None:
        import tty  # not on Windows, where scenarios must still load

        self._board, self._host = os.openpty()
        tty.setraw(self._host)
        self.port = os.ttyname(self._host)
        super().__init__(self.port, (SIDE, SIDE), on_latch)

    def restart(self) -> None:
        self.cells = np.zeros_like(self.cells)
        os.write(self._board, b"Open Source RIS\n#READY!\n")

    def _answer(self, line: bytes) -> bytes | None:
        """Return the answer to a line, or None to hang up."""
        if line == b"?Pattern":
            return b"#0X" + np.packbits(self.cells).tobytes().hex().upper().encode() + b"\n"
        if line == b"!Reset":
            self.restart()
        if not re.fullmatch(rb"!0x[0-9A-Fa-f]{64}", line):
            return b""
        cells = np.unpackbits(np.frombuffer(bytes.fromhex(line[3:].decode()), np.uint8)).reshape(SIDE, SIDE)
        return {"hang up": None, "silent": b""}.get(self._latch(cells), b"#OK\n")  # type: ignore[arg-type]

    def _waiting(self, timeout: float) -> bytes:
        return os.read(self._board, 4096) if select.select([self._board], [], [], timeout)[0] else b""

    def _serve(self) -> None:
        unread = b""
        while self._open:
            unread += self._waiting(0 if b"\n" in unread else _POLL)
            if b"\n" in unread:
                line, _, unread = unread.partition(b"\n")
                answer = self._answer(line)
                if answer is None:
                    break
                if answer:
                    unread = b""  # what is sent before the answer is lost
                    self._waiting(0)
                    os.write(self._board, answer)
        os.close(self._board)
        os.close(self._host)


class FakeOpenRIS(Fake):
    """Listens on 127.0.0.1, at `port`. As the real server does, it dies if a connection is reset."""

    def __init__(self, on_latch: Callable[[np.ndarray], None] | None = None, tiles: int = 1) -> None:
        self.died = False
        self._server = socket.create_server(("127.0.0.1", 0))
        self.port = self._server.getsockname()[1]
        super().__init__(f"127.0.0.1:{self.port}", (SIDE, SIDE * tiles), on_latch)

    def _converse(self, client: socket.socket) -> None:
        while self._open:
            if not select.select([client], [], [], _POLL)[0]:
                continue
            request = client.recv(1025)
            if not request:
                return
            if len(request) < 1025:  # the real server drops a request that TCP has split
                continue
            values = request[2:].split(b" ")
            if len(values) < 2 * SIDE**2:
                client.sendall(b"b")
                return
            cells, left = self.cells.copy(), SIDE * (int(request[:2]) - 1)
            for row, column in np.ndindex(SIDE, SIDE):
                cells[row, left + column] = int(values[2 * SIDE * column + 2 * (SIDE - 1 - row)])
            fault = self._latch(cells)
            if fault == "hang up":
                return
            if fault != "silent":
                client.sendall(b"a")

    def _serve(self) -> None:
        with self._server:
            while self._open and not self.died:
                if select.select([self._server], [], [], _POLL)[0]:
                    with self._server.accept()[0] as client:
                        try:
                            self._converse(client)
                        except ConnectionError:
                            self.died = True
