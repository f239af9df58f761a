"""A digest of what a user's function computes, so that a sweep resumes only the same function's points."""

import dis
import hashlib
import importlib.util
import sys
import sysconfig
import types
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__firstlineno__", "_abc_impl"}
_LIBRARY_FOLDERS = Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]


def _in_library(file: str) -> bool:
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return bool(installed) or any(path.is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def is_library(module: str | None) -> bool:
    """Whether a module is installed, so that its name and version stand for its code."""
    file = getattr(sys.modules.get(module or ""), "__file__", None)
    return module != "__main__" and (_in_library(file) if file else module in sys.builtin_module_names)


def _version(module: str | None) -> str:
    return str(getattr(sys.modules.get((module or "").partition(".")[0]), "__version__", ""))


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _instructions(constant)


def _source(module: str) -> bytes:
    """Return the text of a user's module that a function imports when it runs."""
    with suppress(ImportError, ValueError, OSError):
        spec = importlib.util.find_spec(module)
        if spec and spec.origin and not _in_library(spec.origin):
            return Path(spec.origin).read_bytes()
    return b""


def _function_parts(function: types.FunctionType) -> list[Any]:
    parts: list[Any] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            parts.append(cell.cell_contents)
    if is_library(module := function.__globals__.get("__name__")):
        return [module, _version(module), function.__qualname__, *parts]
    for step in _instructions(function.__code__):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            parts.append(function.__globals__.get(step.argval))
        elif step.opname == "IMPORT_NAME":
            parts.append(_source(step.argval))
    return [function.__code__, *parts]


def _parts(value: Any) -> list[Any]:
    """Return what a value is made of, without addresses, file names and line numbers."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) in (set, frozenset):
        return sorted(map(fingerprint, value))
    if type(value) in (dict, types.MappingProxyType):
        return [part for item in value.items() for part in item]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [str(value.dtype), *value.shape, value.tobytes()]
    if isinstance(value, types.CodeType):
        return [value.co_code, *value.co_consts, *value.co_names, *value.co_varnames]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, types.ModuleType):
        if is_library(value.__name__) or value.__name__.partition(".")[0] == "gnuradio":
            return [value.__name__, _version(value.__name__)]
        return [{name: member for name, member in vars(value).items() if not name.startswith("__")}]
    if isinstance(value, type):
        if is_library(value.__module__):
            return [value.__module__, _version(value.__module__), value.__qualname__]
        return [*value.__bases__, {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}]
    parts: list[Any] = [type(value)]
    with suppress(Exception):  # a decorator's object, such as a cache or a compiled function
        parts.append(value.__wrapped__)
    with suppress(Exception):  # a lock or an open file has no state to tell
        state = value.__reduce_ex__(4)
        parts += [state] if isinstance(state, str) else [*state[:3], *(list(s or ()) for s in state[3:5])]
    return parts


def fingerprint(root: Any) -> str:
    """Return a digest of a function's code and of all it refers to: defaults, closure, globals and helpers.

    It is the same in every run of the same script. Files that the function reads when it runs are not seen.
    """
    digest, waiting = hashlib.sha256(), [root]
    seen: dict[int, tuple[int, Any]] = {}  # holds each value, so that no later one takes its address
    while waiting:
        value = waiting.pop()
        if type(value) is bytes:
            digest.update(b"%d bytes;" % len(value) + value)
        elif value is None or type(value) in (bool, int, float, complex, str):
            digest.update(f"{value!a};".encode())
        elif id(value) in seen:
            digest.update(b"as %d;" % seen[id(value)][0])
        else:
            if type(value) is not tuple:  # Python shares equal tuples or not, as it pleases
                seen[id(value)] = len(seen), value
            waiting += (parts := _parts(value))
            digest.update(f"{type(value).__name__} of {len(parts)};".encode())
    return digest.hexdigest()[:16]
