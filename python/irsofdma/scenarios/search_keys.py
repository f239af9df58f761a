"""The keys of a scenario that a run which steers by power does not read."""

from ..channel.noise import BUDGET_RANGES
from .scenario import Scenario
from .tables import table_of

_TIMED = ("surface.bank", "surface.pins", "surface.max_in_flight", "surface.advance")
_NEVER = ("estimator.", "simulation.frames", "training.pattern", *_TIMED)
_UNUSED_BY = {
    "tones": ("search.band", "search.reading_time"),
    "band": ("search.user", "surface.frames_per_step"),
}
_SIMULATED = (
    "channel.",
    "impairments.",
    *(f"simulation.{key}" for key in ("snr_db", "seed", *BUDGET_RANGES)),
)
_WITHOUT_FRAMES = ("panel", "num_subsurfaces", "num_slots", "states", "phase_bits", "sample_rate")


def unused_keys(scenario: Scenario, simulated: bool, radio: bool, own_board: bool) -> list[str]:
    """Return them as TABLE.KEY, or as [TABLE] if none of its keys is read.

    The samples come from a simulation, a `radio`, or else ZeroMQ. An `own_board` is a user's function.
    """
    assert scenario.search
    tables = {name: [f"{name}.{key}" for key in table_of(scenario.tables, name)] for name in scenario.tables}
    unused = [*_NEVER, *_UNUSED_BY[scenario.search.measure]]
    unused += ["surface.driver", "surface.tiles"] * own_board
    if radio:
        unused += ["radio.tx_"]
    else:  # the frequency is also the channel's, and that of the measured states
        unused += [key for key in tables.get("radio", ()) if key != "radio.frequency"]
    if not simulated:
        unused += [*_SIMULATED, *["simulation."] * (not radio)]
    if not simulated and scenario.search.measure == "band":
        waveform = [*tables["training"], *tables.get("frame", ())]
        unused += [key for key in waveform if not key.endswith(_WITHOUT_FRAMES)]
    found = []
    for name, keys in tables.items():
        idle = [key for key in keys if key.startswith(tuple(unused))]
        found += [f"[{name}]"] if len(idle) == len(keys) > 1 else idle
    return found
