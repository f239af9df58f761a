"""Fault: GNU Radio and GRC call our code without saying on whose behalf."""

import inspect
from collections.abc import Iterator
from itertools import islice
from types import FrameType
from typing import Any


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def callers_variable(module: str, name: str, function: str | None = None, depth: int | None = None) -> Any:
    """Return the local variable `name` of the nearest caller in `module` that has one, or None.

    Args:
        module: the start of the module's name.
        name: the variable's.
        function: the caller's name, if it matters.
        depth: how many calls to look back; by default all.
    """
    for frame in islice(_callers(), depth):
        in_module = frame.f_globals.get("__name__", "").startswith(module)
        if in_module and function in (None, frame.f_code.co_name) and name in frame.f_locals:
            return frame.f_locals[name]
    return None
