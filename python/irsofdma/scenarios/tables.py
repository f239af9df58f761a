"""A scenario's tables before they are checked, and changes to them."""

import inspect
import os
import warnings
from collections.abc import Collection
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..channel.table import MODELS, default_model, is_model
from ..files.atomic import expanded
from ..training.limits import MAX_USERS

_TABLES = (
    "training",
    "frame",
    "channel",
    "impairments",
    "estimator",
    "simulation",
    "link",
    "search",
    "surface",
    "radio",
)
_FILE_KEYS = ("channel.file", "training.states")


def table_of(tables: dict[str, Any], name: str) -> dict[str, Any]:
    table = tables.get(name)
    return {checks.spelt(key): value for key, value in table.items()} if isinstance(table, dict) else {}


def beside(folder: Path, key: str, name: Any) -> Path:
    """Return the file that a scenario in `folder` means."""
    return folder / expanded(name if isinstance(name, os.PathLike) else checks.text(key, name))


def known_keys(table: Any, known: Collection[str], where: str) -> dict[str, Any]:
    """Return the table with keys in lower case, refusing any that is unknown or repeated."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} must be a table")
    clean: dict[str, Any] = {}
    for key, value in table.items():
        name = checks.spelt(key)
        if name not in known:
            raise ValueError(f"unknown key '{key}' in {where}: {checks.suggestion(key, known)}")
        if name in clean:
            raise ValueError(f"'{name}' is given twice in {where}")
        clean[name] = value
    return clean


def top_level(tables: Any) -> dict[str, Any]:
    return known_keys(tables, (*_TABLES, "version"), "the top level")


def model_of(table: dict[str, Any]) -> Any:
    """Return the object that a [channel] table holds, or the class that it names. Nothing is imported."""
    model = table.get("model", default_model("file" in table))
    return model if is_model(model) else MODELS[checks.choice("[channel] model", model, MODELS)]


def _kept_channel_keys(tables: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return the [channel] keys that still apply after the changes."""
    table = table_of(tables, "channel")
    try:
        old = new = model_of(table)
    except ValueError:  # the changes may mend the model's name
        return table
    if changes.get("channel.model") is not None:
        new = model_of({"model": changes["channel.model"]})
    elif changes.get("channel.file") is not None:
        takes_file = old in MODELS.values() and "file" in inspect.signature(old.maker()).parameters
        new = old if takes_file else None
    if new is old:
        return table
    own_pace = not isinstance(new, type) and hasattr(new, "coherence_frames")
    return {key: value for key, value in table.items() if key == "coherence_frames" and not own_pace}


def _found(folder: Path, key: str, name: str | os.PathLike[str]) -> Any:
    """Return the file that a change means: the one beside the scenario, or else in the working folder."""
    there, here = beside(folder, key, name), beside(Path.cwd(), key, name)
    if not there.is_file():
        return str(here)
    if here.is_file() and not here.samefile(there):
        warnings.warn(f"{key}: '{there}' is taken; for '{here}', give its whole path", stacklevel=4)
    return name


def _fit_users(tables: dict[str, Any], given: Collection[str]) -> None:
    users, impairments = table_of(tables, "training").get("num_users"), table_of(tables, "impairments")
    if "training.num_users" in given and isinstance(users, int | float) and 1 <= users <= MAX_USERS:
        for key in ("user_offsets", "user_delays"):
            values = impairments.get(key)
            values = values.tolist() if isinstance(values, np.ndarray) else values
            if isinstance(values, list | tuple) and len(values) > 1 and f"impairments.{key}" not in given:
                impairments[key] = [values[user % len(values)] for user in range(int(users))]
                tables["impairments"] = impairments


def with_changes(tables: dict[str, Any], folder: Path, changes: dict[str, Any]) -> dict[str, Any]:
    changes = {checks.spelt(name): value for name, value in changes.items()}
    dropped = {name for name, value in changes.items() if value is None and "." not in name}
    for name in dropped:
        checks.choice("table", name, _TABLES)
    tables = {name: table for name, table in tables.items() if name not in dropped}
    if isinstance(tables.get("channel"), dict) and any(name.startswith("channel.") for name in changes):
        tables["channel"] = _kept_channel_keys(tables, changes)
    for name, value in changes.items():
        if name in dropped:
            continue
        if isinstance(value, np.ndarray | list | tuple):  # which the caller may go on to change
            value = deepcopy(value)
        elif name in _FILE_KEYS and isinstance(value, str | os.PathLike):
            value = _found(folder, name, value)
        table, dot, key = name.partition(".")
        if not dot or table == "version":
            raise ValueError(f"'{name}': write a key as table.key, such as simulation.snr_db")
        tables[table] = {k: v for k, v in {**table_of(tables, table), key: value}.items() if v is not None}
    _fit_users(tables, changes)
    return tables
