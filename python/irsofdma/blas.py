"""Keeping BLAS to one thread while this package computes.

Our matrices are small, so BLAS gains nothing from more threads. On a busy machine its threads spin while they
wait for each other, which makes a computation many times slower and starves GNU Radio's threads.

OpenBLAS has one setting for the whole process. So the first to hold the limit sets it, and the last to let go
puts back what was there, whichever threads they are on.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import islice
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (it may bring a BLAS of its own, and only loaded libraries are found)
from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_LOCK = threading.RLock()
_HOLDERS: set[object] = set()
_OWN_THREADS: dict[Any, int] = {}  # of each library that is limited now

if hasattr(os, "register_at_fork"):  # a child must not inherit the lock from a thread that it lacks
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)


@cache  # the search takes milliseconds
def _libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_threads(library: Any, count: int) -> None:
    """threadpoolctl 3.8 heeds only the thread that it first heard from, until that is cleared."""
    clear = getattr(library, "clear_controlling_thread", lambda force: None)
    clear(force=True)
    library.set_num_threads(count)
    clear(force=True)


def hold(holder: object) -> None:
    """Keep BLAS to one thread until `release(holder)`, which any thread may call."""
    with _LOCK:
        _HOLDERS.add(holder)
        for library in _libraries():
            if library not in _OWN_THREADS and (count := library.get_num_threads() or 1) > 1:
                _OWN_THREADS[library] = count
                _set_threads(library, 1)


def release(holder: object) -> None:
    with _LOCK:
        _HOLDERS.discard(holder)
        while _OWN_THREADS and not _HOLDERS:
            _set_threads(*_OWN_THREADS.popitem())


@contextmanager
def one_thread() -> Iterator[None]:
    """Hold the limit in a `with` statement, or as a decorator during each call of a function."""
    holder = object()
    try:
        hold(holder)
        yield
    finally:
        release(holder)


def stepwise(steps: Iterator[_Item]) -> Iterator[_Item]:
    """Hold the limit while each item is made, but not while the caller has it."""
    while True:
        with one_thread():
            item = list(islice(steps, 1))
        if not item:
            return
        yield item.pop()
