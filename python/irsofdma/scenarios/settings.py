"""The scenario tables that have no class of their own elsewhere."""

from dataclasses import dataclass
from typing import Any

from .. import checks
from ..channel.noise import BUDGET_RANGES
from ..channel.plausibility import doubt
from ..estimation.own_method import OwnFunction
from ..estimation.table import checked_method
from ..payload.coding import CODES
from ..payload.packets import AUTO, MODULATIONS
from ..steering.ledger import MAX_DELAY_FRAMES
from ..steering.policy import Policy
from ..steering.search.surface_search import METHODS
from ..surfaces.table import DRIVERS

SOURCES = ("none", "random", "estimated", "true")
MEASURES = ("tones", "band")


@dataclass(frozen=True)
class EstimatorSettings:
    method: str | OwnFunction = "ls"
    noise_var: float | None = None
    user_taps: int | None = None

    def __post_init__(self) -> None:
        checks.settle(self, method=checked_method(self.method))
        if self.noise_var is not None:
            checks.number("noise_var", self.noise_var, 0)
        if self.user_taps is not None:
            checks.integer("user_taps", self.user_taps, 1, 1024)


@dataclass(frozen=True)
class SimulationSettings:
    """The last four are the arguments of `LinkBudget`. With any of them, `snr_db` is not used."""

    frames: int = 1000
    snr_db: float = 20.0
    seed: int = 0
    num_antennas: int = 1
    tx_power_dbm: float | None = None
    noise_figure_db: float | None = None
    user_antenna_dbi: float | None = None
    ap_antenna_dbi: float | None = None

    def __post_init__(self) -> None:
        checks.settle(
            self,
            frames=checks.integer("frames", self.frames, 1, 10**9),
            snr_db=checks.decibels("snr_db", self.snr_db),
            seed=checks.seed(self.seed),
            num_antennas=checks.antennas(self.num_antennas),
            **{key: checks.number(key, value, *BUDGET_RANGES[key]) for key, value in self.physical.items()},
        )

    @property
    def physical(self) -> dict[str, float]:
        """The keys in physical units that are given."""
        return {key: getattr(self, key) for key in BUDGET_RANGES if getattr(self, key) is not None}


@dataclass(frozen=True)
class LinkSettings(Policy):
    """`source` says what steers: nothing reflects, random phases, the estimates, or the true channels."""

    modulation: str = "qpsk"
    delay_frames: int = 2
    source: str = "estimated"
    code: str = "none"

    def __post_init__(self) -> None:
        super().__post_init__()
        source: Any = "true" if self.source is True else self.source  # as TOML reads it without quotes
        checks.settle(
            self,
            modulation=checks.choice("modulation", self.modulation, (*MODULATIONS, AUTO)),
            delay_frames=checks.integer("delay_frames", self.delay_frames, 1, MAX_DELAY_FRAMES),
            source=checks.choice("source", source, SOURCES),
            code=checks.choice("code", self.code, CODES),
        )

    @property
    def adapts(self) -> bool:
        """Whether the loop chooses the modulation and the code."""
        return self.modulation == AUTO


@dataclass(frozen=True)
class SearchSettings:
    """Arguments of `power_steerer`, which checks those that depend on the frame."""

    method: str = "wavefront"
    measure: str = "tones"
    user: int = 0
    band: Any = None
    reading_time: float = 0.002
    num_readings: int = 128
    held_after: int = 0
    held_every: int = 20
    seed: int = 0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            method=checks.choice("method", self.method, METHODS),
            measure=checks.choice("measure", self.measure, MEASURES),
        )


@dataclass(frozen=True)
class SurfaceSettings:
    mode: str = "timed"
    driver: str = "opensourceris"
    tiles: int = 1
    timeout: float = 0.5
    guard_time: float = 0.005
    frames_per_step: int = 1
    bank: str = "FP0"
    pins: Any = None
    max_in_flight: int = 8
    advance: float = 0.0

    def __post_init__(self) -> None:
        checks.settle(
            self,
            mode=checks.choice("mode", self.mode, ("timed", "stepped")),
            driver=checks.choice("driver", self.driver, DRIVERS),
            tiles=checks.integer(
                "tiles", self.tiles, 1, max(row.board.max_tiles for row in DRIVERS.values())
            ),
        )


@dataclass(frozen=True)
class RadioSettings:
    frequency: float | None = None
    lo_offset: float = 0.0
    tx_gain: float = 0.0
    rx_gain: float = 0.0
    tx_antenna: str = ""
    rx_antenna: str = ""
    clock_source: str = "internal"
    time_source: str = "internal"
    pulse_phase: float = 0.0

    def __post_init__(self) -> None:
        if self.frequency is not None and 0 < checks.number("frequency", self.frequency, 0, 1e12) < 1e4:
            doubt("radio.frequency", f"{self.frequency:g}", "it is in hertz, such as 5.5e9")
        checks.number("lo_offset", self.lo_offset, -1e9, 1e9)
        checks.number("pulse_phase", self.pulse_phase, 0, 1)
        for name in ("tx_gain", "rx_gain"):
            checks.number(name, getattr(self, name), -100, 200)
        for name in ("tx_antenna", "rx_antenna"):
            checks.text(name, getattr(self, name))
        for name in ("clock_source", "time_source"):
            source = checks.choice(name, getattr(self, name), ("internal", "external", "gpsdo", "mimo"))
            checks.settle(self, **{name: source})
