"""Running a flowgraph for which Ctrl-C is an ordinary end."""

from collections.abc import Callable
from typing import Any

from .printing import logs_to_stderr
from .signals import on_stop_signals


def run_until_stopped(graph: Any, is_done: Callable[[], bool] = lambda: False, finite: bool = False) -> None:
    """Run until the graph ends, `is_done`, or a signal asks it to. Files are then written whole.

    A `finite` graph ends by itself, and fails unless its ZeroMQ readers take all that it sends.
    """
    from ...blocks.runtime.graphs import blocks_of
    from ...blocks.runtime.running import run

    sinks: list[Any] = [block for block in blocks_of(graph) if block.name() == "zeromq_sink"]
    for sink in sinks:
        sink.finite = finite
    caught: list[int] = []
    with on_stop_signals(lambda number, _: caught.append(number)), logs_to_stderr():
        run(graph, lambda: graph.stop() if caught or is_done() else None)
        for sink in sinks if finite and not caught else ():
            sink.deliver(lambda: bool(caught))
