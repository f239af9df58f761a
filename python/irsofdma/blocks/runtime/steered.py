"""What the blocks that follow a beamformer share."""

from typing import Any

import pmt

from ...frame.format import FrameFormat
from ...steering.ledger import Ledger
from ...steering.policy import Plan, fixed_plan
from .block import LONGEST_WAIT, Block
from .pdus import read_theta


class Steered(Block):
    """Has a message port `theta`. A beamformer on it shares its `ledger`; other senders set a fixed θ."""

    ledger: Ledger | None = None

    def follow(self, frame: FrameFormat, theta: Any) -> None:
        """Add the port, with `theta` in force until something comes."""
        self._steered_frame = frame
        self.set_theta(theta)
        self.message_port_register_in(pmt.intern("theta"))
        self.set_msg_handler(pmt.intern("theta"), self.on_theta)

    def set_theta(self, theta: Any) -> None:
        self._fixed = fixed_plan(self._steered_frame, theta)

    def on_theta(self, message: Any) -> None:
        if self.ledger is None:
            self.guarded(lambda: self.set_theta(read_theta(message, len(self._fixed.theta))))

    def plan(self, number: int, wait: bool) -> Plan | None:
        """Return the plan for a frame that is to be sent, or None if it is not decided yet."""
        return self.ledger.plan(number, LONGEST_WAIT * wait) if self.ledger else self._fixed

    def in_force(self, number: int) -> Plan:
        """Return the plan of a frame that was sent."""
        return self.ledger.in_force(number) if self.ledger else self._fixed
