"""Giving exit status 1 to a script, such as GRC's, that never learnt of a block's failure."""

import atexit
import ctypes

UNREPORTED: set[int] = set()  # the failed blocks' ids


@atexit.register
def _fail_at_exit() -> None:
    """Python's exit handlers cannot set the status, so leave that to the C library's.

    Those run once Python has run all of its own and closed its files, and the last one registered runs first.
    """
    if UNREPORTED:
        library = ctypes.CDLL(None)
        for function, argument in ((library._exit, 1), (library.fflush, None)):
            library.__cxa_atexit(function, ctypes.c_void_p(argument), None)
