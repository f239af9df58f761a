"""Records whose arrays have one row for each frame."""

from dataclasses import fields
from typing import Any, TypeVar

_Self = TypeVar("_Self", bound="PerFrame")


class PerFrame:
    """A dataclass whose arrays all have frames as their first axis."""

    def __getitem__(self: _Self, frames: Any) -> _Self:
        return type(self)(*(getattr(self, field.name)[frames] for field in fields(self)))  # type: ignore[arg-type]

    def __setitem__(self, frames: Any, other: "PerFrame") -> None:
        for field in fields(self):  # type: ignore[arg-type]
            getattr(self, field.name)[frames] = getattr(other, field.name)
