"""Channels of a panel between point sources, on the carriers, written apart from the module's models."""

import numpy as np

from air import CARRIERS

WAVELENGTH, METRES_A_SAMPLE = 0.0857, 30.0
TURNS = -2j * np.pi * np.array(CARRIERS)[:, None] / 64  # for each sample of delay


def _link(rng, cells, distance, echoes, echo_db):
    """Return (carriers, cells): a line of sight, and weaker echoes that come up to a sample later."""
    total = 0
    for path in range(1 + echoes):
        across, up, extra = rng.uniform(-1.1, 1.1), rng.uniform(-0.5, 0.2), path and rng.uniform(0, 20)
        direction = np.array([np.cos(across) * np.cos(up), np.sin(across) * np.cos(up), np.sin(up)])
        metres = np.linalg.norm((distance + extra) * direction - cells, axis=1)
        gain = 10 ** (echo_db * bool(path) / 20) * (distance + extra) / metres
        total += gain * np.exp(
            -2j * np.pi * metres / WAVELENGTH + TURNS * (metres - distance) / METRES_A_SAMPLE
        )
    return total


def drop(rng, panel, users, distance=(2, 5), echoes=2, echo_db=-14, faulty=False):
    """Return (K, carriers, M + 1) responses. The direct path has half of each user's power."""
    row, column = np.indices(panel).reshape(2, -1)
    cells = WAVELENGTH / 2 * np.column_stack([0 * row, column - column.mean(), row.mean() - row])
    common = _link(rng, cells, rng.uniform(40, 70), 2, -14) * np.exp(2 * TURNS)
    if faulty:
        common *= np.exp(1j * np.radians(20) * rng.normal(size=len(cells))) * (rng.random(len(cells)) > 0.05)
    responses = []
    for _ in range(users):
        reflected = common * _link(rng, cells, rng.uniform(*distance), echoes, echo_db)
        reflected /= np.sqrt((np.abs(reflected) ** 2).sum(axis=1).mean())
        responses.append(np.hstack([np.exp(7j * rng.random() + TURNS * rng.uniform(2, 3)), reflected]))
    return np.array(responses) / np.sqrt(2)


def received(design, responses, snr_db, rng):
    weights = np.column_stack([np.ones(design.num_slots), design.reflections])
    symbols = np.zeros((*responses.shape[:-3], design.num_slots, 64), complex)
    symbols[..., CARRIERS] = ((responses @ weights.T).swapaxes(-1, -2) * design.pilots[..., CARRIERS]).sum(
        axis=-3
    )
    return symbols + rng.normal(size=(*symbols.shape, 2)) @ [1, 1j] * np.sqrt(
        design.power / 10 ** (snr_db / 10) / 2
    )


def response(channels):
    return np.exp(TURNS * np.arange(channels.shape[-2])) @ channels


def _steered_power(chosen_from, truth):
    weights = np.linalg.svd(chosen_from, full_matrices=False)[2][0].conj()
    for _ in range(20):
        weights = np.exp(1j * np.angle(chosen_from.conj().T @ (chosen_from @ np.exp(1j * np.angle(weights)))))
    return (np.abs(truth @ weights) ** 2).sum()


def loss_db(estimate, truth):
    """Return (..., K): the power under the best θ for the truth, over that for the estimate."""
    pairs = zip(*(values.reshape(-1, *truth.shape[-2:]) for values in (estimate, truth)), strict=True)
    ratios = [_steered_power(true, true) / _steered_power(got, true) for got, true in pairs]
    return 10 * np.log10(ratios).reshape(truth.shape[:-2])
