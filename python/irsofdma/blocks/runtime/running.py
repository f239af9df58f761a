"""Running a flowgraph so that a block's failure reaches the caller."""

import re
import threading
from collections.abc import Callable
from typing import Any

from ...checks import RunError
from .block import BLOCKS, UNREPORTED


def run(top_block: Any, tick: Callable[[], None] | None = None) -> None:
    """Run to the end, calling `tick` now and then. If a block fails, stop everything and raise RunError."""
    candidates = list(BLOCKS)
    for block in candidates:
        block.supervised = True
    top_block.start()
    ends = re.split(r"\n|->", top_block.edge_list() + top_block.msg_edge_list())
    names = {end.rpartition(":")[0] for end in ends}
    own = []
    for block in candidates:
        block.supervised = bool(names & {block.alias(), block.identifier()})  # one for each kind of edge
        own += [block] * block.supervised
    # An event, not a join: Python takes a thread for ended once Ctrl-C has interrupted a join on it.
    ended = threading.Event()

    def wait() -> None:
        top_block.wait()
        ended.set()

    threading.Thread(target=wait, daemon=True).start()
    try:
        while not ended.is_set() and not any(block.error for block in own):
            ended.wait(0.1)
            if tick:
                tick()
    finally:
        top_block.stop()
        ended.wait()
    UNREPORTED[:] = [block for block in UNREPORTED if block not in own]
    for block in own:
        if block.error:
            raise RunError(f"{block.name()} failed: {block.error}") from block.error
