"""Fault: a flowgraph neither tells a Python block that it is connected, nor keeps the block alive.

GNU Radio then crashes if Python frees the block.
"""

from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .call_stack import callers_variable
from .harmless import harmless

_CALL_DEPTH = 8  # from `callers_variable` back to `connect`, with room for a subclass in between


@harmless()
def connecting_graph() -> Any:
    """Return the graph whose `connect` or `msg_connect` is calling, or None.

    Call this from `to_basic_block`, for which those two ask each end. A block whose graph is not found is
    kept alive until `run` has found the graph by its edges.
    """
    return callers_variable(gr.hier_block2.__module__, "self", depth=_CALL_DEPTH)


@harmless()
def watch_connections(hierarchical: Any, notify: Callable[[Any], None]) -> None:
    """Replace the `to_basic_block` of a user's hierarchical block by one that first calls `notify`."""
    plain = hierarchical.to_basic_block

    def to_basic_block() -> Any:
        notify(hierarchical)
        return plain()

    hierarchical.to_basic_block = to_basic_block
