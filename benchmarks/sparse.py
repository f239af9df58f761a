"""The sparse method's time for one frame of four users, beside a plain greedy fit in numpy and scipy."""

import statistics
import warnings
from typing import Any

import numpy as np
from gnuradio import irsofdma
from gnuradio.irsofdma.blas import one_thread
from scipy.optimize import least_squares

from harness import seconds

CARRIERS = [*range(-26, 0), *range(1, 27)]
SIZES = ((16, 17), (16, 32), (32, 48), (64, 64))  # the panel's side, and the slots
SERIAL_SWEEP = 0.2  # seconds in which a serial board takes 32 steps


def _plain_fit(design: Any, tones: np.ndarray) -> np.ndarray:
    """Return (M, tones): up to four wavefronts, each from a grid's best peak, then refined together."""
    side = design.panel[0]
    y, x = np.indices(design.panel).reshape(2, -1) - (side - 1) / 2
    terms = np.array([x, y, x**2 / side, y**2 / side, x * y / side])
    patterns, tones = design.reflections - design.reflections.mean(axis=0), tones - tones.mean(axis=0)
    vectors, values, _ = np.linalg.svd(tones, full_matrices=False)
    left = data = vectors[:, :3] * values[:3]

    def misfit(shapes: np.ndarray) -> np.ndarray:
        base = patterns @ np.exp(1j * shapes.reshape(-1, 5) @ terms).T
        return (data - base @ np.linalg.lstsq(base, data, rcond=None)[0]).ravel().view(float)

    shapes, bends = np.zeros(0), -np.linspace(0, 0.6, side // 4)
    for _ in range(4):
        flat = (left.T @ patterns.conj()) * np.exp(-1j * np.outer(bends, terms[2] + terms[3]))[:, None]
        match = (np.abs(np.fft.fft2(flat.reshape(-1, 3, side, side), (2 * side, 2 * side))) ** 2).sum(axis=1)
        bend, row, column = np.unravel_index(match.argmax(), match.shape)
        start = [np.pi * column / side, np.pi * row / side, bends[bend], bends[bend], 0]
        fit = least_squares(misfit, np.append(shapes, start), method="lm", ftol=1e-3)
        if len(shapes) and 2 * fit.cost > np.sum(np.abs(left) ** 2) * np.exp(-12 / design.num_slots):
            break
        shapes, left = fit.x, np.ascontiguousarray(fit.fun).view(complex).reshape(data.shape)
    cells = np.exp(1j * shapes.reshape(-1, 5) @ terms).T
    return cells @ np.linalg.lstsq(patterns @ cells, tones, rcond=None)[0]


def _times(side: int, slots: int) -> tuple[float, float]:
    design = irsofdma.TrainingDesign(
        64, 16, 8, side**2, 4, panel=(side, side), num_slots=slots, phase_bits=1, occupied_carriers=CARRIERS
    )
    model = irsofdma.GeometricChannel(user_distance=(side / 8, side / 3))  # 3 to 8 panel widths away
    frames = irsofdma.receive(design, model.draw(design, 9 if side == 16 else 3), model.noise_var(design, 20))
    estimator, combs = irsofdma.Estimator(design, "sparse"), [design.tones[0] == user for user in range(4)]
    ours = [seconds(lambda y=y: estimator(y)) for y in frames]
    plain = [seconds(lambda y=y: [_plain_fit(design, y[:, comb]) for comb in combs]) for y in frames]
    return statistics.median(ours), statistics.median(plain)


def main() -> bool:
    warnings.filterwarnings("ignore", ".*train longer")
    print(f"{'panel':9}{'slots':>6}{'ours':>10}{'plain':>10}{'ratio':>7}{'limit':>8}")
    met = True
    with one_thread():
        for side, slots in SIZES:
            ours, plain = _times(side, slots)
            limit = f"{SERIAL_SWEEP:6g} s{' SHORT' * (ours > SERIAL_SWEEP)}" if side == 16 else ""
            print(f"{side} × {side}  {slots:6}{ours:8.3f} s{plain:8.3f} s{plain / ours:7.1f}{limit}")
            met &= "SHORT" not in limit
    return met
