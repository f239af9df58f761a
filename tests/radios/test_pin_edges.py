"""Users whose samples leave later than the pins switch."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, irsofdma

import air

FRAMES, LEAD = 4, 1000


def commanded(frame, theta=None, advance=0.0):
    """Return the samples at which the pins change, and their values from then on."""
    graph, store, start = gr.top_block(), blocks.message_debug(), frame.next_start(10.0)
    gpio = irsofdma.timed_gpio(frame, lambda: 0.0, max_in_flight=4096, advance=advance)
    graph.connect(
        irsofdma.pilot_inserter(frame, 0, FRAMES, start), irsofdma.reflection_scheduler(frame, theta), gpio
    )
    graph.msg_connect(gpio, "command", store, "store")
    irsofdma.run(graph)
    commands = [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]
    timed = [command for command in commands if command["time"]]
    edges = [round((sum(command["time"]) - sum(start)) * frame.sample_rate) for command in timed]
    return np.array(edges), [command["gpio"]["value"] for command in timed]


def lab(settle_symbols, changes=()):
    return irsofdma.load_scenario("b210").changed({"frame.settle_symbols": settle_symbols, **dict(changes)})


@pytest.mark.parametrize(
    ("settle", "advance", "delay"), [(0, 0, 0), (5, 0, 200), (20, 0, 256), (20, 1e-5, 236)]
)
def test_edges_lie_inside_the_settling_time(settle, advance, delay):
    frame = lab(settle).frame
    starts = frame.switches()[0]
    edges = commanded(frame, advance=advance)[0]
    np.testing.assert_array_equal(edges[1 : len(starts)], starts[1:] + delay)
    assert edges[0] == round(-advance * frame.sample_rate)  # the first preamble is whole


@pytest.mark.parametrize("lag", [0, 20, 120, 200])
@pytest.mark.parametrize("link", [{}, {"link.modulation": "qpsk"}], ids=["training", "payload"])
def test_the_least_settling_time_that_is_accepted_serves_every_lag(tmp_path, lag, link):
    scenario, rng = lab(5, link), np.random.default_rng(1)
    frame, payload_theta = scenario.frame, np.array([1, -1, -1, 1, -1, 1, -1], complex)
    pins = np.zeros(LEAD + FRAMES * frame.frame_len + LEAD, int)
    for edge, value in zip(*commanded(frame, payload_theta), strict=True):
        pins[LEAD + edge :] = value
    thetas = 2.0 * (pins[:, None] >> np.arange(7) & 1) - 1
    links = 0.1 * rng.normal(size=(2, 8, 2)) @ [1, 1j]
    samples = 1e-4 * rng.normal(size=(len(pins), 2)) @ [1, 1j]
    for user, gains in enumerate(links):
        sent = np.pad(np.tile(frame.samples(user), FRAMES), (LEAD + lag, LEAD - lag))
        samples += sent * (gains[0] + thetas @ gains[1:])
    samples.astype(np.complex64).tofile(tmp_path / "air.cf32")
    runs = list(irsofdma.estimate_recording(scenario, tmp_path / "air.cf32"))
    found, status = (np.concatenate([run[name] for run in runs]) for name in ("channels", "status"))
    assert status.tolist() == [0] * FRAMES
    assert air.decibels(air.nmse(found, links[:, None])) < -40
    payload = LEAD + lag + frame.training_len + np.arange(frame.payload_symbols * frame.symbol_len)
    assert (thetas[payload] == payload_theta).all()
    preamble = LEAD + lag + frame.frame_len + np.arange(frame.hold_starts[0] * frame.symbol_len - lag)
    assert len(set(pins[preamble])) == 1
