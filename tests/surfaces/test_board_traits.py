"""What the real boards do beside their protocols."""

import socket
import struct
import time
from contextlib import closing, suppress

import pytest
import serial
from gnuradio import irsofdma
from gnuradio.irsofdma.surfaces.base import SurfaceError
from gnuradio.irsofdma.surfaces.fakes import FakeOpenRIS, FakeOpenSourceRIS

DESIGN = irsofdma.TrainingDesign(num_users=1, num_subsurfaces=4, phase_bits=1)
THETA = [1, -1, -1, 1]


def test_the_fake_server_dies_of_a_reset():
    with closing(FakeOpenRIS()) as fake:
        with socket.create_connection(("127.0.0.1", fake.port)) as client:
            time.sleep(0.1)
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        time.sleep(0.2)
        assert fake.died


def test_an_interrupted_request_does_not_kill_the_server(monkeypatch):
    real = socket.socket.recv

    def interrupt(self, size):
        if size != 1:
            return real(self, size)
        time.sleep(0.1)  # the answer has come, and stays unread
        raise KeyboardInterrupt

    with closing(FakeOpenRIS()) as fake:
        monkeypatch.setattr(socket.socket, "recv", interrupt)
        with pytest.raises(KeyboardInterrupt), irsofdma.OpenRIS(DESIGN, "127.0.0.1", fake.port) as board:
            board.set(THETA)
        time.sleep(0.2)
        assert not fake.died


def test_a_late_answer_does_not_kill_the_server():
    with closing(FakeOpenRIS()) as fake:
        fake.faults[0] = 0.3
        with irsofdma.OpenRIS(DESIGN, "127.0.0.1", fake.port, timeout=0.2, retries=0) as board:
            with suppress(SurfaceError):
                board.set(THETA)
            time.sleep(0.2)
            board.set(THETA)
        assert (fake.died, fake.patterns) == (False, 2)


@pytest.mark.parametrize("error", [None, ValueError, NotImplementedError])
def test_low_latency_is_asked_for_but_not_needed(monkeypatch, error):
    asked = []

    def ask(self, on):
        asked.append(on)
        if error:
            raise error

    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", ask)
    with closing(FakeOpenSourceRIS()) as fake, irsofdma.OpenSourceRIS(DESIGN, fake.port) as board:
        board.set(THETA)
        assert (asked, fake.patterns) == ([True], 1)
