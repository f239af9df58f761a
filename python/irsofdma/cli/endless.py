"""Running a flowgraph for which Ctrl-C is an ordinary end."""

import signal
from collections.abc import Callable
from typing import Any

from .output import logs_to_stderr


def run_until_stopped(graph: Any, is_done: Callable[[], bool] = lambda: False) -> None:
    """Run until the graph ends, `is_done`, or SIGINT or SIGTERM comes. Files are then written whole."""
    from ..blocks.running import run

    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    try:
        with logs_to_stderr():
            run(graph, lambda: graph.stop() if caught or is_done() else None)
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)
