"""The parts of a run that follow from its addresses, for `warn_of_unused`."""

from collections.abc import Sequence
from typing import Any

from ...scenarios.unused_keys import Part


def stream_parts(addresses: Sequence[str], side: Part) -> list[Part]:
    """`side` is `Part.TX` for where the samples go, and `Part.RX` for where they come from."""
    from ...flowgraphs.endpoints import is_radio, is_socket, is_usrp

    if is_radio(addresses):
        return [Part.RADIO, side, *[Part.USRP] * is_usrp(addresses)]
    return [Part.RECORDING] * (side is Part.RX and not all(map(is_socket, addresses)))


def board_parts(board: Any) -> list[Part]:
    """`board` is an address, a user's function, or None."""
    return [] if board is None else [Part.STEPS, Part.BOARD, *[Part.DRIVER] * (not callable(board))]
