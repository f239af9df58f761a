"""`track` on a million radio frames with losses, NaN, clipping, pauses and stalls; then Ctrl-C."""

import signal
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pmt
from gnuradio import gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.block import DONE, QueueBlock
from gnuradio.irsofdma.blocks.runtime.tags import RX_TIME, time_parts
from gnuradio.irsofdma.frame.reports import Estimates

from harness import Counter, arriving, seconds

FRAMES, LOOP, PAUSES = 1_000_000, 200, 10
SCENARIO = irsofdma.load_scenario("radio-timed", {"channel.irs_coherence_frames": 0})
LENGTH = SCENARIO.frame.frame_len
MOST_GROWTH_MB, MOST_STOP_SECONDS, WORST_DB = 30, 2, -15


class Faulty(QueueBlock):
    """Repeats LOOP frames, with one fault in each pass. Every other loss is marked.

    Like a radio, it has gone on during a pause: it resumes inside a later frame, and marks the time.
    """

    def __init__(self, samples: np.ndarray) -> None:
        super().__init__("faulty", None, [np.complex64])
        self._samples, self._rng = samples, np.random.default_rng(0)
        self._passes = self._given = self._lost = 0
        self.touched = self.made = 0

    def begin(self) -> None:
        self.queued, self._given = self.queued[:, :0], 0

    def _mark(self, position: int) -> None:
        time = (position + self._lost) / Fraction(SCENARIO.frame.rate())
        self.add_item_tag(0, position, RX_TIME, pmt.make_tuple(*time_parts(time)))

    def _next_pass(self) -> np.ndarray:
        samples, kind = self._samples.copy(), self._passes % 4
        at = int(self._rng.integers(LENGTH, (LOOP - 9) * LENGTH))
        # Without a mark, the frames between two others can be counted only if less than half of one is lost.
        end = at + int(self._rng.integers(1, LENGTH // 3 if kind == 1 else 5 * LENGTH))
        self.touched += (end - 1) // LENGTH - at // LENGTH + 1
        missed = int(self._rng.integers(LENGTH)) if self._passes and not self._given else 0
        if not self._given:
            self._lost = self._passes * LOOP * LENGTH + missed
            self._mark(0)
        if kind in (0, 1):  # a radio's time runs on through any loss, so the next mark shows an unmarked one
            self._lost += end - at
        if kind == 0:
            self._mark(self._given + at - missed)
        if kind == 2:
            samples[at:end] = np.nan
        elif kind == 3:
            samples[at:end] = np.clip(40 * samples[at:end].view(np.float32), -1, 1).view(np.complex64)
        else:
            samples = np.delete(samples, slice(at, end))
        self._passes, self._given = self._passes + 1, self._given + len(samples) - missed
        self.made += len(samples)
        return samples[missed:]

    def stream(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.queued.size:
            if self._passes * LOOP >= FRAMES:
                return DONE
            self.queued = self._next_pass()[None]
        return self.drain(outputs)


def _megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 2**20


def _pause(graph: gr.top_block, restart: bool) -> None:
    if restart:
        graph.stop()
        graph.wait()
        graph.start()
    else:
        graph.lock()
        graph.unlock()


def _soak(samples: np.ndarray) -> bool:
    truth = SCENARIO.channel.draw(SCENARIO.design, LOOP)
    memory: list[float] = []
    worst, last, pauses, in_order = 0.0, -1, 0, True

    def tick() -> None:
        nonlocal pauses
        if last > (pauses + 1) * FRAMES // (PAUSES + 1) and pauses < PAUSES:
            pauses += 1
            _pause(graph, restart=pauses % 2 == 0)

    def consume(report: Estimates) -> None:
        nonlocal worst, last, in_order
        steps = np.diff(report.frame, prepend=last)
        last, in_order = int(report.frame[-1]), in_order and bool((steps > 0).all())
        if last > (len(memory) + 1) * FRAMES // 100:
            memory.append(_megabytes())
            time.sleep(2 if len(memory) % 10 == 5 else 0)
        # Score the good frames that predict worst, as those that a fault touched would.
        good = np.flatnonzero(report.valid)
        good = good[np.argsort(np.nansum(report.radio.prediction_error_db[good], axis=1))[-2:]]
        if len(good):
            errors = irsofdma.aligned_error(
                SCENARIO.design, report.channels[good], truth[report.frame[good] % LOOP]
            )
            worst = max(worst, errors.mean(axis=1).max())

    graph, source, counter = gr.top_block(), Faulty(samples), Counter(consume)
    estimator = irsofdma.siuce_estimator(SCENARIO.frame, "track")
    graph.connect(source, estimator)
    graph.msg_connect(estimator, "estimates", counter, "estimates")
    elapsed = seconds(lambda: irsofdma.run(graph, tick))
    summary, lost = estimator.summary, estimator.lost_frames
    total = summary.frames + lost + estimator.skipped_frames
    print(
        f"{summary.valid_frames} delivered + {summary.frames - summary.valid_frames} flagged + {lost} lost "
        f"= {total} frames, with {pauses} pauses, in {elapsed:.0f} s"
    )
    # A pause costs the samples that never reached the estimator, and a frame that is cut on either side.
    spoilt = source.touched + (source.made - estimator.samples) // LENGTH + 2 * pauses
    print(f"faults and pauses touched {spoilt}; the worst valid frame scored: {10 * np.log10(worst):.1f} dB")
    early, late = max(memory[10:30]), max(memory[-20:])
    print(f"memory {early:.0f} MB in the first third, {late:.0f} MB in the last fifth", flush=True)
    counted = in_order and pauses == PAUSES and total == FRAMES and counter.frames == summary.frames
    return (
        counted
        and FRAMES - counter.valid <= spoilt + FRAMES // 10_000
        and late - early < MOST_GROWTH_MB
        and 10 * np.log10(worst) < WORST_DB
    )


def _interrupt(samples: np.ndarray) -> bool:
    program = "import sys; from gnuradio.irsofdma.cli import main; sys.exit(main())"
    met = True
    with tempfile.TemporaryDirectory() as folder:
        capture, output = Path(folder) / "long.cf32", Path(folder) / "x.npz"
        with capture.open("wb") as file:
            samples.tofile(file)
            file.truncate(1 << 36)  # and then silence, which takes no room
        for name, arguments in (
            ("receive", ["radio-timed", "--from", capture]),
            ("simulate", ["radio-timed", "--frames", "1000000"]),
            ("simulate", ["closed-loop", "--frames", "1000000", "--method", "joint"]),
            ("simulate", ["radio-timed", "--frames", "1000000", "--method", "joint"]),
        ):
            command = [sys.executable, "-c", program, name, *arguments, "-o", output]
            process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            time.sleep(6)
            process.send_signal(signal.SIGINT)
            elapsed, said = seconds(process.wait), process.communicate()[0]
            saved = len(np.load(output)["frame"])
            output.unlink()
            print(
                f"Ctrl-C ends {name} {arguments[0]} {arguments[3:]} in {elapsed:.2f} s,",
                end=" ",
            )
            print(f"with {saved} frames saved: {said.splitlines()[0]!r}", flush=True)
            met &= elapsed < MOST_STOP_SECONDS and "Traceback" not in said
    return met


def main() -> bool:
    samples = arriving(SCENARIO, LOOP)
    met = all([_soak(samples), _interrupt(samples)])
    print("" if met else "SHORT")
    return met
