"""Reading the metadata of SigMF pairs and archives. Nothing is unpacked to disk."""

import json
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from lzma import LZMAError
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import checks
from .frame_runs import FrameRun
from .sample_layout import Layout, Opener, Reflection, part_type, plain, sibling, steady_frequency
from .text import decode_text, input_path

EXTENSION, EXTENSION_VERSION = "irsofdma", "1.2.0"
ARCHIVE_ERRORS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, LZMAError, EOFError)
MAX_METADATA_BYTES = 2 << 30  # a stepped run with 256 cells logs about 1 MB a sweep
_THETA = f"{EXTENSION}:theta"


def _count(table: dict[str, Any], key: str, default: int = 0) -> int:
    return checks.integer(key, table.get(key, default), 0, 1 << 62)


@contextmanager
def _member(path: Path, suffix: str, dataset: str = "") -> Iterator[tuple[IO[bytes], int]]:
    """Open an archive's first file with this suffix or the dataset's name, and give its size."""

    def wanted(name: str) -> bool:
        name = Path(name).name.lower()
        return (name.endswith(suffix) or name == dataset.lower()) and not name.startswith("._")

    with ExitStack() as stack:
        with path.open("rb") as file:
            zipped = file.read(2) == b"PK"
        opened: tuple[IO[bytes] | None, int] = None, 0
        if zipped:
            archive = stack.enter_context(zipfile.ZipFile(path))
            if entry := next((e for e in archive.infolist() if wanted(e.filename)), None):
                opened = stack.enter_context(archive.open(entry)), entry.file_size
        else:
            tar = stack.enter_context(tarfile.open(path))
            if item := next((m for m in tar if m.isfile() and wanted(m.name)), None):
                opened = tar.extractfile(item), item.size
        if opened[0] is None:
            raise ValueError(f"the archive holds no {dataset or suffix} file")
        yield opened[0], opened[1]


def _metadata(file: IO[bytes], size: int, path: Path) -> Any:
    if size > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata is larger than the limit of {MAX_METADATA_BYTES >> 30} GiB")
    thetas: dict[bytes, np.ndarray] = {}

    def compact(table: dict[str, Any]) -> dict[str, Any]:
        # Each sweep repeats the same reflections, which as lists would take ten times the file's size.
        if _THETA in table:
            theta = checks.numeric_array("theta", table[_THETA], "iuf") @ [1, 1j]
            table[_THETA] = thetas.setdefault(theta.tobytes(), theta)
        return table

    try:
        return json.loads(decode_text(file.read(size), path), object_hook=compact)
    except json.JSONDecodeError as error:
        raise ValueError(f"its metadata is not JSON ({error})") from None


def read_archive(path: Path, datatype: str | None) -> Layout:
    with _member(path, ".sigmf-meta") as opened:
        metadata = _metadata(*opened, path)
    dataset = Path(metadata["global"].get("core:dataset") or "").name
    return _describe(metadata, lambda: _member(path, ".sigmf-data", dataset), datatype)


def read_pair(path: Path, datatype: str | None) -> Layout:
    """`path` is either of the two files."""
    meta = input_path(sibling(path, f"{path.stem}.sigmf-meta"))
    with plain(meta) as opened:
        metadata = _metadata(*opened, meta)
    name = metadata["global"].get("core:dataset") or f"{path.stem}.sigmf-data"
    data = path if path.suffix.lower() == ".sigmf-data" else input_path(sibling(path, Path(name).name))
    return _describe(metadata, lambda: plain(data), datatype)


def _frame_runs(head: dict[str, Any], base: int) -> list[FrameRun]:
    key = f"{EXTENSION}:frames"
    table = checks.integer_array(key, head.get(key, []), 0, 1 << 62)
    if table.size and (table.ndim != 2 or table.shape[1] != 3):
        raise checks.refuse(key, head[key], "each entry must be [sample, number, count]")
    runs = [FrameRun(first - base, number, count) for first, number, count in table.reshape(-1, 3).tolist()]
    return sorted(run for run in runs if run.first >= 0)


def _describe(metadata: Any, opener: Opener, datatype: str | None) -> Layout:
    head = metadata["global"]
    layout = Layout(opener, part_type(datatype or head["core:datatype"]))
    layout.num_antennas = checks.integer("core:num_channels", head.get("core:num_channels", 1), 1, 64)
    rate = head.get("core:sample_rate")
    layout.sample_rate = None if rate is None else checks.positive("core:sample_rate", rate)
    layout.trailing = _count(head, "core:trailing_bytes")
    for extension in head.get("core:extensions") or ():
        if isinstance(extension, dict) and extension.get("name") == EXTENSION:
            if not str(extension["version"]).startswith("1."):
                raise ValueError(f"its {EXTENSION} fields have version {extension['version']}; 1 is known")
            break
    layout.scenario = head.get(f"{EXTENSION}:scenario")

    captures = sorted(metadata.get("captures") or [{}], key=lambda c: _count(c, "core:sample_start"))
    base = min(_count(head, "core:offset"), _count(captures[0], "core:sample_start"))
    starts = [_count(capture, "core:sample_start") - base for capture in captures]
    layout.headers = [(at, _count(c, "core:header_bytes")) for at, c in zip(starts, captures, strict=True)]
    layout.frequency = steady_frequency([capture.get("core:frequency") for capture in captures])
    for index in range(1, len(captures)):
        before, after = captures[index - 1 : index + 1]
        step = _count(after, "core:global_index") - _count(before, "core:global_index", starts[index - 1])
        lost = step - (starts[index] - starts[index - 1]) if "core:global_index" in after else 0
        retuned = after.get("core:frequency", before.get("core:frequency")) != before.get("core:frequency")
        if lost or retuned or after.get(f"{EXTENSION}:loss"):
            layout.losses.append((starts[index], max(lost, 0)))
    layout.restarts = [
        (at, _count(capture, f"{EXTENSION}:frame") if f"{EXTENSION}:frame" in capture else None)
        for at, capture in zip(starts, captures, strict=True)
        if capture.get(f"{EXTENSION}:restart")
    ]
    layout.frame_runs = _frame_runs(head, base)
    if (epoch := head.get(f"{EXTENSION}:epoch")) is not None:
        layout.epoch = checks.integer(f"{EXTENSION}:epoch", epoch, -(1 << 62), 1 << 62)
    layout.reflections = [
        Reflection(
            _count(note, f"{EXTENSION}:step"),
            _count(note, "core:sample_start") - base,
            _count(note, "core:sample_count"),
            checks.flag("confirmed", note[f"{EXTENSION}:confirmed"]),
            note[_THETA],
        )
        for note in metadata.get("annotations") or ()
        if f"{EXTENSION}:step" in note
    ]
    return layout
