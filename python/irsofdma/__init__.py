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
from .estimation.scoring import relative_error
from .link.frame import FrameFormat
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
    "StoredChannels",
    "TrainingDesign",
    "__version__",
    "cramer_rao_bound",
    "estimate",
    "load_scenario",
    "receive",
    "relative_error",
]

_LAZY = {
    "load_scenario": "scenarios.scenario",
    "simulate": "flowgraphs.uplink",
    "sweep": "studies.sweep",
    "search_allocations": "studies.exhaustive",
    "run": "blocks.running",
    "pilot_inserter": "blocks.pilot_inserter",
    "reflection_scheduler": "blocks.reflection_scheduler",
    "channel_emulator": "blocks.channel_emulator",
    "siuce_estimator": "blocks.estimators",
    "seuce_estimator": "blocks.estimators",
    "error_meter": "blocks.error_meter",
    "estimate_sink": "blocks.sinks",
    "estimate_writer": "blocks.sinks",
}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)
