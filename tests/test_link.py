"""Beamforming, packets and the closed loop."""

import itertools
import json

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.block import ReportSink
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.flowgraphs.uplink import Uplink
from scipy.optimize import minimize
from scipy.special import erfc

MODEL = irsofdma.ChannelModel(normalize=True)
LOOP = irsofdma.load_scenario("closed-loop").changed({"frame.payload_symbols": 24, "link.objective": "power"})


def taps(channels, theta):
    """Return (..., K, L) for (K, L, M + 1) channels and (..., M) reflections."""
    return channels[..., 0] + np.einsum("klm,...m->...kl", channels[..., 1:], theta)


def power(channels, theta):
    return (np.abs(taps(channels, theta)) ** 2).sum(axis=(-2, -1))


def rates(channels, theta, noise_var, users=4):
    return np.log2(1 + np.abs(np.fft.fft(taps(channels, theta), 16)) ** 2 * users / 16 / noise_var).mean(
        axis=-1
    )


def climbed(objective, starts):
    found = (minimize(lambda phases: -objective(np.exp(1j * phases)), start) for start in starts)
    return max(-result.fun for result in found)


@pytest.mark.parametrize("bits", [None, 1])
def test_steering_by_estimates_is_within_a_quarter_decibel_of_the_optimum(bits):
    design, rng = irsofdma.TrainingDesign(), np.random.default_rng(0)
    channels = MODEL.draw(design, 40)
    result = irsofdma.estimate(design, irsofdma.receive(design, channels, MODEL.noise_var(design, 20)))
    theta = irsofdma.beamform(result.channels[:, :1], objective="power", phase_bits=bits)
    every = np.array(list(itertools.product([-1, 1], repeat=8)))
    losses = []
    for truth, chosen in zip(channels[:, :1], theta, strict=True):
        best = (
            power(truth, every).max()
            if bits
            else climbed(lambda t, h=truth: power(h, t), rng.uniform(0, 7, (5, 8)))
        )
        losses.append(10 * np.log10(best / power(truth, chosen)))
        assert power(truth, irsofdma.beamform(truth, phase_bits=bits)) > 0.995 * best
    assert np.mean(losses) < 0.25
    assert np.isin(theta, [-1, 1]).all() if bits else np.allclose(np.abs(theta), 1)


@pytest.mark.parametrize("states", [[-1, 1], [0.5j, 0.9, -0.7 - 0.1j]])
@pytest.mark.parametrize(("objective", "pooled"), [("sum_rate", np.sum), ("max_min", np.min)])
def test_rate_objectives_against_exhaustive_search(objective, pooled, states):
    design = irsofdma.TrainingDesign(num_subsurfaces=6)
    channels = irsofdma.ChannelModel(normalize=True, user_gain_db=(0, -3, 3, 0)).draw(design, 30)
    every = np.array(list(itertools.product(states, repeat=6)))
    theta = irsofdma.beamform(channels, objective, states=states, design=design, noise_var=0.03)
    assert np.isin(theta, states).all()
    shares = [
        pooled(rates(h, chosen, 0.03)) / pooled(rates(h, every, 0.03), axis=-1).max()
        for h, chosen in zip(channels, theta, strict=True)
    ]
    assert np.mean(shares) > 0.99


def test_each_objective_wins_by_its_own_measure():
    design = irsofdma.TrainingDesign()
    channels = MODEL.draw(design, 30)
    scores = []
    for objective in ("power", "sum_rate", "max_min"):
        pairs = list(zip(channels, irsofdma.beamform(channels, objective, noise_var=0.03), strict=True))
        own = np.array([rates(*pair, 0.03) for pair in pairs])
        scores.append([np.mean([power(*pair) for pair in pairs]), own.sum(), own.min(axis=1).sum()])
    assert np.argmax(scores, axis=0).tolist() == [0, 1, 2]
    best = np.mean([climbed(lambda t, h=h: rates(h, t, 0.03).sum(), np.eye(8)[:3] * 3) for h in channels])
    assert scores[1][1] / 30 > 0.995 * best


@pytest.mark.parametrize("objective", ["power", "sum_rate", "max_min"])
def test_batches_scales_absent_users_and_invalid_frames(objective):
    channels = MODEL.draw(irsofdma.TrainingDesign(), 6).reshape(2, 3, 4, 4, 9)
    channels[0, 1], channels[1, 0, 2], channels[1, 1] = np.nan, 0, 0
    theta = irsofdma.beamform(channels, objective)
    assert np.isnan(theta).any(axis=-1).tolist() == [[False, True, False], [False] * 3]
    np.testing.assert_allclose(
        irsofdma.beamform(channels[1, 2] * 2.0**-40, objective), theta[1, 2], atol=1e-6
    )
    others = np.delete(channels[1, 0], 2, axis=0)
    assert power(others, theta[1, 0]) > 1.5 * (np.abs(others) ** 2).sum()


def test_antennas_add_their_power():
    channels = MODEL.draw(irsofdma.TrainingDesign(), 3, num_antennas=2)
    np.testing.assert_allclose(
        irsofdma.beamform(channels, num_antennas=2),
        irsofdma.beamform(channels.reshape(3, 8, 4, 9)),
        atol=1e-2,
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objective": "rate"}, "sum_rate"),
        ({"phase_bits": 0}, "phase_bits=0"),
        ({"channels": np.ones((4, 9))}, "last axes"),
        ({"num_antennas": 2}, "last axes"),
        ({"noise_var": -1}, "noise_var"),
        ({"owners": np.zeros(16)}, "give design"),
    ],
)
def test_refused_beamforming(options, cause):
    with pytest.raises(ValueError, match=cause):
        irsofdma.beamform(**{"channels": np.ones((4, 4, 9)), **options})


def test_carriers_go_where_exhaustive_search_puts_them():
    design = irsofdma.TrainingDesign(8, 4, 4, 3, 2)
    channels, theta = MODEL.draw(design, 5), np.ones((5, 3))
    every = np.array([owners for owners in itertools.product([0, 1], repeat=8) if sum(owners) == 4])
    for truth, owners in zip(channels, irsofdma.assign_carriers(design, channels, theta, 0.1), strict=True):
        worth = np.log1p(np.abs(np.fft.fft(taps(truth, theta[0]), 8)) ** 2 / 4 / 0.1)
        assert owners.tolist() == every[worth[every, np.arange(8)].sum(axis=1).argmax()].tolist()


class Told(ReportSink):
    """Hands a packet receiver the payload with the true channel in place of the estimate."""

    def __init__(self, channels):
        super().__init__("told", ["payload"], outputs=["payload"])
        self.channels = channels

    def take(self, port, report):
        self.send("payload", {**report, "channels": np.broadcast_to(self.channels, report["channels"].shape)})


def tail(x):
    return erfc(x / np.sqrt(2)) / 2


def gray_qam_errors(points, snr):
    """The exact bit error rate of Gray-coded square QAM (Cho and Yoon, 2002)."""
    side, total = int(np.sqrt(points)), 0
    for k in range(1, int(np.log2(side)) + 1):
        for i in range(int((1 - 2.0**-k) * side)):
            weight = (-1) ** (i * 2 ** (k - 1) // side) * (2 ** (k - 1) - int(i * 2 ** (k - 1) / side + 0.5))
            total += 2 * weight * tail((2 * i + 1) * np.sqrt(3 * snr / (points - 1))) / side
    return total / np.log2(side)


@pytest.mark.parametrize(
    ("modulation", "snr_db", "closed_form"),
    [
        ("bpsk", 9, lambda snr: tail(np.sqrt(2 * snr))),
        ("qpsk", 13, lambda snr: gray_qam_errors(4, snr)),
        ("8psk", 21, lambda snr: 2 / 3 * tail(np.sqrt(2 * snr) * np.sin(np.pi / 8))),
        ("16qam", 19, lambda snr: gray_qam_errors(16, snr)),
        (digital.qam_constellation(64, False, "gray"), 25, lambda snr: gray_qam_errors(64, snr)),
    ],
)
def test_with_a_known_channel_bit_errors_meet_the_closed_form(modulation, snr_db, closed_form):
    frame = irsofdma.FrameFormat(irsofdma.TrainingDesign(), 400)
    channels = np.zeros((4, 4, 9), complex)
    channels[:, 0, 0], channels[:, 1, 3], channels[:, 2, 5] = 0.8j, 0.3, 0.1
    graph, emulator = gr.top_block(), irsofdma.channel_emulator(frame, channels, snr_db)
    estimator, told = irsofdma.siuce_estimator(frame), Told(channels)
    receiver = irsofdma.packet_receiver(frame, modulation)
    for user in range(4):
        extra = [irsofdma.reflection_scheduler(frame)] * (user == 0)
        graph.connect(
            irsofdma.packet_transmitter(frame, user, modulation, None, 60), *extra, (emulator, user)
        )
    graph.connect(emulator, estimator)
    graph.msg_connect(estimator, "payload", told, "payload")
    graph.msg_connect(told, "payload", receiver, "payload")
    irsofdma.run(graph)
    snrs = np.abs(np.fft.fft(channels[0].sum(axis=1), 16)) ** 2 / 4 / emulator.noise_var
    assert receiver.delivery.bit_error_rate.mean() == pytest.approx(closed_form(snrs).mean(), rel=0.05)
    assert receiver.delivery.packet_error_rate.min() > 0.9


def loop(buffer=None, **changes):
    graph = Uplink(LOOP.changed({name.replace("__", "."): value for name, value in changes.items()}))
    graph.decisions, graph.symbols, graph.tags = (
        irsofdma.estimate_sink(),
        irsofdma.estimate_sink(),
        blocks.vector_sink_c(),
    )
    graph.msg_connect(graph.beamformer, "theta", graph.decisions, "estimates")
    graph.msg_connect(graph.receiver, "symbols", graph.symbols, "estimates")
    graph.connect(graph.scheduler, graph.tags)
    for block in (graph.scheduler, graph.emulator, *graph.users) if buffer else ():
        block.set_max_noutput_items(buffer)
    return graph.run_to_end()


@pytest.mark.parametrize("delay", [1, 3])
@pytest.mark.filterwarnings("ignore:the channel changes")
def test_a_decision_reaches_the_surface_and_the_equaliser_after_its_delay(delay):
    graph = loop(
        link__delay_frames=delay, simulation__frames=12, simulation__snr_db=90, channel__coherence_frames=1
    )
    expected = np.vstack([np.ones((delay, 16)), graph.decisions.data()["theta"][:-delay]])
    tags = [tag for tag in graph.tags.tags() if str(tag.key) == "irs_theta"]
    sent = [
        pmt.c32vector_elements(t.value)
        for t in tags
        if t.offset % LOOP.frame.frame_len == LOOP.frame.training_len
    ]
    np.testing.assert_allclose(sent, expected, atol=1e-6)
    np.testing.assert_array_equal(graph.symbols.data()["theta"], expected)
    assert graph.symbols.data()["intact"].all()


def test_the_loop_repeats_whatever_the_buffers():
    one, other = (loop(size, simulation__frames=10).symbols.data() for size in (None, 301))
    np.testing.assert_allclose(one["symbols"], other["symbols"], atol=1e-3)


@pytest.mark.parametrize("marked", [True, False])
def test_lost_frames_do_not_lock_the_loop(marked):
    length = irsofdma.load_scenario("radio-timed").changed({"link.delay_frames": 1}).frame.frame_len
    lost = [[length + 1300, 400], [4 * length + 2000, 3 * length if marked else 9]]
    changes = {
        "link.delay_frames": 1,
        "channel.coherence_frames": 0,
        "impairments.lost_samples": lost,
        "impairments.mark_losses": marked,
    }
    graph = irsofdma.simulate(
        irsofdma.load_scenario("radio-timed").changed(
            {**changes, "simulation.frames": 12, "simulation.snr_db": 50}
        )
    )
    assert graph.receiver.delivery.packets.tolist() == [12] * 4
    assert graph.receiver.delivery.packet_errors.tolist() == [5 if marked else 2] * 4


def test_simulate_compares_the_four_sources(capfd):
    assert main(["simulate", "closed-loop", "--frames", "40", "--json"]) == 0
    link = json.loads(capfd.readouterr().out)["link"]
    assert list(link) == ["none", "random", "estimated", "true"]
    snr, errors, rate = (
        [row[key] for row in link.values()] for key in ("snr_db", "bit_error_rate", "sum_rate")
    )
    assert snr[1] == pytest.approx(25 - 10 * np.log10(8), abs=1)
    assert snr[0] + 4 < snr[1] < snr[2] - 4
    assert abs(snr[3] - snr[2]) < 0.25
    assert errors[0] > errors[1] > 5 * errors[2]
    assert rate[0] < rate[1] < rate[2] < np.log2(1 + 10 ** (snr[2] / 10)) * 32 / 38 * 240 / 257


@pytest.mark.parametrize(
    "arguments",
    [
        ["closed-loop", "--snr", "55"],
        ["radio-timed", "--snr", "55"],
        [
            "radio-timed",
            "--snr",
            "60",
            "--set",
            "link.modulation=16qam",
            "--set",
            "link.assign_carriers=true",
        ],
        [
            "paper-seuce",
            "--snr",
            "90",
            "--set",
            "simulation.num_antennas=2",
            "--set",
            "frame.payload_symbols=200",
        ],
    ],
)
def test_files_arrive_intact(tmp_path, arguments):
    sent = [np.random.default_rng(size).bytes(size) for size in (3000, 1, 0, 1234)]
    for user, data in enumerate(sent):
        (tmp_path / f"{user}").write_bytes(data)
    files = [str(tmp_path / f"{user}") for user in range(4)]
    assert main(["simulate", *arguments, "--send", *files, "--save", str(tmp_path / "out")]) == 0
    assert [(tmp_path / "out" / f"user_{user}.bin").read_bytes() for user in range(4)] == sent


def test_a_damaged_file_fails_the_run(capfd, tmp_path):
    (tmp_path / "a").write_bytes(bytes(5000))
    assert main(["simulate", "closed-loop", "--snr", "10", "--send", str(tmp_path / "a")]) == 1
    assert "DAMAGED" in capfd.readouterr().out


def test_a_byte_stream_comes_out_as_pdus():
    frame, data = irsofdma.FrameFormat(irsofdma.TrainingDesign(num_users=1), 40), bytes(range(256)) * 3
    graph, emulator, estimator = (
        gr.top_block(),
        irsofdma.channel_emulator(frame, irsofdma.ChannelModel(coherence_frames=0), snr_db=60),
        irsofdma.siuce_estimator(frame),
    )
    receiver, debug = irsofdma.packet_receiver(frame), blocks.message_debug()
    sender = irsofdma.packet_transmitter(frame)
    graph.connect(
        blocks.vector_source_b(list(data)), sender, irsofdma.reflection_scheduler(frame), emulator, estimator
    )
    graph.msg_connect(estimator, "payload", receiver, "payload")
    graph.msg_connect(receiver, "packets", debug, "store")
    irsofdma.run(
        graph, lambda: graph.stop() if debug.num_messages() >= -(-len(data) // sender.capacity) else None
    )
    packets = [pmt.to_python(debug.get_message(index)) for index in range(debug.num_messages())]
    assert b"".join(bytes(values) for _, values in packets) == data
    assert [(meta["user"], meta["sequence"]) for meta, _ in packets] == [(0, n) for n in range(len(packets))]
    assert receiver.delivery.evm_db[0] < -30


def test_a_frame_that_the_end_cuts_off_is_no_packet_error():
    frame, graph = irsofdma.FrameFormat(irsofdma.TrainingDesign(num_users=1), 40), gr.top_block()
    estimator, receiver = irsofdma.siuce_estimator(frame), irsofdma.packet_receiver(frame)
    graph.connect(irsofdma.packet_transmitter(frame), blocks.head(8, 3 * frame.frame_len + 99), estimator)
    graph.msg_connect(estimator, "payload", receiver, "payload")
    irsofdma.run(graph)
    delivery = receiver.delivery
    assert (estimator.summary.frames, delivery.packets[0], delivery.packet_errors[0]) == (4, 3, 0)
    assert delivery.bit_error_rate[0] == 0 and delivery.evm_db[0] < -100


def test_a_payload_too_short_for_a_packet_is_refused():
    with pytest.raises(ValueError, match="payload_symbols=4 leaves a user 32 bits"):
        irsofdma.packet_transmitter(irsofdma.FrameFormat(irsofdma.TrainingDesign(), 4))


def test_net_rate_peaks_at_a_middling_number_of_subsurfaces(tmp_path):
    scenario = LOOP.changed({"frame.payload_symbols": 60})
    vary = {"training.num_subsurfaces": [1, 8, 64], "link.source": ["random", "estimated"]}
    rows = irsofdma.sweep(scenario, vary, 40, tmp_path, workers=1)
    few, middling, many = rows[1::2]
    assert few["carrier_snr_db"] < middling["carrier_snr_db"] < many["carrier_snr_db"]
    assert few["sum_rate"] < middling["sum_rate"] > many["sum_rate"]
    assert rows[2]["bit_error_rate"] > 3 * middling["bit_error_rate"]
    assert (tmp_path / "link.png").read_bytes().startswith(b"\x89PNG")


def test_the_sweep_and_the_flowgraph_agree():
    scenario = LOOP.changed(
        {"link.source": "random", "channel.coherence_frames": 1, "simulation.frames": 150}
    )
    (row,), graph = irsofdma.sweep(scenario, {"simulation.seed": [0]}, workers=1), irsofdma.simulate(scenario)
    assert row["sum_rate"] == pytest.approx(graph.rates.sum_rate, rel=0.03)
    assert row["bit_error_rate"] == pytest.approx(graph.receiver.delivery.bit_error_rate.mean(), rel=0.12)


def test_arrays_in_matlabs_order_give_the_same():
    design = irsofdma.TrainingDesign(num_users=7)
    channels = MODEL.draw(design, 3)
    received = irsofdma.receive(design, channels, 0.01)
    for function, values in (
        (lambda y: irsofdma.estimate(design, y).channels, received),
        (lambda h: irsofdma.beamform(h, "sum_rate", design=design), channels),
    ):
        np.testing.assert_allclose(function(np.asfortranarray(values)), function(values), atol=1e-9)


def test_steering_helps_on_radio_frames_unless_the_channel_is_too_brief():
    scenario = irsofdma.load_scenario("radio-timed").changed(
        {"link.source": "estimated", "simulation.frames": 20}
    )
    steered, random = (
        irsofdma.simulate(scenario.changed({"link.source": s})) for s in ("estimated", "random")
    )
    assert steered.rates.snr_db > random.rates.snr_db + 1.5
    with pytest.warns(UserWarning, match="steering cannot help"):
        irsofdma.simulate(scenario.changed({"channel.coherence_frames": 2}))
