"""Warning of the settings that a run does not use.

A run is made of parts, and each part reads some keys. One file serves a simulation and all stations, so a
file's key that belongs to another command passes in silence. A key is named if it was given for this run and
no part reads it, or if it is one of the `dead_keys`.
"""

import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable
from enum import Enum
from typing import NamedTuple

from .dead_keys import dead_keys
from .keys import TABLES, defaults_of
from .scenario import Scenario
from .tables import table_of

_MOVE_FRAMES = (
    "impairments.clock_ppm impairments.start_offset impairments.lost_samples impairments.user_delays"
)


class Part(Enum):
    """What a part is, and what it reads: keys and whole tables, but for the keys with a minus sign."""

    DESIGN = "pilots", "training frame.peak -training.cp_len"
    SHAPE = (
        "pictures",
        "training.fft_len training.occupied_carriers training.num_taps training.num_users "
        "training.num_subsurfaces training.panel",
    )
    CELLS = (
        "steering a surface",
        "training.num_subsurfaces training.panel training.states training.phase_bits",
    )
    FRAMES = "whole frames", "frame training.cp_len -frame.sample_rate"
    SECONDS = "radios, recordings and stepped surfaces", "frame.sample_rate"
    CHANNEL = (
        "simulated channels",
        "channel -channel.coherence_frames simulation.seed simulation.num_antennas",
    )
    NOISE = (
        "simulated noise",
        "simulation frame.dwell_symbols -simulation.frames -simulation.num_antennas -simulation.seed",
    )
    ORDER = "simulated frames in order", "channel.coherence_frames"
    FAULTS = "simulated samples", "impairments"
    COUNT = "simulate, sweep and dataset", "simulation.frames"
    ESTIMATOR = "estimating channels", "estimator"
    PACKETS = "sending and receiving packets", "link.modulation link.code"
    STEERING = "steering by estimates", "link.objective link.assign_carriers"
    DELAY = "steering frames in order", "link.delay_frames"
    SOURCE = "a simulated link", "link.source"
    SEARCH = "steering by power", "search"
    MODE = "the access point", "surface.mode"
    STEPS = "stepping a surface", "surface.guard_time surface.frames_per_step"
    DRIVER = "stepping one of the module's boards", "surface.driver surface.tiles"
    BOARD = "stepping a real board", "surface.timeout"
    GPIO = "receive --gpio", "surface.bank surface.pins surface.max_in_flight surface.advance"
    RADIO = "a radio", "radio.frequency radio.lo_offset radio.clock_source radio.time_source"
    TX = "a radio that sends", "radio.tx_gain radio.tx_antenna"
    RX = "a radio that receives", "radio.rx_gain radio.rx_antenna simulation.num_antennas"
    USRP = "a USRP", "radio.pulse_phase"
    RECORDING = "a recording", "radio.frequency"

    def reads(self, name: str) -> bool:
        words = self.value[1].split()
        return name in words or (name.partition(".")[0] in words and f"-{name}" not in words)


STATION = (Part.DESIGN, Part.FRAMES, Part.SECONDS)
EMULATOR = (Part.DESIGN, Part.FRAMES, Part.CHANNEL, Part.NOISE, Part.ORDER, Part.FAULTS)
LOOP = (Part.PACKETS, Part.STEERING, Part.DELAY, Part.SOURCE)
REPLAY = (*STATION, Part.ESTIMATOR, Part.MODE, Part.RECORDING)


class Run(NamedTuple):
    """A scenario, and the parts that run it.

    Attributes:
        also: further keys that the run reads, even if they are dead elsewhere.
        but: the reason for each key that its parts read, but to no effect.
    """

    scenario: Scenario
    parts: Collection[Part]
    also: Collection[str] = ()
    but: dict[str, str] = {}  # noqa: RUF012

    def needs(self, name: str) -> bool:
        return name not in self.but and any(part.reads(name) for part in self.parts)


def simulation_parts(scenario: Scenario, records: bool = False) -> list[Part]:
    """Return the parts of the simulated uplink."""
    stepped = [Part.SECONDS, Part.STEPS, Part.DRIVER] * (scenario.surface.mode == "stepped")
    recorded = [Part.SECONDS, Part.RECORDING] * records
    return [*EMULATOR, *LOOP, Part.COUNT, Part.ESTIMATOR, Part.MODE, *stepped, *recorded]


def _read_on_the_side(run: Run) -> list[str]:
    """Return the keys that reach the run as the defaults of others."""
    scenario, names = run.scenario, []
    stated, channel = table_of(scenario.tables, "channel"), vars(scenario.channel)
    if isinstance(table_of(scenario.tables, "training").get("states"), str):
        names += ["radio.frequency"]
    if Part.CHANNEL in run.parts:
        names += ["radio.frequency"] * ("carrier" in channel and "carrier" not in stated)
        names += ["frame.sample_rate"] * ("sample_rate" in channel and "sample_rate" not in stated)
        if scenario.channel.evolves:
            names += ["channel.coherence_frames"]
        if getattr(scenario.channel, "moving", False) and "frame_time" not in stated:
            names += [name for name in _stated(scenario) if name.startswith(("frame.", "training.cp_len"))]
    if Part.NOISE in run.parts and scenario.simulation.physical:
        names += ["frame.sample_rate"]
    if Part.FRAMES in run.parts:
        if "preamble" not in table_of(scenario.tables, "frame"):
            names += ["surface.mode", *_MOVE_FRAMES.split()]
        link = [name for name in _stated(scenario) if name.startswith("link.")]
        if (
            "link" in scenario.given
            and "frame.payload_symbols" not in run.but
            and not any(map(run.needs, link))
        ):
            names += link  # they serve only to make the table, which lengthens the frame
    return names


def _stated(scenario: Scenario) -> list[str]:
    return [f"{table}.{key}" for table in TABLES for key in table_of(scenario.tables, table)]


def _is_default(scenario: Scenario, name: str) -> bool:
    table, key = name.split(".")
    value = table_of(scenario.tables, table)[key]
    default = defaults_of(TABLES[table] or scenario.channel.maker()).get(key)
    return isinstance(value, int | float | str) and value == default


def _complaints(run: Run) -> Iterable[tuple[str, str]]:
    """Yield each key of the scenario, with what is to be said of it, which may be nothing."""
    scenario, dead = run.scenario, dead_keys(run.scenario)
    for name in _stated(scenario):
        given = name in scenario.given
        if name in run.also:
            yield name, ""
        elif name in dead and (given or not _is_default(scenario, name)):
            yield name, dead[name]
        elif given and not run.needs(name) and name not in _read_on_the_side(run):
            purpose = next(part.value[0] for part in Part if part.reads(name))
            yield name, run.but.get(name, f"only for {purpose}")
        else:
            yield name, ""


def warn_of_unused(*runs: Run, stacklevel: int = 3) -> None:
    """Name, in one warning, the keys that are of no use to any of the runs."""
    first: dict[str, str] = {}
    for run in runs:
        for name, reason in _complaints(run):
            first[name] = reason and first.get(name, reason)
    names = defaultdict(list)
    for name, reason in first.items():
        if reason:
            names[reason].append(name)
    if names:
        listed = "; ".join(f"{', '.join(keys)} ({reason})" for reason, keys in names.items())
        warnings.warn(f"this run does not use {listed}", stacklevel=stacklevel)
