"""Pictures of channels, tones and curves."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..files.atomic import AnyPath, replacing
from ..training.design import TrainingDesign


def _save(figure: Figure, path: AnyPath) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=110)


def save_channels(path: AnyPath, estimate: np.ndarray, truth: np.ndarray, title: str) -> None:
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


def save_tones(path: AnyPath, design: TrainingDesign, title: str = "The user on each tone") -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.add_subplot(xlabel="subcarrier (FFT order)", ylabel="slot", title=title)
    tones = np.ma.masked_less(design.tones, 0)
    axes.imshow(tones % 20, cmap="tab20", vmin=0, vmax=19, aspect="auto", interpolation="nearest")
    axes.locator_params(integer=True)
    for slot, tone in np.argwhere(design.tones >= 0) if max(tones.shape) <= 32 else ():
        axes.text(tone, slot, str(tones[slot, tone]), ha="center", va="center")
    _save(figure, path)


def save_curves(path: AnyPath, rows: list[dict[str, Any]], keys: list[str], title: str, ylabel: str) -> None:
    """Plot the error against the first key, with one colour for each combination of the others."""
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.add_subplot(xlabel=keys[0] if keys else "", ylabel=ylabel, title=title)
    numeric = bool(keys) and all(isinstance(row[keys[0]], int | float) for row in rows)
    curves: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        curves.setdefault(", ".join(str(row[key]) for key in keys[1:]), []).append(row)
    for label, curve in curves.items():
        x = [row[keys[0]] if numeric else str(row[keys[0]]) if keys else "" for row in curve]
        mean, median, low, high, theory = (
            np.array([row[f"{name}_db"] for row in curve], float)
            for name in ("mean", "median", "low", "high", "theory")
        )
        colour = axes.plot(x, mean, "o-", markerfacecolor="none", label=f"{label} mean")[0].get_color()
        axes.fill_between(x, np.where(np.isfinite(low), low, median), high, color=colour, alpha=0.15)
        if np.isfinite(theory).any():
            axes.plot(x, theory, "x:", color=colour, label=f"{label} least-squares theory")
        if not np.isfinite(theory).all():
            axes.plot(x, median, ".--", color=colour, label=f"{label} median")
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    _save(figure, path)
