"""Faults in how GNU Radio's scheduler starts, rests and stops a block."""

from typing import Any

import pmt

from .harmless import harmless

DONE = -1  # Fault: returning gr.WORK_DONE, which stands for this number, hangs a Python block.
_SYSTEM = pmt.intern("system")


@harmless()
def forget_last_run(block: Any) -> None:
    """Empty the block's `system` port before a run.

    Fault: a neighbour's "done" from the last run stays queued there, and would end this one.
    """
    for _ in range(block.nmsgs(_SYSTEM)):
        block.delete_head_nowait(_SYSTEM)


@harmless(False)
def has_ended(block: Any) -> bool:
    """Return whether a block that is being stopped came to its end by itself.

    Fault: `stop` is called alike for the end and for a pause, and only the scheduler's own record tells them
    apart. Without that record every stop counts as a pause, after which files are whole too.
    """
    return bool(block.detail().done())


@harmless()
def shorten_rest(block: Any, milliseconds: int) -> None:
    """Set for how long a source rests after it has given nothing.

    Fault: the scheduler's own rest is far longer than a frame. Where it cannot be set, a source that waits
    for something is only slower.
    """
    block.set_blkd_input_timer_value(milliseconds)
