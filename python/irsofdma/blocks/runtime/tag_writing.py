"""Writing many stream tags, with no Python code between one and the next."""

from collections import deque
from collections.abc import Iterable
from itertools import repeat
from typing import Any

import pmt


def add_tags(block: Any, port: int, key: Any, offsets: Iterable[int], values: Iterable[Any]) -> None:
    """Tag an output at each offset. There may be more values than offsets."""
    calls = map(block.add_item_tag, repeat(port), offsets, repeat(key), values, repeat(pmt.PMT_F))
    deque(calls, maxlen=0)
