"""A digest of a user's function, so that a sweep resumes only the same function's points."""

import hashlib
import importlib.util
import sys
import types
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import cloudpickle

from .own_code import by_value, is_own_file

_CACHED_FUNCTION = type(cache(len))


def _own_text(module: str) -> bytes:
    """Return the text of the user's module of this name, if there is one."""
    with suppress(ImportError, ValueError, OSError):
        if (spec := importlib.util.find_spec(module)) and spec.origin and is_own_file(spec.origin):
            return Path(spec.origin).read_bytes()
    return b""


class _Digester(cloudpickle.Pickler):
    """Pickles into a `digest`, and leaves out what differs from one run of a script to the next."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        super().__init__(types.SimpleNamespace(write=self.digest.update))

    def persistent_id(self, value: Any) -> Any:
        """Return what stands in for a value, or None."""
        if type(value) is str:  # Python shares equal texts or not, and the pickle would show which
            return value.encode(errors="backslashreplace")
        if type(value) in (set, frozenset):
            return sorted(map(fingerprint, value))
        if type(value) is _CACHED_FUNCTION:  # it would go by its name alone
            return value.__wrapped__
        if type(value) is types.CodeType:  # its place does not count, but a module that it imports does
            self.digest.update(b"".join(map(_own_text, value.co_names)))
            return value.replace(co_filename="", co_firstlineno=1, co_linetable=b"")
        return None

    def reducer_override(self, value: Any) -> Any:
        module = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
        package = sys.modules.get(str(module).partition(".")[0])
        self.digest.update(str(getattr(package, "__version__", "")).encode())
        parts = super().reducer_override(value)
        if isinstance(value, type) and parts is not NotImplemented and len(parts) > 2:
            return type, parts[1][:-2], *parts[2:]  # a class's arguments end with a random id and a spare
        return parts


def fingerprint(function: Any) -> str:
    """Return a digest of a function's pickle, which holds its defaults, closure, globals and helpers too.

    Installed packages count by their versions. What cannot be pickled cannot be compared, and gets a new
    digest every time.
    """
    pickler = _Digester()
    try:
        with by_value(list(sys.modules.values())):
            pickler.dump(function)
    except Exception:
        return uuid.uuid4().hex[:16]
    return pickler.digest.hexdigest()[:16]
