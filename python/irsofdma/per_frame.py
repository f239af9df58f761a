"""Records whose arrays have one row for each frame."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

_Self = TypeVar("_Self", bound="PerFrame")


class PerFrame:
    """A dataclass whose arrays all have frames as their first axis."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self: _Self, frames: Any) -> _Self:
        return type(self)(*(values[frames] for values in vars(self).values()))

    def __setitem__(self, frames: Any, other: "PerFrame") -> None:
        for name, values in vars(self).items():
            values[frames] = getattr(other, name)


def joined(parts: Sequence[_Self]) -> _Self:
    """Return the frames of all parts, in order."""
    return type(parts[0])(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))
