"""One `irs_schedule` a frame must steer the surface exactly as one `irs_theta` a reflection does."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, irsofdma

DESIGN = irsofdma.TrainingDesign(num_users=1)
PAYLOAD = irsofdma.FrameFormat(DESIGN, payload_symbols=2)


def tag(offset, key, value):
    return gr.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def received(frame, chain, piece=None, **settings):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    emulator = irsofdma.channel_emulator(frame, **settings)
    graph.connect(*chain, emulator, sink)
    for block in (chain[-1], emulator) if piece else ():
        block.set_max_noutput_items(piece)
    irsofdma.run(graph)
    return np.array(sink.data())


@pytest.mark.parametrize("once_a_frame", [False, True])
@pytest.mark.parametrize(("seed", "piece"), [(0, None), (1, 37), (2, 500)])
def test_frames_of_any_length_meet_the_reflections_of_their_own_start(seed, piece, once_a_frame):
    rng, length = np.random.default_rng(seed), PAYLOAD.frame_len
    lengths = rng.choice([length, length, 2 * length, 1, 22, 100, length - 44, length + 30], 20)
    starts, held = np.cumsum(lengths) - lengths, np.exp(1j * np.arange(8))
    tags = [tag(start, "irs_frame", pmt.from_uint64(number)) for number, start in enumerate(starts)]
    channel = np.zeros((1, *DESIGN.channel_shape), complex)
    channel[0, 0, 0, 1:] = weights = rng.standard_normal(8)
    source = blocks.vector_source_c(np.ones(lengths.sum()), False, 1, tags)
    scheduler = irsofdma.reflection_scheduler(PAYLOAD, held, once_a_frame)
    samples = received(PAYLOAD, [source, scheduler], piece, channel=channel, snr_db=140)
    gains = np.repeat(np.vstack([DESIGN.reflections, held, held]) @ weights, 22)
    np.testing.assert_allclose(samples, np.concatenate([np.resize(gains, n) for n in lengths]), atol=1e-4)


def test_a_surface_on_gpio_pins_refuses_schedules():
    frame, graph = irsofdma.load_scenario("radio-timed").frame, gr.top_block()
    scheduler = irsofdma.reflection_scheduler(frame, once_a_frame=True)
    graph.connect(
        irsofdma.pilot_inserter(frame, 0, 2, 100), scheduler, irsofdma.timed_gpio(frame, lambda: 99.0)
    )
    with pytest.raises(irsofdma.RunError, match="once_a_frame=True"):
        irsofdma.run(graph)


def test_both_kinds_of_tag_give_the_same_bits_with_a_slow_surface():
    frame = irsofdma.FrameFormat(DESIGN, payload_symbols=2, preamble=True, settle_symbols=1)
    slow = irsofdma.Impairments(surface_latency=5, surface_settling=3, start_offset=40)
    one, other = (
        received(
            frame,
            [irsofdma.pilot_inserter(frame, 0, 20), irsofdma.reflection_scheduler(frame, None, once)],
            301,
            impairments=slow,
        )
        for once in (False, True)
    )
    assert len(one) >= 20 * frame.frame_len
    np.testing.assert_array_equal(one, other)


@pytest.mark.parametrize(("offsets", "entries"), [(None, 8), ([0, 5], 8), ([5, 0], 16), ([1 << 63], 8)])
def test_a_malformed_schedule_is_refused(offsets, entries):
    value = pmt.make_c32vector(entries, 1)
    value = value if offsets is None else pmt.cons(pmt.init_u64vector(len(offsets), offsets), value)
    source = blocks.vector_source_c(np.ones(50), False, 1, [tag(0, "irs_schedule", value)])
    with pytest.raises(irsofdma.RunError, match="8 entries for each offset"):
        received(DESIGN, [source])
