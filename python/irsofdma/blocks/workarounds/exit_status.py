"""Fault: a block cannot make `top_block.run` fail, so a script such as GRC's ends with status 0."""

import atexit
import ctypes
from collections.abc import Callable

from .harmless import harmless


def fail_at_exit(has_failed: Callable[[], bool]) -> None:
    """Give the process exit status 1 if `has_failed()` when Python ends.

    Python's exit handlers cannot set the status, so that is left to the C library's. Those run once Python
    has run all of its own and closed its files, and the last one registered runs first. With a C library that
    has no such handlers, the status stays as it is.
    """

    @atexit.register
    @harmless()
    def set_status() -> None:
        if has_failed():
            library = ctypes.CDLL(None)
            for function, argument in ((library._exit, 1), (library.fflush, None)):
                library.__cxa_atexit(function, ctypes.c_void_p(argument), None)
