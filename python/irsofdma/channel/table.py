"""The channel models by name, and whatever else may be given as a channel."""

import os
from typing import Any

from .geometric import GeometricChannel
from .model import Channel
from .own_model import OwnModel
from .statistical import ChannelModel
from .stored_channels import StoredChannels
from .tdl import TdlChannel
from .traced import PathChannel

MODELS: dict[str, type[Channel]] = {
    "paper": ChannelModel,
    "stored": StoredChannels,
    "geometric": GeometricChannel,
    "paths": PathChannel,
    "tdl": TdlChannel,
}


def default_model(has_file: bool) -> str:
    """Return the model of a scenario that names none."""
    return "stored" if has_file else "paper"


def is_model(value: Any) -> bool:
    return isinstance(value, Channel) or hasattr(value, "draw")


def as_model(model: Any, coherence_frames: int = 1) -> Channel:
    """Return our own model as it is, and wrap a user's. `coherence_frames` is for one that states none."""
    # Our models do not go through `draw`, so a subclass that replaces it would otherwise be ignored.
    redrawn = any(
        isinstance(model, ours) and getattr(type(model), "draw", None) is not getattr(ours, "draw", None)
        for ours in MODELS.values()
    )
    if isinstance(model, Channel) and not redrawn:
        return model
    return OwnModel(model, getattr(model, "coherence_frames", coherence_frames))


def as_channel(channel: Any) -> Channel:
    """Return the model for a model, an array, a file name, or None (the paper's model)."""
    if channel is None:
        channel = ChannelModel()
    elif isinstance(channel, str | os.PathLike):
        channel = StoredChannels.load(channel)
    elif not is_model(channel):
        channel = StoredChannels(channel)
    return as_model(channel)
