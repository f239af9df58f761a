"""What an estimate is worth: the power that each user receives when the surface is steered for it alone."""

import numpy as np

from ..numerics import squared, to_db
from ..training.design import TrainingDesign
from ..training.grid import dft_rows
from ..training.panel import Panel
from ..training.patterns import with_direct
from .beamforming import beamform

GROUPS = 16


def _alone(design: TrainingDesign, channels: np.ndarray) -> np.ndarray:
    """Turn (frames, antennas, K, L, M + 1) into (frames × K, rows, M + 1), with ‖rows · x‖² the mean gain."""
    root = np.linalg.qr(dft_rows(design.bins, design.fft_len, design.num_taps), "r")
    rows = (root @ channels).swapaxes(1, 2) / np.sqrt(len(design.bins) * channels.shape[1])
    return rows.reshape(-1, channels.shape[1] * design.num_taps, channels.shape[-1])


def _power(rows: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return squared(rows @ with_direct(theta)[..., None]).sum(axis=(1, 2))


def _steered(design: TrainingDesign, known: np.ndarray, true: np.ndarray) -> np.ndarray:
    return _power(true, beamform(known[:, None], states=design.states))


def steered_power_db(design: TrainingDesign, known: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return (frames × K,): the true gain on the used carriers, under the θ that is best for `known`.

    Both are (frames, antennas, K, L, M + 1). A radio's unknown gain and phase do not change that θ.
    """
    return to_db(_steered(design, _alone(design, known), _alone(design, truth)))


def compare_steering(design: TrainingDesign, estimate: np.ndarray, truth: np.ndarray) -> dict[str, float]:
    """Return medians over users and frames, in dB: the gain under each way to steer, and the estimate's loss.

    "random" is the mean over all reflections. "perfect_groups" knows the true channel of each group.
    """
    assert design.panel
    rows, cells = _alone(design, truth), design.num_subsurfaces
    mean, spread = (0, 1) if design.states is None else (design.states.mean(), design.states.var())
    count = min(GROUPS, cells)
    members = Panel(*design.panel, count).groups.reshape(-1, 1) == np.arange(count)
    grouped = np.concatenate([rows[..., :1], rows[..., 1:] @ members], axis=-1)
    powers = {
        "none": _power(rows, np.zeros(cells)),
        "random": _power(rows, np.full(cells, mean)) + spread * squared(rows[..., 1:]).sum(axis=(1, 2)),
        "perfect_groups": _steered(design, grouped, grouped),
        "estimated": _steered(design, _alone(design, estimate), rows),
        "true": _steered(design, rows, rows),
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        powers["loss"] = powers["true"] / powers["estimated"]
    return {name: float(np.median(to_db(values))) for name, values in powers.items()}
