"""Files of estimates."""

import tempfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from ..version import __version__
from .arrays import ARRAY_SUFFIXES, MAX_MAT_BYTES, save_arrays
from .atomic import AnyPath, output_path


class EstimateFile:
    """Collects frames on disk, so that memory stays flat, and writes the file whole when closed."""

    def __init__(self, path: AnyPath) -> None:
        self.path = output_path(path, ARRAY_SUFFIXES)
        self._spools: dict[str, IO[bytes]] = {}
        self._layout: dict[str, np.ndarray] = {}
        self._count = 0

    def append(self, arrays: Mapping[str, np.ndarray]) -> None:
        count = len(arrays["channels"])
        size = (self._count + count) * arrays["channels"][0].nbytes
        if self.path.suffix.lower() == ".mat" and size > MAX_MAT_BYTES:
            raise ValueError(f"'{self.path}' is full after {self._count} frames: .mat holds 2 GiB; use .npz")
        for name, values in arrays.items():
            if name not in self._spools:
                self._spools[name] = tempfile.TemporaryFile(dir=self.path.parent)  # noqa: SIM115
                self._layout[name] = values[:0].copy()
            self._spools[name].write(values.tobytes())
        self._count += count

    def close(self) -> None:
        """Write the file. Without frames, an existing file is left as it is."""
        if not self._count:
            return
        arrays: dict[str, Any] = {"format": "irsofdma-estimates", "format_version": 1, "version": __version__}
        for name, spool in self._spools.items():
            spool.flush()
            empty = self._layout[name]
            arrays[name] = np.memmap(spool, empty.dtype, "r", shape=(self._count, *empty.shape[1:]))
        save_arrays(self.path, arrays)
        for spool in self._spools.values():
            spool.close()
        self._spools, self._count = {}, 0
