"""Fault: a flowgraph gives its connections only as text that is meant for people."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

from .harmless import harmless


class Edge(NamedTuple):
    """A connection between two blocks, which are given by their names, and the port at which it arrives."""

    source: str
    target: str
    port: str


@lru_cache(maxsize=2)  # every block asks as it starts
def _parsed(text: str) -> tuple[Edge, ...]:
    return tuple(Edge(*parts) for parts in re.findall(r"^(.*):.*->(.*):(.*)$", text, re.MULTILINE))


@harmless(())
def edges(graph: Any, messages: bool = False) -> tuple[Edge, ...]:
    """Return a started top block's stream connections, or its message connections.

    Ask only while it starts, when nothing else can change them. Where the text has another form there are
    none: blocks are then not compared along their streams, and a pause loses the frames in the buffers.
    """
    found = _parsed(graph.msg_edge_list() if messages else graph.edge_list())
    return found if messages or all(edge.port.isdecimal() for edge in found) else ()
