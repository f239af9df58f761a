"""Fault: GNU Radio calls not the message handler that it is given, but the block's method of that name."""

from collections.abc import Callable
from typing import Any

import pmt


def set_handler(block: Any, port: str, handle: Callable[[Any], None]) -> None:
    """Let any function handle a port's messages. This holds too on a version that calls what it is given."""

    def handler(message: Any) -> None:
        handle(message)

    handler.__name__ = f"on_{port}"
    setattr(block, handler.__name__, handler)
    block.set_msg_handler(pmt.intern(port), handler)
