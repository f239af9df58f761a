"""Wrong connections, failed writes, the exit status, and blocks' lifetimes."""

import gc
import re
import resource
import subprocess
import sys
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import gr, irsofdma, pdu

FRAME = irsofdma.FrameFormat(irsofdma.TrainingDesign(num_users=1), 40)


def python(folder, script, most_bytes=resource.RLIM_INFINITY):
    return subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=100,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes)),
    )


def test_an_error_fails_a_script_that_never_asks_once_its_files_and_handlers_are_done(tmp_path):
    script = """
import atexit
atexit.register(lambda: open("handler", "w").write("ran"))
log = open("log", "w")
log.write("never flushed")
import pmt
from gnuradio import blocks, gr, irsofdma
graph, scheduler = gr.top_block(), irsofdma.reflection_scheduler(irsofdma.TrainingDesign())
graph.connect(blocks.null_source(8), scheduler, blocks.null_sink(8))
scheduler.to_basic_block()._post(pmt.intern("theta"), pmt.from_long(3))
graph.run()
"""
    done = python(tmp_path, script)
    assert done.returncode == 1
    assert "reflection_scheduler failed" in done.stderr
    assert [(tmp_path / name).read_text() for name in ("handler", "log")] == ["ran", "never flushed"]


def failed_write(folder, *arguments):
    """Return the name that the message gives. An older file of the wanted name must stay as it was."""
    for name in ("x.sigmf-data", "x.npz"):
        (folder / name).write_text("older")
    done = python(folder, f"from gnuradio.irsofdma.cli import main; exit(main({arguments}))", 300_000)
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert not list(folder.rglob(".*"))
    assert (folder / "x.sigmf-data").read_text() == (folder / "x.npz").read_text() == "older"
    return folder / re.search(r"File too large; .* in '(.*)'", done.stderr)[1]


def test_a_recording_that_fills_the_disk_can_still_be_read(tmp_path):
    kept = failed_write(tmp_path, "simulate", "radio-timed", "--record", "x")
    with pytest.warns(UserWarning, match="cut off"):
        assert sum(report["valid"].sum() for report in irsofdma.estimate_recording(kept, kept)) == 13


@pytest.mark.parametrize("frames", [250, 9000])  # the first fails only when the file is put together
def test_estimates_that_fill_the_disk_are_kept(tmp_path, frames):
    small = ("--set", "frame.payload_symbols=200") * (frames > 250)  # so that a few frames come at a time
    kept = failed_write(tmp_path, "simulate", "paper-siuce", "--frames", str(frames), *small, "-o", "x.npz")
    channels, numbers = (np.load(kept / f"{name}.npy") for name in ("channels", "frame"))
    truth = irsofdma.load_scenario("paper-siuce").channel.draw(irsofdma.TrainingDesign(), len(channels))
    assert numbers.tolist() == list(range(len(channels)))
    assert len(channels) == 250 if frames == 250 else 50 < len(channels) <= 300_000 // channels[0].nbytes
    assert irsofdma.relative_error(channels, truth).mean() < 0.06


def uplink(**options):
    graph, emulator = gr.top_block(), irsofdma.channel_emulator(FRAME, snr_db=60, **options)
    estimator = irsofdma.siuce_estimator(FRAME, **options)
    graph.connect(
        irsofdma.packet_transmitter(FRAME, num_frames=50), irsofdma.reflection_scheduler(FRAME), emulator
    )
    for antenna in range(options.get("num_antennas", 1)):
        graph.connect((emulator, antenna), (estimator, antenna))
    return graph, emulator, estimator


@pytest.mark.parametrize(
    ("sender", "port", "receiver", "its_port", "cause"),
    [
        ("emulator", "truth", "error_meter", "estimates", "true channels.*belong on port `truth`"),
        ("estimator", "estimates", "packet_receiver", "payload", "takes payloads"),
        ("estimator", "estimates", "packet_receiver", "theta", "takes steering decisions"),
        ("estimator", "payload", "sigmf_recorder", "reflections", "takes a log"),
        ("error_meter", "error", "beamformer", "estimates", "gives errors in dB"),
        ("beamformer", "theta", "estimate_writer", "estimates", "gives steering decisions"),
    ],
)
def test_a_wrong_connection_is_refused_before_any_frame(tmp_path, sender, port, receiver, its_port, cause):
    graph, emulator, estimator = uplink()
    made = {
        "emulator": emulator,
        "estimator": estimator,
        "error_meter": irsofdma.error_meter(False),
        "packet_receiver": irsofdma.packet_receiver(FRAME),
        "beamformer": irsofdma.beamformer(FRAME),
        "estimate_writer": irsofdma.estimate_writer(tmp_path / "e.npz"),
        "sigmf_recorder": irsofdma.sigmf_recorder(FRAME, tmp_path / "r"),
    }
    if receiver == "sigmf_recorder":
        graph.connect(emulator, made[receiver])
    if sender not in ("emulator", "estimator"):
        graph.msg_connect(estimator, "estimates", made[sender], "estimates")
    graph.msg_connect(made[sender], port, made[receiver], its_port)
    with pytest.raises(irsofdma.RunError, match=cause) as caught:
        irsofdma.run(graph)
    assert all(name in str(caught.value) for name in (sender, f"`{port}`", receiver, f"`{its_port}`"))
    assert estimator.summary.frames == 0


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize("port", ["estimates", "payload", "symbols"])
def test_a_report_comes_whole_through_a_stock_block(port, antennas):
    graph, _, sender = uplink(num_antennas=antennas)
    if port == "symbols":
        graph.msg_connect(sender, "payload", sender := irsofdma.packet_receiver(FRAME), "payload")
    direct, indirect = irsofdma.estimate_sink(), irsofdma.estimate_sink()
    stock = pdu.pdu_set(pmt.intern("mine"), pmt.from_long(7))
    graph.msg_connect(sender, port, direct, "estimates")
    graph.msg_connect(sender, port, stock, "pdus")
    graph.msg_connect(stock, "pdus", indirect, "estimates")
    irsofdma.run(graph)
    came = indirect.data()
    assert (came.pop("mine") == 7).all()
    assert came.keys() == direct.data().keys()
    for name, values in direct.data().items():
        assert (came[name].shape[1:], came[name].dtype.kind) == (values.shape[1:], values.dtype.kind), name
        np.testing.assert_allclose(came[name], values[: len(came[name])], rtol=1e-6)


def test_a_foreign_message_is_refused_by_its_port():
    graph, _, estimator = uplink()
    graph.msg_connect(estimator, "estimates", sink := irsofdma.estimate_sink(), "estimates")
    sink.to_basic_block()._post(pmt.intern("estimates"), pmt.cons(pmt.make_dict(), pmt.init_u8vector(1, [0])))
    with pytest.raises(irsofdma.RunError, match="port `estimates` is not one of"):
        irsofdma.run(graph)


class Wrapped(gr.hier_block2):
    def __init__(self, made):
        super().__init__("wrapped", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
        self.connect(source := irsofdma.pilot_inserter(FRAME, 0, 3), self)
        made.append(weakref.ref(source))


@pytest.mark.parametrize("runs", [0, 2])
def test_blocks_live_as_long_as_their_flowgraph_and_no_longer(runs):
    made = [weakref.ref(irsofdma.siuce_estimator(FRAME))]
    graph, estimator = gr.top_block(), irsofdma.siuce_estimator(FRAME)
    graph.connect(Wrapped(made), estimator)
    made.append(weakref.ref(estimator))
    del estimator
    for _ in range(runs):
        gc.collect()
        graph.run()
    gc.collect()
    assert [block() is None for block in made] == [True, False, False]
    assert made[2]().summary.frames == (3 if runs else 0)
    del graph
    gc.collect()
    assert [block() for block in made] == [None] * 3
