"""A live estimator that is too slow skips whole frames; any other takes them all."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma.frame.reports import join_arrays
from gnuradio.irsofdma.receiver.aligned import AlignedReceiver
from gnuradio.irsofdma.receiver.timed import TimedReceiver

import air

# At this rate the estimator's buffer holds 40 radio frames.
RADIO = irsofdma.load_scenario("radio-timed", {"frame.sample_rate": 264e3}).frame
PLAIN = irsofdma.FrameFormat(RADIO.design, sample_rate=128e3)


def stream(frame, count):
    """Return samples whose level tells the frame's number, and that level."""
    rng = np.random.default_rng(0)
    waveform = air.waveform(frame)
    samples = air.transmit(*waveform, air.draw(rng, 4, 15), count, rng, snr_db=np.inf, lead=0)
    levels = 1 + 0.1 * (np.arange(count + 9) % 7)
    samples *= np.repeat(levels, frame.frame_len)[: len(samples)]
    noise = 1e-3 * samples.std() * (rng.normal(size=(len(samples), 2)) @ [1, 1j])
    return (samples + noise)[: count * frame.frame_len].astype(np.complex64), levels


def check(data, levels):
    assert data["valid"].all()
    sizes = np.linalg.norm(np.fft.fft(data["channels"], 64, axis=2)[:, :, RADIO.design.bins], axis=(2, 3))[
        :, 0
    ]
    np.testing.assert_allclose(sizes / sizes[0], levels[data["frame"]], rtol=0.02)


@pytest.mark.parametrize(("frame", "kind"), [(RADIO, TimedReceiver), (PLAIN, AlignedReceiver)])
@pytest.mark.parametrize("seed", range(4))
def test_every_frame_is_either_reported_under_its_number_or_counted(frame, kind, seed):
    (samples, levels), rng = stream(frame, 60), np.random.default_rng(seed)
    receiver, reports, at, skipped = kind(frame, irsofdma.Estimator(frame.design), None), [], 0, 0
    while at < 50 * frame.frame_len:
        end = at + int(rng.uniform(2.1, 4) * frame.frame_len)
        reports += receiver.push(samples[None, at:end])
        count, frames = receiver.skip(int(rng.uniform(0, 5) * frame.frame_len))
        at, skipped = end + count, skipped + frames
    data = join_arrays([report.arrays() for report in reports + receiver.push(samples[None, at:])])
    check(data, levels)
    assert (len(data["frame"]) + skipped, data["frame"][-1]) == (60, 59) and skipped > 10


@pytest.mark.parametrize(
    ("source", "live", "skips"),
    [
        ("usrp_source0", None, True),
        ("file", None, False),
        ("file", True, True),
        ("usrp_source0", False, False),
    ],
)
@pytest.mark.filterwarnings("ignore:.*slower than the radio")
def test_only_a_live_estimator_skips(source, live, skips):
    def slow(design, received, noise_var):
        time.sleep(0.005 * len(received))
        return irsofdma.estimate(design, received, noise_var=noise_var)

    samples, levels = stream(RADIO, 150)
    now = pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(0))
    tags = [gr.python_to_tag((0, pmt.intern("rx_time"), now, pmt.intern(source)))]
    graph, sink = gr.top_block(), irsofdma.estimate_sink()
    estimator = irsofdma.channel_estimator(RADIO, slow, live=live)
    graph.connect(blocks.vector_source_c(samples, False, 1, tags), estimator)
    graph.msg_connect(estimator, "estimates", sink, "estimates")
    irsofdma.run(graph)
    data = sink.data()
    check(data, levels)
    assert (len(data["frame"]) + estimator.skipped_frames, estimator.lost_frames) == (150, 0)
    assert (estimator.skipped_frames > 0, data["frame"][-1]) == (skips, 149)
