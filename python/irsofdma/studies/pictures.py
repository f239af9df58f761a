"""Pictures of tones and curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..files.atomic import AnyPath
from ..training.design import TrainingDesign
from .drawing import save_figure

Row = dict[str, Any]


def save_tones(path: AnyPath, design: TrainingDesign, title: str = "The user on each tone") -> None:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.add_subplot(xlabel="subcarrier (FFT order)", ylabel="slot", title=title)
    tones = np.ma.masked_less(design.tones, 0)
    axes.imshow(tones % 20, cmap="tab20", vmin=0, vmax=19, aspect="auto", interpolation="nearest")
    axes.locator_params(integer=True)
    for slot, tone in np.argwhere(design.tones >= 0) if max(tones.shape) <= 32 else ():
        axes.text(tone, slot, str(tones[slot, tone]), ha="center", va="center")
    save_figure(figure, path)


def _curves(rows: list[Row], keys: list[str]) -> Iterator[tuple[str, list[Any], list[Row]]]:
    """Yield the label, the first key's values and the rows, for each combination of the other keys."""
    numeric = bool(keys) and all(isinstance(row[keys[0]], int | float) for row in rows)
    curves: dict[str, list[Row]] = {}
    for row in rows:
        curves.setdefault(", ".join(str(row[key]).lower() for key in keys[1:]), []).append(row)
    for label, curve in curves.items():
        yield label, [row[keys[0]] if numeric else str(row[keys[0]]) if keys else "" for row in curve], curve


def save_link_curves(path: AnyPath, rows: list[Row], keys: list[str]) -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    names = ("net sum rate (bit/s/Hz)", "SNR a carrier (dB)", "bit error rate")
    for place, (column, name) in enumerate(
        zip(("sum_rate", "carrier_snr_db", "bit_error_rate"), names, strict=True)
    ):
        axes = figure.add_subplot(1, 3, place + 1, xlabel=keys[0] if keys else "", ylabel=name)
        for label, x, curve in _curves(rows, keys):
            axes.plot(x, [row[column] for row in curve], "o-", markerfacecolor="none", label=label)
        axes.grid(alpha=0.3)
    if any(row["bit_error_rate"] > 0 for row in rows):
        axes.set_yscale("log", nonpositive="mask")
    if len(keys) > 1:
        figure.axes[0].legend(fontsize="small")
    save_figure(figure, path)


def save_curves(path: AnyPath, rows: list[Row], keys: list[str], title: str, ylabel: str) -> None:
    """Plot the error against the first key, with one colour for each combination of the others."""
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.add_subplot(xlabel=keys[0] if keys else "", ylabel=ylabel, title=title)
    for label, x, curve in _curves(rows, keys):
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
    save_figure(figure, path)
