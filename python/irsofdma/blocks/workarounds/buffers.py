"""Faults in how GNU Radio sizes buffers. Without these answers the buffers are small, and blocks slower."""

from typing import Any

from .harmless import harmless


@harmless()
def ask_for_input_buffers(block: Any, items: int) -> None:
    """Have the blocks upstream, stock ones too, make buffers of `items` at the next start.

    Fault: a block can size only its outputs. But its inputs are made to hold twice its output multiple. Ask
    for 0 items once the buffers exist, or the block would wait for them to fill.
    """
    block.set_output_multiple(max(1, items // 2))


@harmless()
def keep_output_buffers(block: Any) -> None:
    """Let the block's minimum output buffers hold in the next run too.

    Fault: GNU Radio notes a buffer's size as its maximum, and from then on ignores the minimum.
    """
    for port in range(block.detail().noutputs()):
        if 0 < block.min_output_buffer(port) <= block.max_output_buffer(port):
            block.set_max_output_buffer(port, -1)
