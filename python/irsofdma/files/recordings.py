"""Reading recordings: SigMF pairs and archives, and raw samples."""

import json
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from lzma import LZMAError
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .. import checks
from .atomic import AnyPath
from .text import MAX_TEXT_BYTES, decode_text, input_path, read_text

EXTENSION, EXTENSION_VERSION = "irsofdma", "1.1.0"
RAW_TYPES = {
    **dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le"),
    **dict.fromkeys((".sc16", ".cs16", ".ci16"), "ci16_le"),
    **dict.fromkeys((".sc8", ".cs8", ".ci8"), "ci8"),
    ".cu8": "cu8",
}
_CHUNK_SAMPLES = 1 << 18
_ARCHIVE_ERRORS = (tarfile.TarError, zipfile.BadZipFile, zlib.error, LZMAError, EOFError)


class Reflection(NamedTuple):
    """An entry of a stepped run's log."""

    step: int
    first: int
    count: int  # type: ignore[assignment]
    confirmed: bool
    theta: np.ndarray


def is_sigmf(path: AnyPath) -> bool:
    return ".sigmf" in Path(path).name.lower()


def _part_type(datatype: Any) -> np.dtype:
    """Return the type of I and of Q."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", str(datatype).strip().lower())
    if match is None:
        raise checks.refuse("datatype", datatype, "use a SigMF type such as cf32_le, ci16_le, ci8 or cu8")
    if match[1] == "r":
        raise checks.refuse("datatype", datatype, "the samples are real-valued; record complex I and Q")
    return np.dtype(f"{'>' if match[3] == 'be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


def _sibling(path: Path, name: str) -> Path:
    """Return the file of this name beside `path`, whatever its letter case."""
    exact = path.with_name(name)
    alike = (other for other in path.parent.iterdir() if other.name.lower() == name.lower())
    return exact if exact.exists() else next(alike, exact)


def completed(name: AnyPath) -> Path:
    """Return the path; or the metadata, if only a SigMF pair has this name."""
    path = Path(name).expanduser()
    if path.exists() or not path.parent.is_dir():
        return path
    meta = _sibling(path, f"{path.name}.sigmf-meta")
    return meta if meta.exists() else path


def pair_of(name: AnyPath) -> tuple[Path, Path]:
    """Return the data and the metadata of the SigMF pair with this name, which may have either's suffix."""
    path = Path(name).expanduser()
    stem = path.stem if path.suffix.lower() in (".sigmf", ".sigmf-data", ".sigmf-meta") else path.name
    return path.parent / f"{stem}.sigmf-data", path.parent / f"{stem}.sigmf-meta"


def _count(table: dict[str, Any], key: str, default: int = 0) -> int:
    return checks.integer(key, table.get(key, default), 0, 1 << 62)


@contextmanager
def _member(path: Path, suffix: str) -> Iterator[tuple[IO[bytes], int]]:
    """Open an archive's first file with this suffix, and give its size. Nothing is unpacked to disk."""

    def wanted(name: str) -> bool:
        return name.lower().endswith(suffix) and not Path(name).name.startswith("._")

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
            raise ValueError(f"the archive holds no {suffix} file")
        yield opened[0], opened[1]


@contextmanager
def _plain(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    with path.open("rb") as file:
        yield file, path.stat().st_size


class Recording:
    """A recording, named by its SigMF metadata, data or archive, or a raw file whose suffix gives its type.

    Attributes:
        sample_rate: None if it is not stated.
        losses: (position, samples lost or 0 if unknown) for each break between captures.
        restarts: (position, frame number) where the frames begin anew after a pause; None if that is unknown.
        scenario, reflections: what this module stored in it, if anything.
    """

    def __init__(self, path: AnyPath, datatype: str | None = None) -> None:
        self.path = path = input_path(completed(path))
        self._open: Callable[[], Any] = lambda: _plain(path)
        try:
            self._describe(self._metadata(path, datatype), datatype)
        except json.JSONDecodeError as error:
            raise ValueError(f"'{self.path}': its metadata is not JSON ({error})") from None
        except (ValueError, RecursionError, *_ARCHIVE_ERRORS) as error:
            cause = "it is not a whole tar or zip archive" if isinstance(error, _ARCHIVE_ERRORS) else error
            raise ValueError(f"'{self.path}': {cause}") from None
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(f"'{self.path}' has damaged SigMF metadata ({error!r})") from None

    def _metadata(self, path: Path, datatype: str | None) -> Any:
        suffix, meta = path.suffix.lower(), _sibling(path, f"{path.stem}.sigmf-meta")
        if is_sigmf(path) and suffix not in (".sigmf-meta", ".sigmf-data", *RAW_TYPES):
            self._open = lambda: _member(path, ".sigmf-data")
            with _member(path, ".sigmf-meta") as (file, _):
                return json.loads(decode_text(file.read(MAX_TEXT_BYTES), path))
        if suffix == ".sigmf-meta" or (suffix == ".sigmf-data" and (meta.exists() or not datatype)):
            metadata = json.loads(read_text(meta))
            name = metadata["global"].get("core:dataset") or f"{path.stem}.sigmf-data"
            data = path if suffix == ".sigmf-data" else input_path(_sibling(path, Path(name).name))
            self._open = lambda: _plain(data)
            return metadata
        if suffix in (".npz", ".npy", ".mat"):
            raise ValueError("it holds arrays, not a recording: save the samples with tofile(), as X.cf32")
        if not datatype and suffix not in RAW_TYPES:
            raise ValueError(
                f"its name does not give its type: use SigMF, {', '.join(RAW_TYPES)} or --datatype"
            )
        return {"global": {"core:datatype": RAW_TYPES.get(suffix)}}

    def _describe(self, metadata: Any, datatype: str | None) -> None:
        head = metadata["global"]
        self._type = _part_type(datatype or head["core:datatype"])
        self.num_antennas = checks.integer("core:num_channels", head.get("core:num_channels", 1), 1, 64)
        rate = head.get("core:sample_rate")
        self.sample_rate = None if rate is None else checks.positive("core:sample_rate", rate)
        self._trailing = _count(head, "core:trailing_bytes")
        for extension in head.get("core:extensions") or ():
            if isinstance(extension, dict) and extension.get("name") == EXTENSION:
                if not str(extension["version"]).startswith("1."):
                    raise ValueError(
                        f"its {EXTENSION} fields have version {extension['version']}; 1 is known"
                    )
                break
        self.scenario = head.get(f"{EXTENSION}:scenario")

        captures = sorted(metadata.get("captures") or [{}], key=lambda c: _count(c, "core:sample_start"))
        base = min(_count(head, "core:offset"), _count(captures[0], "core:sample_start"))
        starts = [_count(capture, "core:sample_start") - base for capture in captures]
        self._headers = [(at, _count(c, "core:header_bytes")) for at, c in zip(starts, captures, strict=True)]
        self.losses = []
        for index in range(1, len(captures)):
            before, after = captures[index - 1 : index + 1]
            step = _count(after, "core:global_index") - _count(before, "core:global_index", starts[index - 1])
            lost = step - (starts[index] - starts[index - 1]) if "core:global_index" in after else 0
            retuned = after.get("core:frequency", before.get("core:frequency")) != before.get(
                "core:frequency"
            )
            if lost or retuned or after.get(f"{EXTENSION}:loss"):
                self.losses.append((starts[index], max(lost, 0)))
        self.restarts = [
            (at, _count(capture, f"{EXTENSION}:frame") if f"{EXTENSION}:frame" in capture else None)
            for at, capture in zip(starts, captures, strict=True)
            if capture.get(f"{EXTENSION}:restart")
        ]
        self.reflections = [
            Reflection(
                _count(note, f"{EXTENSION}:step"),
                _count(note, "core:sample_start") - base,
                _count(note, "core:sample_count"),
                checks.flag("confirmed", note[f"{EXTENSION}:confirmed"]),
                checks.numeric_array("theta", note[f"{EXTENSION}:theta"], "iuf") @ [1, 1j],
            )
            for note in metadata.get("annotations") or ()
            if f"{EXTENSION}:step" in note
        ]

    def _samples(self, data: bytes) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self._type).astype(np.float32, copy=False)
        if self._type.kind != "f":
            half = np.float32(2 ** (8 * self._type.itemsize - 1))
            parts = (parts - half * (self._type.kind == "u")) / half
        return parts.view(np.complex64).reshape(-1, self.num_antennas).T

    def num_samples(self) -> int:
        """Return the samples of each antenna, going by the size that the file or its archive states."""
        try:
            with self._open() as (_, size):
                size -= self._trailing + sum(count for _, count in self._headers)
        except _ARCHIVE_ERRORS:
            return 0
        return max(size, 0) // (2 * self._type.itemsize * self.num_antennas)

    def chunks(self) -> Iterator[np.ndarray]:
        """Yield (antennas, n) samples. Integers are scaled so that full scale is 1."""
        width = 2 * self._type.itemsize * self.num_antennas
        headers, position = [entry for entry in self._headers if entry[1]], 0
        try:
            with self._open() as (file, size):
                while True:
                    while headers and headers[0][0] <= position:
                        file.seek(min(size, file.tell() + headers.pop(0)[1]))
                    count = min(_CHUNK_SAMPLES, headers[0][0] - position) if headers else _CHUNK_SAMPLES
                    data = file.read(max(0, min(count * width, size - self._trailing - file.tell())))
                    if len(data) >= width:
                        yield self._samples(data[: len(data) // width * width])
                    if len(data) % width:
                        warnings.warn(f"'{self.path}' is cut off within a sample", stacklevel=2)
                    if len(data) < count * width:
                        return
                    position += count
        except _ARCHIVE_ERRORS as error:
            warnings.warn(
                f"'{self.path}' is cut off or damaged after {position} samples ({error})", stacklevel=2
            )
