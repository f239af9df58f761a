"""What the benchmarks share: signals, sources and timing."""

import statistics
import tempfile
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.report_sink import ReportSink
from gnuradio.irsofdma.channel.emulator import Emulator
from gnuradio.irsofdma.frame.reports import Estimates

ROUNDS = 5


class Counter(ReportSink):
    """Takes every report and keeps only counts, and when each valid frame's report came."""

    def __init__(self, on_report: Callable[[Estimates], None] | None = None) -> None:
        super().__init__("counter", {"estimates": Estimates})
        self.frames = self.valid = 0
        self._on_report = on_report

    def take(self, port: str, report: Estimates) -> None:
        self.frames += len(report)
        self.valid += int(report.valid.sum())
        if self._on_report:
            self._on_report(report)


def noise(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


def arriving(scenario: Any, frames: int) -> np.ndarray:
    """Return this many frames as the access point sees them, in a form that can be repeated."""
    scenario = scenario.changed({"impairments.start_offset": 0, "impairments.clock_ppm": 0})
    frame = scenario.frame
    emulator = Emulator(
        frame.design,
        frame.frame_len,
        scenario.channel,
        scenario.simulation.snr_db,
        0,
        1,
        scenario.impairments,
    )
    starts, thetas = frame.switches()
    starts = np.add.outer(frame.frame_len * np.arange(frames + 1), starts).ravel()
    emulator.reflect(starts, np.tile(thetas, (frames + 1, 1)))
    sent = np.tile([frame.samples(user) for user in range(frame.design.num_users)], frames + 1)
    return emulator.process(sent)[0][0, : frames * frame.frame_len]


def repeating(samples: np.ndarray) -> Any:
    """Return a stock file source that repeats `samples`; the vector source is slower than some paths."""
    with tempfile.NamedTemporaryFile() as file:
        samples.tofile(file.name)
        return blocks.file_source(gr.sizeof_gr_complex, file.name, True)


def source(graph: gr.top_block, samples: np.ndarray, count: int) -> Any:
    """Return stock blocks, with stock buffers, that repeat `samples` until `count` have gone."""
    head = blocks.head(gr.sizeof_gr_complex, count)
    graph.connect(repeating(samples), head)
    return head


def seconds(action: Callable[[], Any]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def speed(build: Callable[[gr.top_block, int], Callable[[], None] | None], count: int) -> float:
    """Return a flowgraph's MS/s. `build` may return a check of its results."""
    graph = gr.top_block()
    check = build(graph, count)
    elapsed = seconds(lambda: irsofdma.run(graph))
    if check:
        check()
    return count / elapsed / 1e6


def in_turn(ours: Callable[[], float], baseline: Callable[[], float]) -> tuple[float, float, float]:
    """Run both in turn, and return the medians of ours, of the baseline, and of their ratio."""
    pairs = [(ours(), baseline()) for _ in range(ROUNDS)]
    first, second, ratio = (
        statistics.median(values) for values in zip(*[(a, b, a / b) for a, b in pairs], strict=True)
    )
    return first, second, ratio


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"wrong result: {what}")
