"""Warning of the keys that a sweep uses at none of its points."""

import warnings

from ..estimation.table import traits_of
from ..scenarios.scenario import Scenario
from ..scenarios.unused_keys import Part, Run, simulation_parts, warn_of_unused
from .order import Order

_ARRAYS = (Part.DESIGN, Part.CHANNEL, Part.NOISE, Part.FAULTS, Part.COUNT, Part.ESTIMATOR, Part.MODE)
_LEVELS = ("training.power", "frame.peak", "channel.normalize")
_LINK = (Part.FRAMES, Part.PACKETS, Part.STEERING, Part.SOURCE)


def _run_of(point: Scenario, order: Order, stream: bool, but: dict[str, str]) -> Run:
    noise_var, method, faults = point.estimator.noise_var, point.estimator.method, point.impairments
    if not stream and traits_of(method).fast and not point.link:
        noise_var, but = None, {"estimator.noise_var": f"the error of {method} does not depend on it"} | but
    # A stated noise, an own method, a converter and a DC offset each have a scale of their own.
    if noise_var is None and isinstance(method, str) and not (faults.adc_bits or faults.dc_offset):
        but = but | dict.fromkeys(_LEVELS, "the noise is scaled with the signal")
    if stream:
        return Run(point, simulation_parts(point), but=but)
    parts = [*_ARRAYS, *_LINK * bool(point.link), *[Part.ORDER, Part.DELAY] * order.in_order]
    return Run(point, parts, but=but)


def warn_of_unused_in(
    points: list[Scenario], orders: list[Order], stream: bool, has_trials: bool, known_noise: bool
) -> None:
    """`stream` says that the points run as samples, and `has_trials` that their number is given apart."""
    but = {"simulation.frames": "the trials replace it"} if has_trials else {}
    but |= {"estimator.noise_var": "the true noise replaces it"} if known_noise else {}
    warn_of_unused(*(_run_of(p, o, stream, but) for p, o in zip(points, orders, strict=True)), stacklevel=6)
    if not stream and any(point.surface.mode == "stepped" for point in points):
        warnings.warn(
            "without impairments a sweep takes the surface as timed, and does not use surface.mode or the "
            "board's keys: add an impairment, such as impairments.start_offset=1, to step it",
            stacklevel=5,
        )
