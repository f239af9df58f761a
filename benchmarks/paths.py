"""Each of the module's hot paths against a baseline of stock blocks or plain numpy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, digital, fft, filter, gr, irsofdma
from threadpoolctl import threadpool_limits

from harness import Counter, arriving, in_turn, noise, repeating, require, seconds, source, speed

COMPLEX = gr.sizeof_gr_complex
FRAME = irsofdma.FrameFormat(irsofdma.TrainingDesign(64, 16, 8, 15, 4))


def _estimating(frame: Any, samples: np.ndarray, per_frame: int) -> Callable[..., Any]:
    def build(graph: gr.top_block, count: int) -> Callable[[], None]:
        estimator, counter = irsofdma.siuce_estimator(frame), Counter()
        graph.connect(source(graph, samples, count), estimator)
        graph.msg_connect(estimator, "estimates", counter, "estimates")
        due = per_frame * count // frame.frame_len
        return lambda: require(counter.frames == counter.valid == due, f"{counter.valid} of {due} estimates")

    return build


def _schmidl_cox(samples: np.ndarray) -> float:
    def build(graph: gr.top_block, count: int) -> None:
        sync = digital.ofdm_sync_sc_cfb(64, 16)
        graph.connect(source(graph, samples, count), sync, blocks.null_sink(gr.sizeof_float))
        graph.connect((sync, 1), blocks.null_sink(gr.sizeof_char))

    return speed(build, 25_000_000)


def siuce_sink() -> tuple[float, float, float]:
    samples, count = noise(100 * FRAME.frame_len), 60_000 * FRAME.frame_len

    def stock(graph: gr.top_block, count: int) -> None:
        graph.connect(
            source(graph, samples, count),
            blocks.keep_m_in_n(COMPLEX, 64, 80, 16),
            blocks.stream_to_vector(COMPLEX, 64),
            fft.fft_vcc(64, True, []),
            blocks.null_sink(64 * COMPLEX),
        )

    return in_turn(lambda: speed(_estimating(FRAME, samples, 1), count), lambda: speed(stock, count))


def emulator(coherence_frames: int = 1) -> tuple[float, float, float]:
    frame = irsofdma.FrameFormat(irsofdma.TrainingDesign(64, 16, 4, 15, 4))
    channel = irsofdma.ChannelModel(coherence_frames=coherence_frames)
    sent = [np.tile(frame.samples(user), 100) for user in range(4)]
    thetas = [pmt.init_c32vector(15, theta.tolist()) for theta in frame.design.reflections]
    tags = [
        gr.python_to_tag((80 * slot, pmt.intern("irs_theta"), thetas[slot % 16], pmt.PMT_F))
        for slot in range(1600)
    ]

    def user_source(graph: gr.top_block, user: int, count: int, tags: list[Any]) -> Any:
        """The last user's stream ends the run, and the first carries the tags."""
        if user == 3:
            return source(graph, sent[user], count)
        return repeating(sent[user]) if user else blocks.vector_source_c(sent[0], True, 1, tags)

    def ours(graph: gr.top_block, count: int) -> Callable[[], None]:
        block, sink = irsofdma.channel_emulator(frame, channel), blocks.null_sink(COMPLEX)
        for user in range(4):
            graph.connect(user_source(graph, user, count, tags), (block, user))
        graph.connect(block, sink)
        return lambda: require(block.nitems_written(0) == count, "the emulator's samples")

    def stock(graph: gr.top_block, count: int) -> None:
        adder = blocks.add_cc()
        for user in range(4):
            graph.connect(
                user_source(graph, user, count, []), filter.fir_filter_ccc(1, noise(4)), (adder, user)
            )
        graph.connect(analog.noise_source_c(analog.GR_GAUSSIAN, 0.1), (adder, 4))
        graph.connect(adder, blocks.null_sink(COMPLEX))

    return in_turn(lambda: speed(ours, 5120 * 20_000), lambda: speed(stock, 5120 * 4000))


def frame_search() -> tuple[float, float, float]:
    samples, frame = noise(1 << 20), irsofdma.load_scenario("radio-timed").frame
    return in_turn(lambda: speed(_estimating(frame, samples, 0), 100_000_000), lambda: _schmidl_cox(samples))


def radio_receiver() -> tuple[float, float, float]:
    scenario = irsofdma.load_scenario("radio-timed")
    samples, frame = arriving(scenario, 200), scenario.frame
    build = _estimating(frame, samples, 1)
    return in_turn(lambda: speed(build, 50_000 * frame.frame_len), lambda: _schmidl_cox(samples))


def seuce_arrays() -> tuple[float, float, float]:
    design, model, frames = irsofdma.TrainingDesign(num_users=10), irsofdma.ChannelModel(), 10_000
    channels = model.draw(design, frames)
    received = irsofdma.receive(design, channels, model.noise_var(design, 20)).astype(np.complex64)
    matrices, targets = noise(frames, 9, 12, 12), noise(frames, 9, 12, 1)

    def plain() -> None:
        adjoint = matrices.conj().swapaxes(-1, -2)
        np.linalg.solve(adjoint @ matrices, adjoint @ targets)

    def rate(action: Callable[[], Any]) -> float:
        return frames / seconds(action) / 1e3

    with threadpool_limits(1):  # more threads only slow the baseline down
        return in_turn(lambda: rate(lambda: irsofdma.estimate(design, received)), lambda: rate(plain))


PATHS = (
    ("SiUCE sink", siuce_sink, "MS/s", 0.6),
    ("emulator, fixed", lambda: emulator(0), "MS/s", 3),  # one channel, as the baseline's filters are
    ("emulator, fading", emulator, "MS/s", 3),  # a new channel for each frame
    ("frame search", frame_search, "MS/s", 3),
    ("radio receiver", radio_receiver, "MS/s", 2.5),
    ("SeUCE estimate", seuce_arrays, "k frames/s", 4),
)


def main() -> bool:
    print(f"{'path':18}{'ours':>8}{'baseline':>10}  {'':10}{'ratio':>7}{'floor':>7}")
    met = True
    for name, measure, unit, floor in PATHS:
        ours, baseline, ratio = measure()
        print(
            f"{name:18}{ours:8.1f}{baseline:10.1f}  {unit:10}{ratio:7.2f}{floor:7g}",
            "" if ratio >= floor else "SHORT",
        )
        met &= ratio >= floor
    return met
