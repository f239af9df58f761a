"""The time that the searches by power compute at 16 × 16, as a share of a serial board's 10 ms a reading."""

import time
from typing import Any

import numpy as np
from gnuradio import irsofdma

from harness import require

STEP = 0.01  # seconds
DESIGN = irsofdma.TrainingDesign(64, 16, 8, 256, 1, panel=(16, 16), num_slots=17, phase_bits=1)
ROOM = irsofdma.GeometricChannel(room=(8, 6, 3), carrier=5.5e9, sample_rate=20e6)
WALK = irsofdma.GeometricChannel(
    user_positions=[[4, -2.5, 1.3]], velocity=[0, 1.4, 0], still_time=1, frame_time=STEP, coherence_frames=0
)


def _times(method: str, channels: Any) -> np.ndarray:
    """Return the seconds of each `tell` and `ask`, for one (1, L, M + 1) channel a reading."""
    search, rng, times = irsofdma.SurfaceSearch((16, 16), method, phase_bits=1), np.random.default_rng(0), []
    theta, powers = search.ask(), []
    for taps in channels:
        response = np.fft.fft(taps[0] @ np.r_[1, theta], 64)[np.arange(-24, 25, 4)]
        powers.append(np.abs(response + rng.normal(0, 0.08, (13, 2)) @ [1, 1j]) ** 2)
        started = time.perf_counter()
        search.tell(powers[-1])
        theta = search.ask()
        times.append(time.perf_counter() - started)
    require(np.median(powers[-20:]) > 10 * np.mean(powers[:20]), f"{method} gained less than 10 dB")
    return np.array(times)


def main() -> bool:
    searches = np.array([_times("wavefront", [taps] * 1024) for taps in ROOM.draw(DESIGN, 3)])
    walk = _times("follow", WALK.draw(DESIGN, 600))
    rows = {f"wavefront in a room, {count} readings": searches[:, :count].mean() for count in (64, 256, 1024)}
    rows["follow, finding the user"] = walk[:64].mean()
    rows["follow, a walking user, 99% of steps"] = np.quantile(walk[100:], 0.99)
    print(f"{'':40}{'a reading':>10}{'share':>7}{'limit':>7}")
    for name, seconds in rows.items():
        print(f"{name:40}{1e3 * seconds:7.2f} ms{seconds / STEP:7.2f}{1:7}{' SHORT' * int(seconds > STEP)}")
    return max(rows.values()) <= STEP
