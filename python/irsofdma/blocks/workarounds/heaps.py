"""Fault: every restart gives the blocks new threads, and glibc holds on to what the old ones freed."""

import ctypes

from .harmless import harmless


@harmless()
def trim_heaps() -> None:
    """Return the free parts of the heaps to the system. With another C library than glibc, do nothing."""
    ctypes.CDLL(None).malloc_trim(0)
