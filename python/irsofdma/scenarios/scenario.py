"""Reading and checking a scenario."""

import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import checks
from ..channel.impairments import Impairments
from ..channel.model import ChannelModel
from ..channel.stored import StoredChannels
from ..estimation.estimator import METHODS
from ..files.atomic import AnyPath
from ..files.text import read_text
from ..link.frame import FrameFormat
from ..training.design import TrainingDesign

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PRESETS = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
_TABLES = ("training", "frame", "channel", "impairments", "estimator", "simulation")


@dataclass(frozen=True)
class EstimatorSettings:
    method: str = "ls"
    noise_var: float | None = None
    user_taps: int | None = None

    def __post_init__(self) -> None:
        checks.settle(self, method=checks.choice("method", self.method, METHODS))
        if self.noise_var is not None:
            checks.number("noise_var", self.noise_var, 0)
        if self.user_taps is not None:
            checks.integer("user_taps", self.user_taps, 1, 1024)


@dataclass(frozen=True)
class SimulationSettings:
    frames: int = 1000
    snr_db: float = 20.0
    seed: int = 0
    num_antennas: int = 1

    def __post_init__(self) -> None:
        checks.settle(
            self,
            frames=checks.integer("frames", self.frames, 1, 10**9),
            snr_db=checks.decibels("snr_db", self.snr_db),
            seed=checks.seed(self.seed),
            num_antennas=checks.antennas(self.num_antennas),
        )


@dataclass(frozen=True)
class Scenario:
    frame: FrameFormat
    channel: ChannelModel | StoredChannels
    impairments: Impairments
    estimator: EstimatorSettings
    simulation: SimulationSettings
    tables: dict[str, Any]
    folder: Path

    def changed(self, changes: dict[str, Any]) -> "Scenario":
        """Return the scenario with other values for keys written as "table.key"."""
        tables = dict(self.tables)
        for name, value in changes.items():
            table, dot, key = _spelt(name).partition(".")
            if not dot:
                raise ValueError(f"'{name}': write a key as table.key, such as simulation.snr_db")
            tables[table] = {**{_spelt(k): v for k, v in tables.get(table, {}).items()}, key: value}
        return _assemble(
            tables, self.folder, self.design if tables["training"] == self.tables["training"] else None
        )

    @property
    def design(self) -> TrainingDesign:
        return self.frame.design


def _spelt(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _known_keys(table: Any, known: Collection[str], where: str) -> dict[str, Any]:
    """Return the table with keys in lower case, refusing any that is unknown or repeated."""
    if not isinstance(table, dict):
        raise ValueError(f"{where} must be a table")
    clean: dict[str, Any] = {}
    for key, value in table.items():
        name = _spelt(key)
        if name not in known:
            raise ValueError(f"unknown key '{key}' in {where}: {checks.suggestion(key, known)}")
        if name in clean:
            raise ValueError(f"'{name}' is given twice in {where}")
        clean[name] = value
    return clean


def _build(tables: dict[str, Any], name: str, make: Callable[..., Any], *leading: Any) -> Any:
    keys = list(inspect.signature(make).parameters)[len(leading) :]
    arguments = _known_keys(tables.get(name, {}), keys, f"[{name}]")
    try:
        return make(*leading, **arguments)
    except ValueError as error:
        raise ValueError(f"[{name}] {error}") from None


def _stored(folder: Path, file: str, coherence_frames: int = 1) -> StoredChannels:
    return StoredChannels.load(folder / Path(checks.text("file", file)).expanduser(), coherence_frames)


def _assemble(tables: dict[str, Any], folder: Path, design: TrainingDesign | None = None) -> Scenario:
    tables = _known_keys(tables, (*_TABLES, "version"), "the top level")
    if tables.get("version", 1) != 1:
        raise checks.refuse("version", tables["version"], "this release reads version = 1, without quotes")
    if "training" not in tables:
        raise ValueError("there is no [training] table")
    design = design or _build(tables, "training", TrainingDesign)
    keys = tables.get("channel")
    if isinstance(keys, dict) and "file" in map(str.lower, keys):
        channel = _build(tables, "channel", _stored, folder)
    else:
        channel = _build(tables, "channel", ChannelModel)
    return Scenario(
        _build(tables, "frame", FrameFormat, design),
        channel,
        _build(tables, "impairments", Impairments),
        _build(tables, "estimator", EstimatorSettings),
        _build(tables, "simulation", SimulationSettings),
        tables,
        folder,
    )


def load_scenario(name: AnyPath) -> Scenario:
    """Read a preset by its name, or a TOML file."""
    path = Path(name).expanduser()
    if not path.is_file():
        preset = PRESETS.get(str(name).lower().replace("_", "-"))
        if preset is None:
            raise ValueError(f"'{name}' is neither a file nor a preset: {checks.suggestion(name, PRESETS)}")
        path = preset
    text = read_text(path)
    try:
        return _assemble(tomllib.loads(text), path.parent)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name}: {error}") from None
