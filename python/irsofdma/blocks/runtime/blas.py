"""Keeping BLAS to one thread while blocks run: its spinning workers would starve GNU Radio's threads."""

import threading

from threadpoolctl import threadpool_limits


class _OneThread:
    """Blocks start and stop on many threads, but threadpoolctl 3.8 heeds only one, so one keeps the limit."""

    def __init__(self) -> None:
        self._lock, self._limited, self._done = threading.Lock(), threading.Event(), threading.Event()
        self._holders: set[int] = set()
        self._keeper: threading.Thread | None = None

    def _keep(self) -> None:
        try:
            with threadpool_limits(1, "blas"):
                self._limited.set()
                self._done.wait()
        finally:
            self._limited.set()

    def hold(self, holder: object) -> None:
        with self._lock:
            self._holders.add(id(holder))
            if not self._keeper:
                self._limited.clear()
                self._done.clear()
                self._keeper = threading.Thread(target=self._keep, daemon=True)
                self._keeper.start()
                self._limited.wait()

    def release(self, holder: object) -> None:
        with self._lock:
            self._holders.discard(id(holder))
            if self._keeper and not self._holders:
                self._done.set()
                self._keeper.join()
                self._keeper = None


ONE_THREAD = _OneThread()
