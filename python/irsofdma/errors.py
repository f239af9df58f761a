"""Telling input that we refuse from a fault of our own, and putting either on one line.

numpy, scipy and the kernel raise `ValueError` too, so the type does not tell. The traceback does: a refusal
starts at a `raise` statement in this package, and their errors start in a call or an operator.
"""

import dis
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import TracebackType

from .checks import RunError

_PACKAGE = Path(__file__).parent
_OF_THE_RUN = (RunError, OSError, ImportError, MemoryError)


def _steps(error: BaseException) -> Iterator[TracebackType]:
    """Yield the calls from where the error was caught down to where it began."""
    step = error.__traceback__
    while step:
        yield step
        step = step.tb_next


def _is_ours(filename: str) -> bool:
    return Path(filename).is_relative_to(_PACKAGE)


def is_refusal(error: BaseException) -> bool:
    """Whether this is a `ValueError` in our own words, or in those of a class that extends one of ours."""
    if not isinstance(error, ValueError) or error.__traceback__ is None:
        return False
    *_, origin = _steps(error)
    code, bases = origin.tb_frame.f_code, type(origin.tb_frame.f_locals.get("self")).__mro__
    ours = _is_ours(code.co_filename) or any(base.__module__.startswith(f"{__package__}.") for base in bases)
    return ours and dis.opname[code.co_code[origin.tb_lasti]] == "RAISE_VARARGS"


def explained(error: BaseException) -> str:
    """Return what to tell the user. An error that nobody foresaw is called internal, with its place."""
    if is_refusal(error) or isinstance(error, _OF_THE_RUN):
        return str(error)
    ours = [place for place in traceback.extract_tb(error.__traceback__) if _is_ours(place.filename)]
    where = f" in {Path(ours[-1].filename).relative_to(_PACKAGE)}, line {ours[-1].lineno}" if ours else ""
    return f"internal error{where}: {type(error).__name__}: {' '.join(str(error).split())}"


def described(error: BaseException) -> str:
    """Return an error of the user's own code on one line, with the first place in that code."""
    places = [place for place in traceback.extract_tb(error.__traceback__) if place.filename[:7] != "<frozen"]
    theirs = [place for place in places if not _is_ours(place.filename)]
    where = f" (in {theirs[0].name}, line {theirs[0].lineno})" if theirs else ""
    return f"{type(error).__name__}: {error}{where}"


@contextmanager
def refusals_reworded(before: str = "", after: str = "") -> Iterator[None]:
    """Add to a refusal's message. Any other error passes as it is, lest it be taken for a refusal."""
    try:
        yield
    except ValueError as error:
        if is_refusal(error):
            raise ValueError(f"{before}{error}{after}") from None
        raise


@contextmanager
def refusals_ignored() -> Iterator[None]:
    """Go on after a refusal, as when a choice is only being tried. Any other error passes."""
    try:
        yield
    except ValueError as error:
        if not is_refusal(error):
            raise
