"""Letting a workaround fail on a GNU Radio that is built otherwise."""

import logging
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def harmless(
    fallback: Any = None,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Make a function return `fallback` instead of raising. The cause goes to Python's log, for debugging."""

    def decorate(workaround: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @wraps(workaround)
        def attempt(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
            try:
                return workaround(*arguments, **keywords)
            except Exception:
                logging.getLogger(__name__).debug("%s does not work here", workaround.__name__, exc_info=True)
                return fallback

        return attempt

    return decorate
