"""Frames a second for each method, and the delay from a frame's last sample to its estimate."""

import threading
import time
import warnings
from typing import Any

import numpy as np
from gnuradio import gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.block import DONE, QueueBlock

from harness import Counter, arriving, require, seconds, source


class Paced(QueueBlock):
    """Gives one frame at a time, once the last one's estimate has come, and notes when."""

    def __init__(self, frames: np.ndarray) -> None:
        super().__init__("paced", None, [np.complex64])
        self._frames, self._answered = iter(frames), threading.Semaphore()
        self.delays: list[float] = []

    def answered(self, report: Any) -> None:
        self.delays.append(time.perf_counter() - self._given_at)
        self._answered.release()

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._answered.acquire(timeout=5) or (frame := next(self._frames, None)) is None:
            return DONE
        self.queued, self._given_at = frame[None], time.perf_counter()
        return self.drain(outputs)


def _run(scenario: Any, method: str, head: Any, graph: gr.top_block, counter: Counter, count: int) -> float:
    estimator = getattr(irsofdma, f"{scenario.design.scheme}_estimator")(scenario.frame, method)
    graph.connect(head, estimator)
    graph.msg_connect(estimator, "estimates", counter, "estimates")
    elapsed = seconds(lambda: irsofdma.run(graph))
    require(counter.valid == count, f"{counter.valid} of {count} estimates")
    return elapsed


def main() -> bool:
    warnings.filterwarnings("ignore", ".*no room to measure")
    print(f"{'scenario':14}{'method':7}{'frames/s':>10}{'of ls':>8}{'median delay':>14}{'longest':>10}")
    for name, changes in (
        ("paper-siuce", {"channel.user_taps": 1}),
        ("paper-seuce", {}),
        ("radio-timed", {}),
    ):
        scenario = irsofdma.load_scenario(name).changed(changes)
        samples, rates = arriving(scenario, 200), []
        for method, count in (("ls", 40_000), ("mmse", 1000), ("joint", 200)):
            graph = gr.top_block()
            head = source(graph, samples, count * scenario.frame.frame_len)
            rates.append(count / _run(scenario, method, head, graph, Counter(), count))
            paced = Paced(samples.reshape(200, -1)[:60])
            _run(scenario, method, paced, gr.top_block(), Counter(paced.answered), 60)
            delays = 1e3 * np.array(paced.delays[1:])  # the first frame builds tables
            print(f"{name:14}{method:7}{rates[-1]:10.0f}{rates[-1] / rates[0]:8.4f}", end="")
            print(f"{np.median(delays):11.1f} ms{delays.max():7.1f} ms", flush=True)
    return True
