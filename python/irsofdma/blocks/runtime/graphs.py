"""Which flowgraph a block is in, and which blocks lie before and after it there.

GNU Radio tells a block neither. It also crashes if Python frees a block that a flowgraph still holds. So each
flowgraph is given its blocks to keep as they are connected, and both are freed together.
"""

import inspect
import re
import threading
import weakref
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from gnuradio import gr

if TYPE_CHECKING:
    from .block import Block

_BY_ID: "weakref.WeakValueDictionary[int, Block]" = weakref.WeakValueDictionary()
_PARENTS: "weakref.WeakKeyDictionary[Any, weakref.ref[Any]]" = weakref.WeakKeyDictionary()
HELD: set[Any] = set()  # the running blocks, and those that were handed to a flowgraph that is not known
SUPERVISED: dict[Any, threading.Event] = {}  # flowgraphs under `run`, which is woken when a block stops
_KEPT = "_irsofdma_blocks"
_CALL_DEPTH = 5


def register(block: "Block") -> None:
    _BY_ID[block.unique_id()] = block


def _all_blocks() -> list["Block"]:
    return [block for reference in _BY_ID.valuerefs() if (block := reference()) is not None]


def by_name() -> dict[str, "Block"]:
    """Return the blocks by both of the names that GNU Radio uses for them."""
    return {name: block for block in _all_blocks() for name in (block.alias(), block.identifier())}


def _connecting_graph() -> Any:
    """Return the flowgraph whose `connect` or `msg_connect` is being called, or None."""
    frame = inspect.currentframe()
    for _ in range(_CALL_DEPTH):
        frame = frame.f_back if frame else None
        if (
            frame
            and frame.f_globals.get("__name__") == gr.hier_block2.__module__
            and "self" in frame.f_locals
        ):
            return frame.f_locals["self"]
    return None


def _adopt(graph: Any, member: Any) -> None:
    if _KEPT not in vars(graph) and not isinstance(graph, gr.top_block):
        # A hierarchical block must in turn be kept by the flowgraph that it is connected into.
        plain = graph.to_basic_block

        def to_basic_block() -> Any:
            note_connection(graph)
            return plain()

        graph.to_basic_block = to_basic_block
    vars(graph).setdefault(_KEPT, set()).add(member)
    _PARENTS[member] = weakref.ref(graph)


def note_connection(member: Any) -> None:
    """Call this when `member` is asked for its basic block, as GNU Radio does to connect it."""
    graph = _connecting_graph()
    if graph is None and member not in _PARENTS:
        HELD.add(member)
    elif graph is not None and graph is not member:
        _adopt(graph, member)
        if not getattr(member, "running", False):
            HELD.discard(member)


def graph_of(member: Any) -> Any:
    """Return the top block that `member` was last connected into, or None."""
    while member is not None and not isinstance(member, gr.top_block):
        member = _PARENTS[member]() if member in _PARENTS else None
    return member


def blocks_of(graph: Any) -> list["Block"]:
    return [block for block in _all_blocks() if graph is not None and graph_of(block) is graph]


# A flowgraph's edges may be read only while it starts, when nothing else can change them.


def claim_blocks(graph: Any) -> None:
    """Give a flowgraph that has started the blocks that were connected to it by other ways than `connect`."""
    ends = re.split(r"\n|->", graph.edge_list() + graph.msg_edge_list())
    names = {end.rpartition(":")[0] for end in ends}
    for name, block in by_name().items():
        if name in names and graph_of(block) is None:
            _adopt(graph, block)


@lru_cache(maxsize=2)
def _neighbours(edges: str, downstream: bool) -> dict[str, list[tuple[str, int]]]:
    """Return each block's neighbours on one side, as their names with the edge's input port."""
    found = defaultdict(list)
    for source, target, port in re.findall(r"(.*):\d+->(.*):(\d+)", edges):
        near, far = (source, target) if downstream else (target, source)
        found[near].append((far, int(port)))
    return found


def along_stream(
    block: "Block", downstream: bool, ends_at: Callable[["Block"], bool] = lambda _: False
) -> list[tuple["Block", int]]:
    """Return this module's blocks on one side of `block`, through stock blocks too, with the input ports."""
    graph = graph_of(block)
    neighbours = _neighbours("" if graph is None else graph.edge_list(), downstream)
    seen: set[tuple[str, int]] = set()
    found, waiting, ours = [], [block.alias(), block.identifier()], by_name()
    while waiting:
        for edge in set(neighbours.get(waiting.pop(), ())) - seen:
            seen.add(edge)
            other = ours.get(edge[0])
            if other is not None:
                found.append((other, edge[1]))
            if other is None or not ends_at(other):
                waiting.append(edge[0])
    return found
