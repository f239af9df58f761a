"""Blocks that do not fit together are refused at the start, and unusual but right flowgraphs are not."""

import pytest
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma.blocks.runtime.running import run
from gnuradio.irsofdma.checks import RunError


def frame(payload=20, **changes):
    return irsofdma.FrameFormat(irsofdma.TrainingDesign(**{"num_users": 2} | changes), payload)


FRAME = frame()


def system(graph, users=(0, 1), channel=None, packets=False, **other):
    """Wire one system, with FRAME in each block that is not named. Return its meter."""
    own = lambda name: other.get(name, FRAME)  # noqa: E731
    source = irsofdma.packet_transmitter if packets else irsofdma.pilot_inserter
    senders = [source(own(f"user_{port}"), user, num_frames=4) for port, user in enumerate(users)]
    scheduler = irsofdma.reflection_scheduler(own("scheduler"))
    emulator = irsofdma.channel_emulator(own("emulator"), channel, 60)
    estimator, meter = irsofdma.siuce_estimator(own("estimator")), irsofdma.error_meter(False, own("meter"))
    graph.connect(senders[0], scheduler)
    for port, sender in enumerate([scheduler, *senders[1:]]):
        graph.connect(sender, (emulator, port))
    graph.connect(emulator, estimator)
    graph.msg_connect(estimator, "estimates", meter, "estimates")
    if other.get("scored", True):
        graph.msg_connect(emulator, "truth", meter, "truth")
    if packets:
        graph.msg_connect(estimator, "payload", irsofdma.packet_receiver(own("receiver")), "payload")
    if "beamformer" in other:
        graph.msg_connect(estimator, "estimates", irsofdma.beamformer(own("beamformer")), "estimates")
    return meter


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        ({"users": (1, 1)}, "inputs 0 and 1 both carry user 1: give each its own `user`, from 0 to 1"),
        ({"users": (1, 0)}, "input 0 carries user 1"),
        ({"user_1": FRAME.design}, "pilot_inserter of user 1 .*payload_symbols=20 against payload_symbols=0"),
        ({"user_1": frame(pilot_phases="low_peak"), "packets": True}, "packet_transmitter of user 1"),
        ({"emulator": FRAME.design}, "channel_emulator and .*give both the same `design`"),
        ({"estimator": FRAME.design}, "siuce_estimator and .*payload_symbols"),
        ({"scheduler": frame(pattern="hadamard")}, "reflection_scheduler .*pattern='hadamard'"),
        ({"scheduler": frame(cp_len=5)}, "cp_len"),
        ({"scheduler": FRAME.design, "packets": True}, "reflection_scheduler .*payload_symbols"),
        ({"receiver": frame(30), "packets": True}, "packet_receiver .*payload_symbols"),
        ({"beamformer": frame(fft_len=32)}, "beamformer .*fft_len"),
        ({"meter": frame(fft_len=32, occupied_carriers=range(-8, 8))}, "error_meter .*fft_len"),
    ],
)
def test_a_slip_is_refused_with_its_remedy(slip, message):
    graph = gr.top_block()
    meter = system(graph, **slip)
    with pytest.raises(RunError, match=message):
        run(graph)
    assert not meter.example


def test_one_user_twice_is_refused_without_an_emulator_too():
    graph, adder = gr.top_block(), blocks.add_cc()
    for port in range(2):
        graph.connect(irsofdma.pilot_inserter(FRAME, 0, 4), (adder, port))
    graph.connect(adder, irsofdma.siuce_estimator(FRAME))
    with pytest.raises(RunError, match="carry user 0"):
        run(graph)


def test_the_users_inside_a_simulator_are_compared_too():
    graph = gr.top_block()
    graph.connect(irsofdma.uplink_simulator(FRAME, num_frames=4), irsofdma.channel_estimator(FRAME.design))
    with pytest.raises(RunError, match="payload_symbols=0 against payload_symbols=20"):
        run(graph)


def test_another_power_is_named():
    graph = gr.top_block()
    system(graph, user_1=frame(power=4))
    with pytest.warns(UserWarning, match="scaled.*power=1.0 against power=4.0"):
        run(graph)


def test_separate_systems_and_harmless_differences_run():
    graph, wide = gr.top_block(), frame(7, fft_len=32)
    names = ("user_0", "user_1", "scheduler", "emulator", "estimator", "meter")
    meters = [
        system(graph),
        system(graph, **dict.fromkeys(names, wide)),
        system(graph, user_1=frame(), scheduler=FRAME.design, meter=FRAME.design, beamformer=FRAME.design),
        system(graph, channel=irsofdma.ChannelModel(coherence_frames=0), emulator=FRAME.design),
    ]
    unscored = [
        system(graph, users=(1, 0), scored=False),
        system(graph, users=(0, 1, 1), emulator=frame(num_users=3), scored=False),
    ]
    run(graph)
    assert all(meter.nmse_db < -30 for meter in meters)
    assert [meter.frames for meter in meters + unscored] == [4] * 6
