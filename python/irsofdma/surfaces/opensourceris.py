"""The OpenSourceRIS board: 16 × 16 one-bit cells on a USB serial port."""

import time
from contextlib import suppress
from typing import Any

import numpy as np

from .. import checks
from .base import Board, SurfaceError

SIDE = 16
SWITCH_TIME = 6.3e-3  # seconds for a pattern and its answer at 115200 baud


class OpenSourceRIS(Board):
    """The driver of an OpenSourceRIS board: 16 × 16 one-bit cells on a USB serial port.

    Args:
        design: a `TrainingDesign` or a `FrameFormat`, whose sub-surfaces are spread over the cells.
        port: the serial device, such as /dev/ttyUSB0.
        timeout: seconds to wait for the board's answer.
        retries: how often to send a pattern again before `set` raises `SurfaceError`.
    """

    tile = SIDE, SIDE
    switch_time = SWITCH_TIME

    @classmethod
    def at(cls, design: Any, address: str, tiles: int, timeout: float) -> "OpenSourceRIS":
        return cls(design, address, timeout)

    def __init__(self, design: Any, port: str, timeout: float = 0.5, retries: int = 2) -> None:
        import serial

        if not checks.text("port", port).strip():
            raise checks.refuse("port", port, "name the board's serial device, such as /dev/ttyUSB0")
        super().__init__(f"OpenSourceRIS on {port}", self.cells(design), timeout, retries)
        self._serial = serial.Serial(None, 115200, timeout=0.01, write_timeout=self._timeout, exclusive=True)
        self._serial.port = port
        self._trusted, self._unread = False, b""

    def _ask(self, command: bytes, answer: bytes) -> bytes:
        """Send a line, and return the first line that starts with `answer`."""
        self._serial.write(command + b"\n")
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            self._unread = self._unread[-4096:] + self._serial.read(max(1, self._serial.in_waiting))
            *lines, self._unread = self._unread.split(b"\n")
            for line in lines:
                self._note_restart(line)
                if line.startswith(answer):
                    return line.strip()
        raise TimeoutError

    def _note_restart(self, text: bytes) -> None:
        if self._trusted and b"#READY!" in text:
            self.close()
            raise SurfaceError(f"{self._name} restarted, and lost the last reflection: check its power")

    def _latch(self, bits: np.ndarray) -> None:
        if not self._serial.is_open:
            self._trusted, self._unread = False, b""
            self._serial.open()
            # The FTDI chip otherwise holds each answer for 16 ms. Not every port and system has the setting.
            with suppress(AttributeError, NotImplementedError, OSError, ValueError):
                self._serial.set_low_latency_mode(True)
        if not self._trusted:
            self._serial.write(b"\n")  # ends whatever half line the board holds
        self._note_restart(self._unread + self._serial.read(self._serial.in_waiting))
        self._unread = b""
        digits = np.packbits(bits).tobytes().hex().upper().encode()
        self._ask(b"!0x" + digits, b"#OK")
        # An answer does not name its command. After a failure it may be a late one, so read back.
        if not self._trusted and self._ask(b"?Pattern", b"#0X")[3:] != digits:
            raise ConnectionError("it holds another pattern than it was sent")
        self._trusted = True

    def _recover(self) -> None:
        self._trusted = False

    def close(self) -> None:
        self._serial.close()
