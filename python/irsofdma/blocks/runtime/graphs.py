"""Which flowgraph a block is in, and which blocks lie before and after it there.

GNU Radio tells a block neither. It also crashes if Python frees a block that a flowgraph still holds. So each
flowgraph is given its blocks to keep as they are connected, and both are freed together.
"""

import threading
import weakref
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from gnuradio import gr

from ..workarounds.connections import connecting_graph, watch_connections
from ..workarounds.edges import Edge, edges

_BY_ID: "weakref.WeakValueDictionary[int, Member]" = weakref.WeakValueDictionary()
_PARENTS: "weakref.WeakKeyDictionary[Any, weakref.ref[Any]]" = weakref.WeakKeyDictionary()
HELD: set[Any] = set()  # the running blocks, and those that were handed to a flowgraph that is not known
SUPERVISED: dict[Any, threading.Event] = {}  # flowgraphs under `run`, which is woken when a block stops
_KEPT = "_irsofdma_blocks"


class Member(gr.basic_block):
    """A block that the functions here can find.

    Attributes:
        role: what the block does with frames, by which `wiring` compares it with its neighbours.
    """

    role = ""
    _frame: Any = None  # the FrameFormat, in a block that has one

    def __init__(self, name: str, in_sig: Any, out_sig: Any) -> None:
        super().__init__(name, in_sig, out_sig)
        _BY_ID[self.unique_id()] = self

    def to_basic_block(self) -> Any:
        _note_connection(self)
        return super().to_basic_block()


def _all_blocks() -> list[Member]:
    return [block for reference in _BY_ID.valuerefs() if (block := reference()) is not None]


def by_name() -> dict[str, Member]:
    """Return the blocks by both of the names that GNU Radio uses for them."""
    return {name: block for block in _all_blocks() for name in (block.alias(), block.identifier())}


def _adopt(graph: Any, member: Any) -> None:
    if _KEPT not in vars(graph) and not isinstance(graph, gr.top_block):
        # A hierarchical block must in turn be kept by the flowgraph that it is connected into.
        watch_connections(graph, _note_connection)
    vars(graph).setdefault(_KEPT, set()).add(member)
    _PARENTS[member] = weakref.ref(graph)


def _note_connection(member: Any) -> None:
    graph = connecting_graph()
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


def blocks_of(graph: Any) -> list[Member]:
    return [block for block in _all_blocks() if graph is not None and graph_of(block) is graph]


def claim_blocks(graph: Any) -> None:
    """Give a flowgraph that has started the blocks that were connected to it by other ways than `connect`."""
    connections = edges(graph) + edges(graph, messages=True)
    names = {name for edge in connections for name in (edge.source, edge.target)}
    for name, block in by_name().items():
        if name in names and graph_of(block) is None:
            _adopt(graph, block)
            if not block.running:  # it has ended already, and could not let go of itself
                HELD.discard(block)


@lru_cache(maxsize=2)
def _neighbours(streams: tuple[Edge, ...], downstream: bool) -> dict[str, list[tuple[str, int]]]:
    """Return each block's neighbours on one side, as their names with the edge's input port."""
    found = defaultdict(list)
    for source, target, port in streams:
        near, far = (source, target) if downstream else (target, source)
        found[near].append((far, int(port)))
    return found


def along_stream(
    block: Member, downstream: bool, ends_at: Callable[[Member], bool] = lambda _: False
) -> list[tuple[Member, int]]:
    """Return this module's blocks on one side of `block`, through stock blocks too, with the input ports."""
    graph = graph_of(block)
    neighbours = _neighbours(() if graph is None else edges(graph), downstream)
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
