"""The pictures that the commands save."""

import numpy as np
from matplotlib.figure import Figure

from ..files.atomic import replacing
from ..training.design import TrainingDesign


def _save(figure: Figure, path: str) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=110)


def save_channels(path: str, estimate: np.ndarray, truth: np.ndarray, title: str) -> None:
    """Plot one frame's taps for the first twelve users, at the first antenna."""
    estimate, truth = (values.reshape(-1, *values.shape[-3:])[0, :12] for values in (estimate, truth))
    rows = -(-len(truth) // 2)
    figure = Figure(figsize=(11, 1 + 1.7 * rows), layout="constrained")
    for user, (estimated, true) in enumerate(zip(estimate, truth, strict=True)):
        axes = figure.add_subplot(rows, 2, user + 1)
        axes.plot(np.abs(true.T).ravel(), label="true")
        axes.plot(np.abs(estimated.T).ravel(), ".", label="estimated")
        axes.set_ylabel(f"user {user}, |tap|")
    figure.axes[0].legend(ncols=2)
    figure.supxlabel("taps of the direct channel, then of each sub-surface", fontsize="medium")
    figure.suptitle(title)
    _save(figure, path)


def save_tones(path: str, design: TrainingDesign) -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.add_subplot(xlabel="subcarrier (FFT order)", ylabel="slot", title="The user on each tone")
    tones = np.ma.masked_less(design.tones, 0)
    axes.imshow(tones % 20, cmap="tab20", vmin=0, vmax=19, aspect="auto", interpolation="nearest")
    for slot, tone in np.argwhere(design.tones >= 0) if max(tones.shape) <= 32 else ():
        axes.text(tone, slot, str(tones[slot, tone]), ha="center", va="center")
    _save(figure, path)
