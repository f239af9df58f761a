"""Multi-user OFDMA channel estimation through an intelligent reflecting surface.

The array code needs no GNU Radio; the blocks are imported when they are first asked for.
"""

import importlib
from typing import Any

from .channel.impairments import Impairments
from .channel.model import ChannelModel
from .channel.response import receive
from .channel.stored import StoredChannels
from .checks import RunError
from .estimation.bound import cramer_rao_bound
from .estimation.estimator import Estimator, estimate
from .estimation.result import Estimate
from .estimation.scoring import aligned_error, relative_error
from .files.states import load_states
from .link.frame import FrameFormat
from .link.report import Status
from .training.design import TrainingDesign
from .training.limits import Limits
from .training.panel import Panel
from .version import __version__

__all__ = [
    "ChannelModel",
    "Estimate",
    "Estimator",
    "FrameFormat",
    "Impairments",
    "Limits",
    "Panel",
    "RunError",
    "Status",
    "StoredChannels",
    "TrainingDesign",
    "__version__",
    "aligned_error",
    "cramer_rao_bound",
    "estimate",
    "load_scenario",
    "load_states",
    "receive",
    "relative_error",
]

_LAZY = {
    "load_scenario": "scenarios.scenario",
    "beamform": "link.beamforming",
    "assign_carriers": "link.rates",
    "estimate_recording": "scenarios.recorded",
    "Surface": "surfaces.base",
    "SurfaceError": "surfaces.base",
    "OpenSourceRIS": "surfaces.opensourceris",
    "OpenRIS": "surfaces.openris",
    "FunctionSurface": "surfaces.function",
    "simulate": "flowgraphs.uplink",
    "sweep": "studies.sweep",
    "search_allocations": "studies.exhaustive",
    "run": "blocks.running",
    "pilot_inserter": "blocks.pilot_inserter",
    "reflection_scheduler": "blocks.reflection_scheduler",
    "channel_emulator": "blocks.channel_emulator",
    "siuce_estimator": "blocks.estimators",
    "seuce_estimator": "blocks.estimators",
    "stepped_estimator": "blocks.estimators",
    "timed_gpio": "blocks.timed_gpio",
    "sigmf_recorder": "blocks.sigmf_recorder",
    "beamformer": "blocks.beamformer",
    "packet_transmitter": "blocks.packet_transmitter",
    "packet_receiver": "blocks.packet_receiver",
    "dashboard": "blocks.dashboard",
    "error_meter": "blocks.error_meter",
    "estimate_sink": "blocks.sinks",
    "estimate_writer": "blocks.sinks",
}


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY})


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)
