"""Reading and checking a scenario."""

import inspect
import math
import os
import sys
from collections.abc import Callable, Collection
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..channel.impairments import Impairments
from ..channel.model import Channel
from ..channel.table import MODELS, as_model, default_model, is_model
from ..estimation.estimator import default_method
from ..files.atomic import AnyPath
from ..files.recordings import RAW_TYPES, Recording, completed, is_sigmf
from ..files.state_tables import load_states
from ..files.text import read_text
from ..frame.format import FrameFormat
from ..training.design import TrainingDesign
from ..training.limits import MAX_USERS, checked_panel
from .settings import EstimatorSettings, LinkSettings, RadioSettings, SimulationSettings, SurfaceSettings

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PRESETS = {path.stem: path for path in sorted(Path(__file__).parent.glob("presets/*.toml"))}
_TABLES = (
    "training",
    "frame",
    "channel",
    "impairments",
    "estimator",
    "simulation",
    "link",
    "surface",
    "radio",
)
_LINK_PAYLOAD_SYMBOLS = 64
_LINK_COHERENCE_FRAMES = 50  # steering needs a channel that outlasts its delay


@dataclass(frozen=True)
class Scenario:
    """`link` is None unless the scenario has that table. `tables` are as they were read."""

    frame: FrameFormat
    channel: Channel
    impairments: Impairments
    estimator: EstimatorSettings
    simulation: SimulationSettings
    link: LinkSettings | None
    surface: SurfaceSettings
    radio: RadioSettings
    tables: dict[str, Any]
    folder: Path

    def changed(self, changes: dict[str, Any]) -> "Scenario":
        """Return the scenario with other values for keys written as "table.key"; None removes a key.

        Where the number of users changes, the lists of the users' impairments are cut or repeated to fit.
        Another channel model or a file drops the old model's keys. "channel.model" may be an object.
        """
        tables = dict(self.tables)
        if "channel" in tables:
            tables["channel"] = _kept_channel_keys(tables, {_spelt(k): v for k, v in changes.items()})
        for name, value in changes.items():
            if isinstance(value, np.ndarray | list | tuple):  # which the caller may go on to change
                value = deepcopy(value)
            table, dot, key = _spelt(name).partition(".")
            if not dot or table == "version":
                raise ValueError(f"'{name}': write a key as table.key, such as simulation.snr_db")
            tables[table] = {k: v for k, v in {**_table(tables, table), key: value}.items() if v is not None}
        users, given = _table(tables, "training").get("num_users"), set(map(_spelt, changes))
        if "training.num_users" in given and isinstance(users, int | float) and 1 <= users <= MAX_USERS:
            for key in ("user_offsets", "user_delays"):
                values = getattr(self.impairments, key)
                if len(values) > 1 and f"impairments.{key}" not in given:
                    fitted = [values[user % len(values)] for user in range(int(users))]
                    tables["impairments"] = {**_table(tables, "impairments"), key: fitted}
        same = _same(_design_inputs(tables), _design_inputs(self.tables))
        return _assemble(tables, self.folder, self.design if same else None)

    @property
    def channel_file(self) -> Path | None:
        name = _table(self.tables, "channel").get("file")
        return None if name is None else _beside(self.folder, "file", name)

    def on_air(self) -> "Scenario":
        """Return the scenario with frames that can be found, unless it says `preamble = false`."""
        return self if "preamble" in _table(self.tables, "frame") else self.changed({"frame.preamble": True})

    @property
    def design(self) -> TrainingDesign:
        return self.frame.design


def _spelt(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def _table(tables: dict[str, Any], name: str) -> dict[str, Any]:
    table = tables.get(name)
    return {_spelt(key): value for key, value in table.items()} if isinstance(table, dict) else {}


def _design_inputs(tables: dict[str, Any]) -> tuple[Any, ...]:
    return tables["training"], _table(tables, "frame").get("peak"), _table(tables, "radio").get("frequency")


def _same(one: Any, other: Any) -> bool:
    """Compare values that may hold arrays at any depth."""
    if type(one) is not type(other):
        return False
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(_same(one[key], other[key]) for key in one)
    if isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return np.array_equal(one, other)


def _beside(folder: Path, key: str, name: Any) -> Path:
    """Return the file that a scenario in `folder` means."""
    return folder / Path(name if isinstance(name, os.PathLike) else checks.text(key, name)).expanduser()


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


def _build(
    tables: dict[str, Any], name: str, make: Callable[..., Any], *leading: Any, **defaults: Any
) -> Any:
    parameters = dict(list(inspect.signature(make).parameters.items())[len(leading) :])
    arguments = _known_keys(tables.get(name, {}), parameters, f"[{name}]")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in defaults | arguments:
            raise ValueError(f"[{name}] needs the key '{key}'")
    try:
        return make(*leading, **defaults | arguments)
    except ValueError as error:
        raise ValueError(f"[{name}] {error}") from None


def _model_of(table: dict[str, Any]) -> Any:
    """Return the object that a [channel] table holds, or the class that it names. Nothing is imported."""
    model = table.get("model", default_model("file" in table))
    return model if is_model(model) else MODELS[checks.choice("[channel] model", model, MODELS)]


def _kept_channel_keys(tables: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Return the [channel] keys that still apply after the changes."""
    table = _table(tables, "channel")
    old = new = _model_of(table)
    if changes.get("channel.model") is not None:
        new = _model_of({"model": changes["channel.model"]})
    elif changes.get("channel.file") is not None:
        takes_file = old in MODELS.values() and "file" in inspect.signature(old.maker()).parameters
        new = old if takes_file else None
    if new is old:
        return table
    own_pace = not isinstance(new, type) and hasattr(new, "coherence_frames")
    return {key: value for key, value in table.items() if key == "coherence_frames" and not own_pace}


def _channel(tables: dict[str, Any], folder: Path, frame: FrameFormat, carrier: float | None) -> Channel:
    given = tables.get("channel", {})
    table = _known_keys(given, _table(tables, "channel"), "[channel]")
    model, lasting = _model_of(table), _LINK_COHERENCE_FRAMES if "link" in tables else 1
    if is_model(table.pop("model", None)):
        channel: Any = as_model(model, lasting)

        def paced(coherence_frames: int | None = None) -> Channel:
            return (
                channel if coherence_frames is None else replace(channel, coherence_frames=coherence_frames)
            )

        return _build({"channel": table}, "channel", paced)
    if "file" in table:
        table["file"] = _beside(folder, "[channel] file", table["file"])
    rate = frame.sample_rate
    offered = {
        "coherence_frames": model.drawn and lasting,
        "carrier": carrier,
        "sample_rate": rate,
        "frame_time": rate and frame.frame_len / rate,
    }
    keys = inspect.signature(model.maker()).parameters
    defaults = {key: value for key, value in offered.items() if value and key in keys}
    return _build({"channel": table}, "channel", model.maker(), **defaults)


def _design(tables: dict[str, Any], folder: Path, frequency: float | None) -> TrainingDesign:
    training = _table(tables, "training")
    if isinstance(training.get("states"), str | os.PathLike):
        states = load_states(_beside(folder, "states", training["states"]), frequency)
        tables = {"training": {**training, "states": states}}
    panel = training.get("panel")
    defaults = {} if panel is None else {"num_subsurfaces": math.prod(checked_panel(panel))}
    return _build(tables, "training", TrainingDesign, **defaults)


def _assemble(tables: dict[str, Any], folder: Path, design: TrainingDesign | None = None) -> Scenario:
    tables = _known_keys(tables, (*_TABLES, "version"), "the top level")
    if tables.get("version", 1) != 1:
        raise checks.refuse("version", tables["version"], "this release reads version = 1, without quotes")
    if "training" not in tables:
        raise ValueError("there is no [training] table")
    radio = _build(tables, "radio", RadioSettings)
    design = design or _design(tables, folder, radio.frequency)
    impairments, surface = (
        _build(tables, "impairments", Impairments),
        _build(tables, "surface", SurfaceSettings),
    )
    link = _build(tables, "link", LinkSettings) if "link" in tables else None
    if link and surface.mode == "stepped":
        raise ValueError('[link] needs a surface that follows each frame: use [surface] mode = "timed"')
    layout = {
        "preamble": impairments.needs_preamble or surface.mode == "stepped",
        "payload_symbols": _LINK_PAYLOAD_SYMBOLS if link else 0,
    }
    frame = _build(tables, "frame", FrameFormat, design, **layout)
    return Scenario(
        frame,
        _channel(tables, folder, frame, radio.frequency),
        impairments,
        _build(tables, "estimator", EstimatorSettings, method=default_method(design)),
        _build(tables, "simulation", SimulationSettings),
        link,
        surface,
        radio,
        tables,
        folder,
    )


def is_recording(name: AnyPath) -> bool:
    path = completed(name)
    return path.is_file() and path.suffix.lower() != ".toml" and is_sigmf(path)


def load_scenario(name: AnyPath) -> Scenario:
    """Read a preset by its name, a TOML file, or the scenario inside one of this module's recordings."""
    path = Path(name).expanduser()
    if not path.is_file():
        path = PRESETS.get(str(name).lower().replace("_", "-")) or completed(path)
    if not path.is_file():
        raise ValueError(f"'{name}' is neither a file nor a preset: {checks.suggestion(name, PRESETS)}")
    if path.suffix.lower() in RAW_TYPES:
        raise ValueError(f"'{name}' holds raw samples, and no scenario: name a preset or a TOML file first")
    source = Recording(path).scenario if is_recording(path) else read_text(path)
    try:
        if source is None:
            raise ValueError("the recording holds no scenario")
        return _assemble(tomllib.loads(source) if isinstance(source, str) else source, path.parent)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name}: {error}") from None
