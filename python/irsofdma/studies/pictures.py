"""Pictures of channels, tones and curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..files.atomic import AnyPath, replacing
from ..frame.ofdm import rising_bins
from ..numerics import squared
from ..training.design import TrainingDesign
from ..training.grid import dft_rows

Row = dict[str, Any]


def _save(figure: Figure, path: AnyPath) -> None:
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=110)


def save_channels(
    path: AnyPath, estimate: np.ndarray, truth: np.ndarray, title: str, radio: TrainingDesign | None
) -> None:
    """Plot one frame for the first twelve users, at the first antenna.

    A `radio` knows neither gain nor delay, and empty carriers leave the taps ill-determined. The design is
    then given, to plot responses of unit power instead.
    """
    estimate, truth = (values.reshape(-1, *values.shape[-3:])[0, :12] for values in (estimate, truth))
    what = "taps of the direct channel, then of each sub-surface"
    if radio:
        what = "carriers of the direct channel, then of the first sub-surfaces"
        spectrum = dft_rows(rising_bins(radio), radio.fft_len, radio.num_taps)
        both = spectrum @ np.array([estimate, truth])
        estimate, truth = (both / np.sqrt(squared(both).mean(axis=(2, 3), keepdims=True) + 1e-300))[..., :4]
    rows = -(-len(truth) // 2)
    figure = Figure(figsize=(11, 1 + 1.7 * rows), layout="constrained")
    for user, (estimated, true) in enumerate(zip(estimate, truth, strict=True)):
        axes = figure.add_subplot(rows, 2, user + 1)
        axes.plot(np.abs(true.T).ravel(), label="true")
        axes.plot(np.abs(estimated.T).ravel(), ".", label="estimated")
        axes.set_ylabel(f"user {user}, |{'response' if radio else 'tap'}|")
    figure.axes[0].legend(ncols=2)
    figure.supxlabel(what, fontsize="medium")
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
    _save(figure, path)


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
    _save(figure, path)
