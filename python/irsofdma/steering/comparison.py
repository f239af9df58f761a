"""What an estimate is worth: the power that each user receives when the surface is steered for it alone."""

import numpy as np

from ..channel.coupling import Coupling
from ..numerics import squared, to_db
from ..training.design import TrainingDesign
from ..training.grid import dft_rows
from ..training.panel import Panel
from ..training.patterns import with_direct
from .beamforming import beamform

GROUPS = 16
_DRAWS = 1024  # of random reflections, whose mean power is then right to about 0.15 dB


def _alone(design: TrainingDesign, channels: np.ndarray) -> np.ndarray:
    """Turn (frames, antennas, K, L, M + 1) into (frames × K, rows, M + 1), with ‖rows · x‖² the mean gain."""
    root = np.linalg.qr(dft_rows(design.bins, design.fft_len, design.num_taps), "r")
    rows = (root @ channels).swapaxes(1, 2) / np.sqrt(len(design.bins) * channels.shape[1])
    return rows.reshape(-1, channels.shape[1] * design.num_taps, channels.shape[-1])


def _power(rows: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return squared(rows @ with_direct(theta)[..., None]).sum(axis=(1, 2))


def _best(design: TrainingDesign, known: np.ndarray) -> np.ndarray:
    return beamform(known[:, :, None], states=design.states)  # each row as a user with one tap


def _mean_power(design: TrainingDesign, rows: np.ndarray, coupling_db: float | None) -> np.ndarray:
    """Return the mean over all reflections, or with coupling over many random ones."""
    cells, states = design.num_subsurfaces, design.states
    if coupling_db is None:
        mean, spread = (0, 1) if states is None else (states.mean(), states.var())
        return _power(rows, np.full(cells, mean)) + spread * squared(rows[..., 1:]).sum(axis=(1, 2))
    picks = np.random.RandomState(0).random_sample((_DRAWS, cells))
    thetas = np.exp(2j * np.pi * picks) if states is None else states[(picks * len(states)).astype(int)]
    acting = with_direct(Coupling(design, coupling_db)(thetas))
    return np.array([squared(each @ acting.T).sum() for each in rows]) / _DRAWS


def steered_power_db(
    design: TrainingDesign, known: np.ndarray, truth: np.ndarray, coupling_db: float | None = None
) -> np.ndarray:
    """Return (frames × K,): the true gain on the used carriers, under the θ that is best for `known`.

    Both are (frames, antennas, K, L, M + 1). A radio's unknown gain and phase do not change that θ.
    """
    theta = Coupling(design, coupling_db)(_best(design, _alone(design, known)))
    return to_db(_power(_alone(design, truth), theta))


def compare_steering(
    design: TrainingDesign, estimate: np.ndarray, truth: np.ndarray, coupling_db: float | None = None
) -> dict[str, float]:
    """Return medians over users and frames, in dB: the gain under each way to steer, and the estimate's loss.

    "random" is the mean over all reflections. "perfect_groups" knows the true channel of each group.
    With `coupling_db`, each θ is still chosen for a linear channel, and then acts with coupling.
    """
    assert design.panel
    rows, cells = _alone(design, truth), design.num_subsurfaces
    count, coupled = min(GROUPS, cells), Coupling(design, coupling_db)
    members = Panel(*design.panel, count).groups.reshape(-1, 1) == np.arange(count)
    grouped = np.concatenate([rows[..., :1], rows[..., 1:] @ members], axis=-1)
    powers = {
        "none": _power(rows, np.zeros(cells)),
        "random": _mean_power(design, rows, coupling_db),
        "perfect_groups": _power(rows, coupled(_best(design, grouped) @ members.T)),
        "estimated": _power(rows, coupled(_best(design, _alone(design, estimate)))),
        "true": _power(rows, coupled(_best(design, rows))),
    }
    with np.errstate(divide="ignore", invalid="ignore"):
        powers["loss"] = powers["true"] / powers["estimated"]
    return {name: float(np.median(to_db(values))) for name, values in powers.items()}
