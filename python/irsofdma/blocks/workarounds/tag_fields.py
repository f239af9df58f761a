"""Fault: Python can read tags only one by one, which is slow where there is a tag for each symbol."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from gnuradio import gr


def tag_field(name: str) -> Callable[[Any], Any]:
    """Return a function that reads this field of a tag: the binding's own getter, or else a slower one."""
    return getattr(getattr(gr.tag_t, name, None), "fget", None) or attrgetter(name)
