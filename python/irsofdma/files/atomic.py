"""Writing a file whole or not at all."""

import os
import uuid
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

AnyPath = str | os.PathLike[str]


def output_path(path: AnyPath, suffixes: Collection[str] = ()) -> Path:
    """Check that a file can be written, before the work that fills it."""
    path = Path(path).expanduser()
    if suffixes and path.suffix.lower() not in suffixes:
        raise ValueError(f"cannot write '{path}': the name must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise ValueError(f"cannot write '{path}': it is a folder")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write '{path}': there is no folder '{path.parent}'")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"cannot write '{path}': no permission to write in '{path.parent}'")
    return path


def output_folder(path: AnyPath) -> Path:
    path = Path(path).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"cannot use '{path}' as a folder: {error.strerror}") from None
    return path


def _temporary_beside(path: Path) -> Path:
    return path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and move it into place if the body succeeds."""
    path = output_path(path)
    temporary = _temporary_beside(path)
    try:
        yield temporary
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


class GrowingFile:
    """A file that is written piece by piece, and takes its name when it is closed, if it was written."""

    def __init__(self, path: AnyPath) -> None:
        self._path = output_path(path)
        self._temporary = _temporary_beside(self._path)
        self._file: IO[bytes] | None = None

    def write(self, data: bytes | memoryview) -> None:
        self._file = self._file or self._temporary.open("wb")
        self._file.write(data)

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            try:
                file.close()
                os.replace(self._temporary, self._path)
            finally:
                self._temporary.unlink(missing_ok=True)
