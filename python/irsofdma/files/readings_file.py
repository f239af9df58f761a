"""The log of a run that steers by power, and its file."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import save_arrays
from .atomic import AnyPath

MOST_BYTES = 1 << 29  # of patterns and readings


class ReadingsLog:
    """Keeps each step's row in memory, until it is full. `rows` has the fields of a `Readings` report."""

    def __init__(self) -> None:
        self._rows: np.ndarray | None = None
        self._count, self._full = 0, False

    def __len__(self) -> int:
        return self._count

    def append(self, row: Mapping[str, np.ndarray]) -> None:
        """Take one step: arrays whose first axis has the length 1."""
        if self._rows is None:
            self._rows = np.empty(0, [(name, part.dtype, part.shape[1:]) for name, part in row.items()])
        if self._count * self._rows.itemsize >= MOST_BYTES:
            if not self._full:
                warnings.warn(
                    f"the log is full after {self._count} steps; the steering goes on", stacklevel=1
                )
            self._full = True
            return
        if self._count == len(self._rows):
            self._rows = np.resize(self._rows, self._count + self._count // 4 + 64)
        self._rows[self._count] = tuple(part[0] for part in row.values())
        self._count += 1

    @property
    def rows(self) -> Any:
        return None if self._rows is None else self._rows[: self._count]

    def save(self, path: AnyPath, **about: Any) -> None:
        """`readings` holds only what can be trusted; `raw_readings` has the clipped ones too."""
        rows = self.rows
        head = {"format": "irsofdma-readings", "format_version": 1, "version": 1, "kind": "power"}
        steps = {
            "patterns": rows["theta"],
            "readings": np.where(rows["status"][:, None] == 0, rows["power"], np.nan),
            "raw_readings": rows["power"],
            "times": rows["time"],
        }
        save_arrays(path, head | steps | {name: rows[name] for name in ("status", "purpose", "lost")} | about)
