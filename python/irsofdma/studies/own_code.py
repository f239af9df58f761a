"""Telling a user's own modules from installed ones, and pickling their code instead of their names."""

import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

_LIBRARY_FOLDERS = Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]


@cache
def is_own_file(file: str) -> bool:
    path = Path(file)
    installed = {"site-packages", "dist-packages"} & set(path.parts)
    return path.suffix == ".py" and not installed and not any(map(path.is_relative_to, _LIBRARY_FOLDERS))


@contextmanager
def by_value(modules: Iterable[Any]) -> Iterator[None]:
    """Have cloudpickle write out the contents of those among `modules` that are the user's own."""
    with ExitStack() as stack:
        for module in modules:
            own = type(module) is ModuleType and is_own_file(vars(module).get("__file__") or "")
            if own and module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                with suppress(ValueError):  # it is not imported under its name, and goes by value anyway
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield
