"""Pictures of tones and curves."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..files.atomic import AnyPath
from ..training.design import TrainingDesign
from .drawing import literal, save_figure

Row = dict[str, Any]
_WORDS = {
    "snr_db": "SNR (dB)",
    "rician_db": "Rician factor (dB)",
    "fft_len": "number of subcarriers",
    "cp_len": "cyclic prefix (samples)",
    "num_subsurfaces": "number of sub-surfaces",
    "num_slots": "number of training slots",
    "irs_taps": "taps from the surface to the access point",
    "user_taps": "taps from a user to the surface",
    "phase_bits": "phase resolution (bits)",
    "noise_var": "noise variance",
    "coherence_frames": "coherence time (frames)",
    "delay_frames": "steering delay (frames)",
    "sample_rate": "sample rate (Hz)",
    "frequency": "carrier frequency (Hz)",
    "carrier": "carrier frequency (Hz)",
    "source": "steered by",
}


def _words(key: str) -> str:
    """Return a scenario's key as a reader would say it."""
    name = key.lower().replace("-", "_").rpartition(".")[2]
    spelt = re.sub("^num_", "number of ", re.sub("_db$", " (dB)", name)).replace("_", " ")
    return _WORDS.get(name, spelt)


def _setting(key: str, value: Any) -> str:
    """Return a legend's words for one value. A name speaks for itself, and a number does not."""
    return literal(f"{_words(key)} = {value}" if isinstance(value, int | float) else value)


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
        curves.setdefault(", ".join(_setting(key, row[key]) for key in keys[1:]), []).append(row)
    for label, curve in curves.items():
        yield (
            label,
            [row[keys[0]] if numeric else literal(row[keys[0]]) if keys else "" for row in curve],
            curve,
        )


def _legend(axes: Axes) -> None:
    # matplotlib would leave out a label that starts with an underscore, as a function's name may.
    legend = axes.legend(axes.lines, ["-"] * len(axes.lines), fontsize="small")
    for text, line in zip(legend.get_texts(), axes.lines, strict=True):
        text.set_text(str(line.get_label()))


def save_link_curves(path: AnyPath, rows: list[Row], keys: list[str]) -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    names = ("net sum rate (bit/s/Hz)", "SNR a carrier (dB)", "bit error rate")
    for place, (column, name) in enumerate(
        zip(("sum_rate", "carrier_snr_db", "bit_error_rate"), names, strict=True)
    ):
        axes = figure.add_subplot(1, 3, place + 1, xlabel=_words(keys[0]) if keys else "", ylabel=name)
        for label, x, curve in _curves(rows, keys):
            axes.plot(x, [row[column] for row in curve], "o-", markerfacecolor="none", label=label)
        axes.grid(alpha=0.3)
    if any(row["bit_error_rate"] > 0 for row in rows):
        axes.set_yscale("log", nonpositive="mask")
    if len(keys) > 1:
        _legend(figure.axes[0])
    save_figure(figure, path)


def save_curves(path: AnyPath, rows: list[Row], keys: list[str], title: str, ylabel: str) -> None:
    """Plot the error against the first key, with one colour for each combination of the others."""
    figure = Figure(figsize=(7.5, 4.8), layout="constrained")
    axes = figure.add_subplot(xlabel=_words(keys[0]) if keys else "", ylabel=ylabel, title=title)
    for label, x, curve in _curves(rows, keys):
        named = f"{label}: " if label else ""
        mean, median, low, high, theory = (
            np.array([row[f"{name}_db"] for row in curve], float)
            for name in ("mean", "median", "low", "high", "theory")
        )
        colour = axes.plot(x, mean, "o-", markerfacecolor="none", label=f"{named}mean")[0].get_color()
        axes.fill_between(x, np.where(np.isfinite(low), low, median), high, color=colour, alpha=0.15)
        if np.isfinite(theory).any():
            axes.plot(x, theory, "x:", color=colour, label=f"{named}least-squares theory")
        if not np.isfinite(theory).all():
            axes.plot(x, median, ".--", color=colour, label=f"{named}median")
    axes.grid(alpha=0.3)
    _legend(axes)
    save_figure(figure, path)
