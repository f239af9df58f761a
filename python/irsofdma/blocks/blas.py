"""Keeping BLAS to one thread while blocks run: its spinning workers would starve GNU Radio's threads."""

import threading
from typing import Any

from threadpoolctl import threadpool_limits


class _OneThread:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders: set[int] = set()
        self._limit: Any = None

    def hold(self, holder: object) -> None:
        with self._lock:
            self._limit = self._limit or threadpool_limits(1, "blas")
            self._holders.add(id(holder))

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(id(holder))
            if self._limit and not self._holders:
                self._limit.restore_original_limits()
                self._limit = None


ONE_THREAD = _OneThread()
