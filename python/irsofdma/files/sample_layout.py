"""What the reader of each recording format finds out: where the samples lie, and what they mean."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .. import checks
from .frame_runs import FrameRun

INT24 = np.dtype("V3")  # little-endian; numpy has no such integer
Opener = Callable[[], AbstractContextManager[tuple[IO[bytes], int]]]


class Reflection(NamedTuple):
    """An entry of a stepped run's log."""

    step: int
    first: int
    count: int  # type: ignore[assignment]
    confirmed: bool
    theta: np.ndarray


@dataclass
class Layout:
    """Positions count the samples of one antenna.

    Attributes:
        open: gives the file with the samples, and its size.
        part: the type of I and of Q.
        sample_rate, frequency: None if not stated. So is a centre frequency that changes.
        headers: (position, bytes to skip before it).
        trailing: bytes after the last sample.
        losses: (position, samples lost or 0 if unknown) for each break.
        restarts: (position, frame number) where the frames begin anew after a pause; None if that is unknown.
        epoch: the radio's time at the first sample, in samples, if it is known.
        scenario, reflections, frame_runs: what this module stored, if anything.
    """

    open: Opener
    part: np.dtype
    num_antennas: int = 1
    sample_rate: float | None = None
    frequency: float | None = None
    headers: list[tuple[int, int]] = field(default_factory=list)
    trailing: int = 0
    losses: list[tuple[int, int]] = field(default_factory=list)
    restarts: list[tuple[int, int | None]] = field(default_factory=list)
    epoch: int | None = None
    scenario: Any = None
    reflections: list[Reflection] = field(default_factory=list)
    frame_runs: list[FrameRun] = field(default_factory=list)


def steady_frequency(stated: list[Any]) -> float | None:
    """Return the one centre frequency among those stated. Programs write 0 where they know none."""
    known = {checks.number("the centre frequency", value, -1e13, 1e13) for value in stated if value}
    return known.pop() if len(known) == 1 else None


def part_type(datatype: Any) -> np.dtype:
    """Return the type of I and of Q."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_(le|be))?", str(datatype).strip().lower())
    if match is None:
        raise checks.refuse("datatype", datatype, "use a SigMF type such as cf32_le, ci16_le, ci8 or cu8")
    if match[1] == "r":
        raise checks.refuse("datatype", datatype, "the samples are real-valued; record complex I and Q")
    return np.dtype(f"{'>' if match[3] == 'be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


def sibling(path: Path, name: str) -> Path:
    """Return the file of this name beside `path`, whatever its letter case."""
    exact = path.with_name(name)
    alike = (other for other in path.parent.iterdir() if other.name.lower() == name.lower())
    return exact if exact.exists() else next(alike, exact)


@contextmanager
def plain(path: Path) -> Iterator[tuple[IO[bytes], int]]:
    with path.open("rb") as file:
        yield file, path.stat().st_size
