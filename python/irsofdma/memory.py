"""Giving memory back to the system.

Each restart of a flowgraph brings new threads, and glibc keeps what each has freed in a heap of its own.
"""

import ctypes
import mmap
from contextlib import suppress

import numpy as np

_LEAST_MAPPED, _MOST_REUSED = 1 << 22, 31 << 20  # bytes


def empty_samples(rows: int, count: int) -> np.ndarray:
    """Return room for (rows, count) samples. If large, it goes straight back to the system when freed."""
    size = rows * count * np.dtype(np.complex64).itemsize
    if size < _LEAST_MAPPED:
        return np.empty((rows, count), np.complex64)
    # Large batches follow. glibc reuses blocks up to the largest that it has seen freed, within 32 MiB.
    # Without this one, each batch faults its temporary arrays in afresh, and the receiver is a sixth slower.
    np.empty(_MOST_REUSED, np.uint8)
    pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    with suppress(AttributeError, OSError):  # only Linux has huge pages, and not every one
        pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.complex64).reshape(rows, count)


def trim_heaps() -> None:
    """Return the free parts of the heaps to the system, where the C library can."""
    with suppress(AttributeError, TypeError):
        library, page = ctypes.CDLL(None), mmap.PAGESIZE
        library.malloc_trim(0)
        # That leaves out the free end of this thread's own heap. While we hold it, its pages can be dropped.
        end = np.empty(_MOST_REUSED, np.uint8)
        first = ctypes.c_void_p(end.ctypes.data + -end.ctypes.data % page)
        library.madvise(first, ctypes.c_size_t(_MOST_REUSED - page), mmap.MADV_DONTNEED)
