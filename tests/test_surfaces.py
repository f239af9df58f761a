"""The drivers against fakes of their boards, and stepped sweeps."""

import os
import socket
import subprocess
import sys
import threading
import time
import tty
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma import Status
from gnuradio.irsofdma.flowgraphs.uplink import Uplink
from gnuradio.irsofdma.frame.reports import concatenate
from gnuradio.irsofdma.receiver.stepped import SteppedReceiver, Window, window_len
from gnuradio.irsofdma.surfaces.fakes import FakeOpenRIS, FakeOpenSourceRIS

import air

CELLS = irsofdma.TrainingDesign(
    num_users=1, num_subsurfaces=256, num_slots=260, pattern="hadamard", phase_bits=1
)
QUARTERS = irsofdma.TrainingDesign(num_users=1, num_subsurfaces=4, phase_bits=1)
ONE, OTHER = np.array([1, -1, -1, -1]), np.array([-1, 1, 1, -1])
STEPPED = irsofdma.load_scenario("radio-stepped").changed({"frame.sample_rate": 1e6, "simulation.frames": 2})


def only(row, column):
    return np.where(np.arange(256) == 16 * row + column, 1, -1)


def test_opensourceris_sends_the_documented_bytes():
    board, host = os.openpty()
    tty.setraw(host)
    lines = []

    def serve():
        with open(board, "r+b", buffering=0) as port:
            while len(lines) < 3:
                if line := port.readline().strip():
                    lines.append(line)
                    port.write(b"#0X" + lines[0][3:] + b"\n" if line == b"?Pattern" else b"#OK\n")
            done.wait(10)

    done = threading.Event()
    threading.Thread(target=serve, daemon=True).start()
    with irsofdma.OpenSourceRIS(CELLS, os.ttyname(host), timeout=5) as surface:
        surface.set(only(0, 0))
        surface.set(np.where(np.arange(256) % 16 < 8, 1, -1))
    done.set()
    assert lines == [b"!0x8" + b"0" * 63, b"?Pattern", b"!0x" + b"FF00" * 16]


def test_openris_sends_the_documented_bytes():
    requests = []
    with socket.create_server(("127.0.0.1", 0)) as server:

        def serve():
            with server.accept()[0] as client:
                requests.append(client.recv(4096))
                client.sendall(b"a")

        threading.Thread(target=serve, daemon=True).start()
        with irsofdma.OpenRIS(CELLS, *server.getsockname(), timeout=5) as surface:
            surface.set(only(3, 5))
    assert (len(requests[0]), requests[0][:2]) == (1025, b"01")
    assert np.flatnonzero(np.array(requests[0][2:].split(b" "), int)).tolist() == [
        32 * 5 + 2 * 12,
        32 * 5 + 2 * 12 + 1,
    ]


@pytest.fixture(params=["opensourceris", "openris"])
def board(request):
    serial = request.param == "opensourceris"
    with closing(FakeOpenSourceRIS() if serial else FakeOpenRIS()) as fake:
        kind, address = (
            (irsofdma.OpenSourceRIS, [fake.port]) if serial else (irsofdma.OpenRIS, ["127.0.0.1", fake.port])
        )
        with kind(QUARTERS, *address, timeout=0.25) as surface:
            yield fake, surface


def held(fake):
    return (2 * fake.cells[::8, ::8].ravel().astype(int) - 1).tolist()


@pytest.mark.parametrize("fault", [0.0, "silent", 0.35])
def test_a_confirmed_reflection_is_the_one_the_board_holds(board, fault):
    fake, surface = board
    fake.faults[1] = fault
    for theta in (ONE, OTHER, ONE, OTHER):
        surface.set(theta)
        assert held(fake) == theta.tolist()


def test_silence_is_an_error_and_the_driver_recovers(board):
    fake, surface = board
    fake.faults.update(dict.fromkeys(range(3), "silent"))
    with pytest.raises(irsofdma.SurfaceError, match=r"no answer within 0\.25 s"):
        surface.set(ONE)
    fake.faults.clear()
    surface.set(OTHER)
    assert held(fake) == OTHER.tolist()


def test_a_late_answer_does_not_confirm_the_next_reflection(board):
    fake, surface = board
    fake.faults[0] = 0.9
    with pytest.raises(irsofdma.SurfaceError):
        surface.set(ONE)
    surface.set(OTHER)
    assert held(fake) == OTHER.tolist()


def test_disconnection_is_an_error(board):
    fake, surface = board
    surface.set(ONE)
    fake.faults.update(dict.fromkeys(range(1, 9), "hang up"))
    with pytest.raises(irsofdma.SurfaceError, match="did not confirm"):
        surface.set(OTHER)


def test_a_restart_of_the_board_is_noticed():
    with closing(FakeOpenSourceRIS()) as fake, irsofdma.OpenSourceRIS(QUARTERS, fake.port) as surface:
        surface.set(ONE)
        fake.restart()
        with pytest.raises(irsofdma.SurfaceError, match="restarted"):
            surface.set(OTHER)
        surface.set(OTHER)
        assert held(fake) == OTHER.tolist()


def test_three_tiles():
    design = irsofdma.TrainingDesign(num_users=1, num_subsurfaces=3, phase_bits=1)
    with (
        closing(FakeOpenRIS(tiles=3)) as fake,
        irsofdma.OpenRIS(design, "127.0.0.1", fake.port, 3) as surface,
    ):
        surface.set([1, -1, 1])
        assert fake.cells.sum(axis=0).tolist() == [16] * 16 + [0] * 16 + [16] * 16


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: irsofdma.OpenSourceRIS(QUARTERS, ""), "serial device"),
        (lambda: irsofdma.OpenRIS(QUARTERS, " "), "server"),
        (lambda: irsofdma.OpenRIS(QUARTERS, "127.0.0.1", tiles=4), "1 to 3"),
        (lambda: irsofdma.OpenSourceRIS(irsofdma.TrainingDesign(), "x"), "phase_bits=1"),
        (lambda: irsofdma.OpenSourceRIS(QUARTERS, "x").set([1, 1j, 1, 1]), "only the states"),
        (lambda: irsofdma.FunctionSurface(QUARTERS, "print"), "a function"),
    ],
)
def test_refused_drivers(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda theta: False, "False"),
        (lambda theta: 1 / 0, "ZeroDivision"),
        (lambda theta: time.sleep(0.3), "within"),
    ],
)
def test_a_function_that_fails(function, cause):
    with pytest.raises(irsofdma.SurfaceError, match=cause):
        irsofdma.FunctionSurface(QUARTERS, function, timeout=0.1).set(ONE)


@pytest.mark.parametrize(
    ("changes", "most"),
    [
        ({}, -32),
        ({"surface.driver": "openris", "surface.frames_per_step": 3}, -33),
        ({"training.num_users": 10, "impairments.user_delays": [0, 1, 0.4, 1.3, 0.2] * 2}, -18),
        ({"impairments.surface_latency": 1500}, -32),
    ],
)
def test_sweeps_with_the_boards_measured_states(changes, most):
    graph = irsofdma.simulate(STEPPED.changed(changes))
    assert (graph.meter.frames, graph.meter.invalid_frames, graph.fake.patterns) == (2, 0, 50)
    assert graph.meter.nmse_db < most
    assert graph.meter.nmse_db == irsofdma.simulate(STEPPED.changed(changes)).meter.nmse_db


def test_a_delay_between_the_tried_ones_beats_its_aliases():
    """In this channel the last user's tones fit nearly as well four samples to either side."""
    changes = {"training.num_users": 10, "impairments.user_delays": [0.0] + [0.2] * 9}
    graph = irsofdma.simulate(STEPPED.changed({**changes, "simulation.seed": 9}))
    assert graph.meter.nmse_db < -18


def test_an_unconfirmed_reflection_never_enters_an_estimate():
    graph = Uplink(STEPPED.changed({"surface.timeout": 0.2, "simulation.frames": 3}))
    graph.fake.faults.update({5: "silent", 6: "silent", 7: "silent", 20: 0.3, 40: "silent"})
    with pytest.warns(UserWarning, match="the sweep starts again"):
        graph.run_to_end()
    assert graph.estimator.summary.statuses == {Status.UNCONFIRMED: 1, Status.OK: 2}
    assert graph.meter.nmse_db < -32


@pytest.mark.filterwarnings("ignore:.*starts again")
def test_a_dead_board_ends_the_run():
    graph = Uplink(STEPPED.changed({"simulation.frames": 9}))
    graph.fake.faults[30] = "hang up"
    with pytest.raises(irsofdma.RunError, match="OpenSourceRIS on"):
        graph.run_to_end()
    assert graph.estimator.summary.valid_frames == 1


@pytest.mark.parametrize(("offset", "valid"), [(1.3e-4, True), (5e-4, False), (0.05, False)])
def test_drift_is_warned_of(offset, valid):
    with pytest.warns(UserWarning, match="one frequency reference"):
        graph = irsofdma.simulate(STEPPED.changed({"impairments.frequency_offset": offset}))
    assert graph.estimator.summary.statuses == {Status.OK if valid else Status.DRIFT: 2}
    assert not valid or graph.meter.nmse_db < -28


@pytest.mark.parametrize(("marked", "status"), [(True, Status.OK), (False, Status.DAMAGED)])
def test_samples_lost_between_steps(marked, status):
    lost = {
        "impairments.lost_samples": [[20_000, 777]],
        "impairments.mark_losses": marked,
        "simulation.frames": 1,
    }
    assert irsofdma.simulate(STEPPED.changed(lost)).estimator.summary.statuses == {status: 1}


def test_a_design_of_plus_and_minus_one_needs_no_calibration():
    frame = irsofdma.load_scenario("radio-timed").frame
    (off, on), length, rng = STEPPED.design.states, window_len(frame, 1), np.random.default_rng(0)
    channels, starts = air.draw(rng, 4, 15), 3 * frame.frame_len * np.arange(len(frame.holds))
    sent = np.tile(air.waveform(frame)[0], 3 * len(starts))
    samples = air.transmit(
        sent, np.where(frame.hold_reflections.real > 0, on, off), starts, channels, 1, rng, delays=0.4
    )
    windows = iter([Window(step, start + 700, length, True) for step, start in enumerate(starts)])
    receiver = SteppedReceiver(frame, irsofdma.Estimator(frame.design), None, lambda *_: next(windows, None))
    folded = channels * (on - off) / 2
    folded[..., 0] = channels[..., 0] + channels[..., 1:].sum(axis=-1) * (on + off) / 2
    report = concatenate(list(receiver.push(samples[None].astype(np.complex64))))
    assert air.decibels(air.nmse(report["channels"], folded)) < -32


class LiveAir(gr.sync_block):
    """Samples in real time, each under the reflection of the moment it was taken, and delivered late."""

    def __init__(self, frame, channels, lateness):
        super().__init__("live_air", None, [np.complex64])
        self.sent, self.channels, self.rate = air.waveform(frame)[0], channels, frame.sample_rate
        self.lateness, self.began, self.changes = lateness, None, [(0, np.zeros(15))]
        self.rng = np.random.default_rng(0)

    def set(self, theta):
        self.changes.append(((time.monotonic() - self.began) * self.rate, theta))

    def work(self, inputs, outputs):
        self.began = self.began or time.monotonic()
        times = self.nitems_written(0) + np.arange(min(len(outputs[0]), 2000))
        time.sleep(max(0, self.began + times[-1] / self.rate + self.lateness - time.monotonic()))
        starts, thetas = zip(*self.changes, strict=True)
        weights = np.insert(thetas, 0, 1, axis=1)[np.searchsorted(starts, times, "right") - 1]
        delayed = self.sent[:, (times - np.arange(4)[:, None]) % self.sent.shape[1]]
        noise = self.rng.normal(size=(len(times), 2)) @ [0.01, 0.01j]
        outputs[0][: len(times)] = (delayed * (self.channels @ weights.T)).sum(axis=(0, 1)) + noise
        return len(times)


def test_in_real_time_samples_from_before_an_answer_are_left_out():
    frame = irsofdma.load_scenario("radio-timed").changed({"frame.sample_rate": 2e5}).frame
    channels = air.draw(np.random.default_rng(1), 4, 15)
    graph, source, sink = gr.top_block(), LiveAir(frame, channels, 0.03), irsofdma.estimate_sink()
    surface = irsofdma.FunctionSurface(frame, source.set)
    estimator = irsofdma.stepped_estimator(frame, surface, num_frames=1, guard_time=0.1)
    graph.connect(source, blocks.copy(8), estimator)
    graph.msg_connect(estimator, "estimates", sink, "estimates")
    irsofdma.run(graph)
    assert air.decibels(air.nmse(sink.data()["channels"], channels)) < -32


def test_the_examples_run(tmp_path):
    def output(name, *arguments):
        script = Path(__file__).parents[1] / "examples" / name
        return subprocess.check_output([sys.executable, script, *arguments], text=True, cwd=tmp_path)

    assert [float(line.split()[-2]) < -15 for line in output("compare_modes.py", "1").splitlines()] == [
        True
    ] * 4
    cells = output("steer_a_board.py").split()
    assert (len(cells), set("".join(cells))) == (16, {".", "#"})


def test_a_simulation_too_noisy_for_any_preamble_ends():
    assert irsofdma.simulate(STEPPED.changed({"simulation.snr_db": -10})).estimator.summary.statuses == {
        Status.MISSED: 2
    }
