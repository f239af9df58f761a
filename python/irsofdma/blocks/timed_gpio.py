import time
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..frame.format import as_frame
from ..training.states import nearest_state
from .runtime.block import LONGEST_WAIT, Block
from .runtime.pdus import read_theta
from .runtime.tags import THETA, TX_TIME, read_time, time_parts

_BANK_PINS = 32
_TIME, _GPIO = pmt.intern("time"), pmt.intern("gpio")


class timed_gpio(Block):
    """Turns `irs_theta` tags into timed GPIO commands for a USRP block's `command` port.

    The stream must start with `tx_time`. Each sub-surface's state number goes to its own `pins`, lowest bit
    first. `radio_time` is a function that gives the radio's time in seconds: a command is sent only when
    fewer than `max_in_flight` are still to run. `advance` seconds are taken off each command's time.

    Attributes:
        commands, late_commands: those sent, and those among them whose time had passed.
    """

    def __init__(
        self,
        design: Any,
        radio_time: Callable[[], float],
        bank: str = "FP0",
        pins: Sequence[int] | None = None,
        max_in_flight: int = 8,
        advance: float = 0.0,
    ) -> None:
        frame = as_frame(design)
        if frame.design.states is None:
            raise ValueError("pins cannot carry a continuous phase: give the design phase_bits or states")
        if not callable(radio_time):
            raise checks.refuse("radio_time", radio_time, "pass a function that returns the radio's seconds")
        self._states, size = frame.design.states, frame.design.num_subsurfaces
        needed = size * (len(self._states) - 1).bit_length()
        numbers = checks.integer_array("pins", range(needed) if pins is None else pins, 0, 1 << 16)
        if numbers.shape != (needed,) or len(set(numbers)) < needed or numbers.max() >= _BANK_PINS:
            raise checks.refuse(
                "pins", pins, f"the surface needs {needed} different pins of a bank's 0 to 31"
            )
        self._masks = (1 << numbers).reshape(size, -1)
        self._bank, self._radio_time, self._rate = (
            checks.text("bank", bank),
            radio_time,
            Fraction(frame.rate()),
        )
        self._in_flight: deque[float] = deque(
            maxlen=checks.integer("max_in_flight", max_in_flight, 1, 1 << 16)
        )
        self._advance = Fraction(checks.number("advance", advance, -1, 1))
        self._origin: Fraction | None = None
        self._now, self._value = -np.inf, -1
        self.commands = self.late_commands = 0
        super().__init__("timed_gpio", [np.complex64], None, {"command": "commands for a USRP"})
        self._port = pmt.intern("command")

    def begin(self) -> None:
        self._origin, self._value = None, -1

    def _command(self, when: Any, attribute: str = "", value: int = 0) -> None:
        command = pmt.dict_add(pmt.make_dict(), _TIME, when)
        if attribute:  # gr-uhd reads value and mask as long or double, and throws on uint64
            fields = {"bank": self._bank, "attr": attribute, "value": value, "mask": int(self._masks.sum())}
            command = pmt.dict_add(command, _GPIO, pmt.to_pmt(fields))
        self.message_port_pub(self._port, command)

    def _pin_values(self, value: Any) -> int:
        chosen = nearest_state(read_theta(value, len(self._masks)), self._states)
        return int((self._masks * (chosen[:, None] >> np.arange(self._masks.shape[1]) & 1)).sum())

    def _has_room(self) -> bool:
        if len(self._in_flight) != self._in_flight.maxlen or self._in_flight[0] <= self._now:
            return True
        self._now = self._radio_time()
        time.sleep(min(max(self._in_flight[0] - self._now, 0), LONGEST_WAIT))
        return self._in_flight[0] <= self._now

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count, first = len(inputs[0]), self.nitems_read(0)
        if self._origin is None:
            starts = self.get_tags_in_window(0, 0, 1, TX_TIME)
            if not starts:
                raise ValueError("the stream does not start with tx_time: give the user's block a start_time")
            self._origin = read_time(starts[0].value)
            self._command(pmt.PMT_NIL, "CTRL", 0)  # by hand, not by the radio's transmit state
            self._command(pmt.PMT_NIL, "DDR", int(self._masks.sum()))
        self._now = self._radio_time()
        for tag in self.get_tags_in_window(0, 0, count, THETA):
            value = self._pin_values(tag.value)
            if value == self._value:
                continue
            if not self._has_room():
                count = tag.offset - first
                break
            when = max(self._origin + tag.offset / self._rate - self._advance, Fraction())
            self._command(pmt.cons(*time_parts(when)), "OUT", value)
            self._in_flight.append(float(when))
            self._value, self.commands = value, self.commands + 1
            if when < self._now:
                self.late_commands += 1
                if self.late_commands == 1:
                    warnings.warn(
                        "a GPIO command is late: raise settle_symbols or max_in_flight", stacklevel=1
                    )
        self.consume_each(count)
        return 0

    def finish(self) -> None:
        self._command(pmt.PMT_NIL)  # or the radio keeps the last time for every later command
