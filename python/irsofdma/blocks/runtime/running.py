"""Running a flowgraph so that a block's failure reaches the caller."""

import threading
from collections.abc import Callable
from typing import Any

from ...checks import RunError
from ...errors import explained
from .block import UNREPORTED
from .graphs import SUPERVISED, blocks_of, claim_blocks

_TICK = 0.1  # seconds


def _end_of(top_block: Any) -> threading.Event:
    """Return an event, not a thread: Python takes a thread for ended once Ctrl-C has interrupted a join."""
    ended = threading.Event()

    def wait() -> None:
        top_block.wait()
        ended.set()

    threading.Thread(target=wait, daemon=True).start()
    return ended


def _watch(top_block: Any, block_stopped: threading.Event, tick: Callable[[], None] | None) -> None:
    """Return at the end, or once a block has failed.

    `tick` may stop the flowgraph and start it again. GNU Radio would take it for idle if another thread were
    waiting for it meanwhile, so the waiting begins only when this module's blocks have all stopped.
    """
    ended = None
    while not any(block.error for block in blocks_of(top_block)):
        block_stopped.clear()
        if any(block.running for block in blocks_of(top_block)):
            ended = None if ended and ended.is_set() else ended
            block_stopped.wait(_TICK)
        elif ended and ended.is_set():
            return
        else:
            ended = ended or _end_of(top_block)
            ended.wait(_TICK)
        if tick:
            tick()


def run(top_block: Any, tick: Callable[[], None] | None = None) -> None:
    """Run a flowgraph to its end. If a block fails, stop everything and raise `RunError`.

    Args:
        top_block: the flowgraph, not yet started.
        tick: is called now and then while it runs, for example to show progress.
    """
    block_stopped = SUPERVISED[top_block] = threading.Event()
    try:
        top_block.start()
        claim_blocks(top_block)
        try:
            _watch(top_block, block_stopped, tick)
        finally:
            top_block.stop()
            _end_of(top_block).wait()
    finally:
        del SUPERVISED[top_block]
    failed = [block for block in blocks_of(top_block) if block.unique_id() in UNREPORTED]
    UNREPORTED.difference_update(block.unique_id() for block in failed)
    for block in failed:
        assert block.error
        raise RunError(f"{block.name()} failed: {explained(block.error)}") from block.error
