"""Writing a SigMF recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..version import __version__
from .atomic import AnyPath, GrowingFile, output_path, replacing
from .recordings import EXTENSION, EXTENSION_VERSION, RAW_TYPES, Reflection, pair_of


class RecordingFile:
    """Writes cf32 samples as they come. The data and its metadata take their names when it is closed."""

    def __init__(
        self,
        path: AnyPath,
        sample_rate: float | None,
        num_antennas: int,
        frequency: float | None,
        scenario: Any,
    ) -> None:
        try:
            import sigmf
        except ImportError:
            raise ImportError("recording needs the sigmf package: pip install sigmf") from None

        self._sigmf = sigmf
        path = output_path(path)
        if path.suffix.lower() in RAW_TYPES:
            raise ValueError(f"cannot write '{path}': recordings are SigMF pairs, so leave out {path.suffix}")
        data, meta = pair_of(path)
        self._data, self._meta = GrowingFile(data), output_path(meta)
        head = {
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate,
            "core:num_channels": num_antennas,
            "core:recorder": f"gr-irsofdma {__version__}",
            "core:extensions": [{"name": EXTENSION, "version": EXTENSION_VERSION, "optional": True}],
            f"{EXTENSION}:scenario": scenario,
        }
        self._head = {key: value for key, value in head.items() if value is not None}
        self._tuning = {} if frequency is None else {"core:frequency": frequency}
        self._captures: list[dict[str, Any]] = [
            {"core:sample_start": 0, "core:global_index": 0, **self._tuning}
        ]
        self._notes: list[dict[str, Any]] = []
        self._count = self._lost = 0

    def append(self, rows: Sequence[np.ndarray]) -> None:
        samples = rows[0] if len(rows) == 1 else np.stack(rows, axis=1)
        self._data.write(samples.astype("<c8", copy=False).data)
        self._count += len(rows[0])

    def mark_loss(self, position: int, count: int) -> None:
        self._lost += count
        places = {"core:sample_start": position, "core:global_index": position + self._lost}
        self._captures.append({**places, **self._tuning, f"{EXTENSION}:loss": True})

    def log(self, entry: Reflection) -> None:
        self._notes.append(
            {
                "core:sample_start": entry.first,
                "core:sample_count": entry.count,
                f"{EXTENSION}:step": entry.step,
                f"{EXTENSION}:confirmed": entry.confirmed,
                f"{EXTENSION}:theta": np.round([entry.theta.real, entry.theta.imag], 7).T.tolist(),
            }
        )

    def close(self) -> None:
        """Without samples, an existing recording is left as it is."""
        if not self._count:
            return
        self._data.close()
        whole = [n for n in self._notes if n["core:sample_start"] + n["core:sample_count"] <= self._count]
        recording = self._sigmf.SigMFFile(
            {"global": self._head, "captures": self._captures, "annotations": whole}
        )
        with replacing(self._meta) as temporary:
            temporary.write_text(recording.dumps(pretty=len(whole) < 1000), encoding="utf-8")
