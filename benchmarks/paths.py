"""Each of the module's hot paths against a baseline of stock blocks or plain numpy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import analog, blocks, digital, fft, filter, gr, irsofdma
from gnuradio.irsofdma.blas import one_thread

from harness import Counter, arriving, in_turn, noise, repeating, require, seconds, source, speed

COMPLEX = gr.sizeof_gr_complex
FRAME = irsofdma.FrameFormat(irsofdma.TrainingDesign(64, 16, 8, 15, 4))
CHAIN = irsofdma.FrameFormat(irsofdma.TrainingDesign(64, 16, 4, 15, 4))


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

    return speed(build, 8_000_000)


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


def siuce_pdus() -> tuple[float, float, float]:
    """The baseline is the same estimator into one of this module's blocks, which needs no PDUs."""
    samples, frames = noise(100 * FRAME.frame_len), 30_000

    def ours(graph: gr.top_block, count: int) -> Callable[[], None]:
        estimator, store = irsofdma.siuce_estimator(FRAME), blocks.message_debug()
        graph.connect(source(graph, samples, count), estimator)
        graph.msg_connect(estimator, "estimates", store, "store")
        # A stock block may end with the last messages still in its queue.
        return lambda: require(store.num_messages() + store.nmsgs(pmt.intern("store")) == frames, "the PDUs")

    count = frames * FRAME.frame_len
    return in_turn(lambda: speed(ours, count), lambda: speed(_estimating(FRAME, samples, 1), 2 * count))


def _stock_channel(count: int) -> float:
    """The users' frames cost it next to nothing, its channel never changes, and its noise is from a pool."""

    def build(graph: gr.top_block, count: int) -> None:
        adder = blocks.add_cc()
        for user in range(4):
            sent = np.tile(CHAIN.samples(user), 100)
            stream = repeating(sent) if user else source(graph, sent, count)
            graph.connect(stream, filter.fir_filter_ccc(1, noise(4)), (adder, user))
        graph.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 0.1), (adder, 4))
        graph.connect(adder, blocks.null_sink(COMPLEX))

    return speed(build, count)


def _wired_by_hand(graph: gr.top_block, frames: int, once_a_frame: bool = False) -> tuple[Any, Any]:
    emulator = irsofdma.channel_emulator(CHAIN)
    for user in range(4):
        surface = [] if user else [irsofdma.reflection_scheduler(CHAIN, once_a_frame=once_a_frame)]
        graph.connect(irsofdma.pilot_inserter(CHAIN, user, frames), *surface, (emulator, user))
    return emulator, emulator


def _simulator(graph: gr.top_block, frames: int) -> tuple[Any, Any]:
    simulator = irsofdma.uplink_simulator(CHAIN, num_frames=frames)
    return simulator, simulator.emulator


def chain(wire: Callable[[gr.top_block, int], tuple[Any, Any]], frames: int) -> tuple[float, float, float]:
    """`wire` returns the block that gives the samples, and the emulator that is or lies in it."""

    def ours(graph: gr.top_block, count: int) -> Callable[[], None]:
        last, emulator = wire(graph, frames)
        graph.connect(last, blocks.null_sink(COMPLEX))
        return lambda: require(emulator.nitems_written(0) == count, "the emulator's samples")

    return in_turn(lambda: speed(ours, frames * CHAIN.frame_len), lambda: _stock_channel(12_000_000))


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

    with one_thread():  # more threads only slow the baseline down
        return in_turn(lambda: rate(lambda: irsofdma.estimate(design, received)), lambda: rate(plain))


PATHS = (
    ("SiUCE sink", siuce_sink, "MS/s", 0.6),
    ("SiUCE sink, PDUs", siuce_pdus, "MS/s", 0.3),
    ("chain, θ tags", partial(chain, _wired_by_hand, 20_000), "MS/s", 0.7),
    ("chain, schedules", partial(chain, partial(_wired_by_hand, once_a_frame=True), 40_000), "MS/s", 1.5),
    ("uplink_simulator", partial(chain, _simulator, 40_000), "MS/s", 1.5),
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
