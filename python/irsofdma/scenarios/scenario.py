"""Reading and checking a scenario."""

import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import checks
from ..channel.impairments import Impairments
from ..channel.statistical import ChannelModel
from ..channel.stored_channels import StoredChannels
from ..files.atomic import AnyPath
from ..files.recordings import RAW_TYPES, Recording, completed, is_sigmf
from ..files.state_tables import load_states
from ..files.text import read_text
from ..frame.format import FrameFormat
from ..training.design import TrainingDesign
from ..training.limits import MAX_USERS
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
    channel: ChannelModel | StoredChannels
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
        A channel file replaces the model's keys.
        """
        tables = dict(self.tables)
        if any(_spelt(name) == "channel.file" and value for name, value in changes.items()):
            tables["channel"] = {
                k: v for k, v in _table(tables, "channel").items() if k == "coherence_frames"
            }
        for name, value in changes.items():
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
        same = _design_inputs(tables) == _design_inputs(self.tables)
        return _assemble(tables, self.folder, self.design if same else None)

    @property
    def channel_file(self) -> Path | None:
        name = _table(self.tables, "channel").get("file")
        return self.folder / Path(name).expanduser() if name else None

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
    keys = list(inspect.signature(make).parameters)[len(leading) :]
    arguments = _known_keys(tables.get(name, {}), keys, f"[{name}]")
    try:
        return make(*leading, **defaults | arguments)
    except ValueError as error:
        raise ValueError(f"[{name}] {error}") from None


def _stored(folder: Path, file: str, coherence_frames: int = 1) -> StoredChannels:
    return StoredChannels.load(folder / Path(checks.text("file", file)).expanduser(), coherence_frames)


def _design(tables: dict[str, Any], folder: Path, frequency: float | None) -> TrainingDesign:
    training = _table(tables, "training")
    if isinstance(training.get("states"), str):
        states = load_states(folder / Path(training["states"]).expanduser(), frequency)
        tables = {"training": {**training, "states": states}}
    return _build(tables, "training", TrainingDesign)


def _assemble(tables: dict[str, Any], folder: Path, design: TrainingDesign | None = None) -> Scenario:
    tables = _known_keys(tables, (*_TABLES, "version"), "the top level")
    if tables.get("version", 1) != 1:
        raise checks.refuse("version", tables["version"], "this release reads version = 1, without quotes")
    if "training" not in tables:
        raise ValueError("there is no [training] table")
    radio = _build(tables, "radio", RadioSettings)
    design = design or _design(tables, folder, radio.frequency)
    if "file" in _table(tables, "channel"):
        channel = _build(tables, "channel", _stored, folder)
    else:
        lasting = _LINK_COHERENCE_FRAMES if "link" in tables else 1
        channel = _build(tables, "channel", ChannelModel, coherence_frames=lasting)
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
    return Scenario(
        _build(tables, "frame", FrameFormat, design, **layout),
        channel,
        impairments,
        _build(tables, "estimator", EstimatorSettings),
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
