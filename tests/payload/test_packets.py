"""Packets through real flowgraphs."""

from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.report_sink import ReportSink
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.frame.reports import Payload
from scipy.special import erfc


class Told(ReportSink):
    """Hands a packet receiver the payload with the true channel in place of the estimate."""

    def __init__(self, channels):
        super().__init__("told", {"payload": Payload}, outputs={"payload": Payload})
        self.channels = channels

    def take(self, port, report):
        self.send("payload", replace(report, channels=np.broadcast_to(self.channels, report.channels.shape)))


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


ONE_USER = irsofdma.FrameFormat(irsofdma.TrainingDesign(num_users=1), 40)


def link(*sources, snr_db=70):
    graph, scheduler = gr.top_block(), irsofdma.reflection_scheduler(ONE_USER)
    emulator = irsofdma.channel_emulator(ONE_USER, irsofdma.ChannelModel(coherence_frames=0), snr_db)
    estimator, receiver = irsofdma.siuce_estimator(ONE_USER), irsofdma.packet_receiver(ONE_USER)
    graph.connect(*sources, scheduler, emulator, estimator)
    graph.msg_connect(estimator, "payload", receiver, "payload")
    return graph, scheduler, receiver


def recorded(data, frames):
    """Return a sender's samples, as from another process."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(irsofdma.packet_transmitter(ONE_USER, 0, "qpsk", data, frames), sink)
    irsofdma.run(graph)
    return sink.data()


@pytest.mark.parametrize("by_message", [False, True])
def test_changing_theta_in_mid_run_costs_no_packet(by_message):
    throttle, rng = blocks.throttle(8, 1e6), np.random.default_rng(0)
    throttle.set_max_noutput_items(20_000)
    graph, scheduler, receiver = link(irsofdma.packet_transmitter(ONE_USER, num_frames=500), throttle)
    graph.msg_connect(receiver, "symbols", sink := irsofdma.estimate_sink(), "estimates")

    def change():
        theta = np.exp(7j * rng.random(8))
        for block in (scheduler, receiver):
            if by_message:
                block.to_basic_block()._post(pmt.intern("theta"), pmt.init_c32vector(8, theta.tolist()))
            else:
                block.set_theta(theta)

    irsofdma.run(graph, change)
    assert len(np.unique(sink.data()["theta"], axis=0)) > 1
    assert (receiver.delivery.packets[0], receiver.delivery.packet_errors[0]) == (500, 0)


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("data", [None, np.random.default_rng(0).bytes(9000)])
def test_bit_errors_are_counted_on_idle_packets_only_even_if_none_survives(remote, data):
    sender = irsofdma.packet_transmitter(ONE_USER, 0, "qpsk", data, 30)
    graph, _, receiver = link(blocks.vector_source_c(recorded(data, 30)) if remote else sender, snr_db=17)
    irsofdma.run(graph)
    assert receiver.delivery.packet_error_rate[0] == 1
    assert (
        np.isnan(receiver.delivery.bit_error_rate[0])
        if data
        else 0.01 < receiver.delivery.bit_error_rate[0] < 0.3
    )


@pytest.mark.parametrize(("dropped", "missing"), [(0, 0), (2, 2)])
def test_a_sender_that_starts_again_is_not_taken_for_a_loss(dropped, missing):
    once = np.reshape(recorded(bytes(9000), 5), (5, -1))
    again = once.copy()
    again[:dropped, ONE_USER.training_len :] = 0
    graph, _, receiver = link(blocks.vector_source_c(np.append(once, again)))
    irsofdma.run(graph)
    assert receiver.delivery.missing_packets[0] == missing
