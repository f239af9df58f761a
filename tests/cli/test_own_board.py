"""A board that the user's own function drives, named on the command line."""

from contextlib import closing

import numpy as np
import pytest
from gnuradio import irsofdma, uhd
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.cli.support.own_method import typed_board
from gnuradio.irsofdma.surfaces.fakes import FakeOpenSourceRIS

import air
import fake_uhd

STEPPED = {"surface.mode": "stepped", "frame.settle_symbols": 0}
DRIVER = """
import numpy as np, serial
from gnuradio import irsofdma

line = serial.Serial({port!r}, 115200, timeout=5)
panel = irsofdma.Panel(16, 16, 7)

def latch(theta):
    cells = panel.expand(theta).real > 0
    line.write(b"!0x" + np.packbits(cells).tobytes().hex().encode() + b"\\n")
    return line.readline() == b"#OK\\n"

def broken(theta):
    raise OSError("the cable is out")
"""


@pytest.fixture
def lab(tmp_path, monkeypatch, request):
    """Yield a function that runs `receive` with one of the driver's functions, and the true channels."""
    fake_uhd.install(monkeypatch.setattr)
    rng, name = np.random.default_rng(0), f"board_{request.node.name}.py"
    channels = air.draw(rng, 2, 7, taps=2)
    room = air.Room(irsofdma.load_scenario("b210").changed(STEPPED).frame, channels, rng)
    monkeypatch.setattr(fake_uhd.Usrp, "samples", room)

    def now(usrp):  # the room's time passes as its samples are taken
        start = usrp.calls.get("set_start_time")
        return uhd.time_spec(start[0].get_real_secs() + room.taken / 2e6 if start else usrp.now())

    monkeypatch.setattr(fake_uhd.Usrp, "get_time_now", now)
    monkeypatch.chdir(tmp_path)
    settings = [word for key, value in STEPPED.items() for word in ("--set", f"{key}={value}")]
    command = ["receive", "b210", *settings, "--set", "surface.timeout=10", "--from", "uhd:serial=FAKE"]
    with closing(FakeOpenSourceRIS(room.latch)) as board:
        (tmp_path / name).write_text(DRIVER.format(port=board.port))
        yield (
            lambda function: main(
                [*command, "--surface", f"{name}:{function}", "--frames", "3", "-o", "x.npz"]
            ),
            channels,
        )


def test_a_function_drives_a_board_on_a_serial_line(lab):
    receive, channels = lab
    assert receive("latch") == 0
    result = np.load("x.npz")
    assert result["valid"].all()
    assert air.decibels(air.nmse(result["channels"], channels)) < -30


def test_a_function_that_fails_or_is_missing_is_named(lab, capfd):
    assert lab[0]("broken") == 1
    assert "the cable is out" in capfd.readouterr().err
    assert lab[0]("absent") == 2
    assert "has no function 'absent'" in capfd.readouterr().err


@pytest.mark.parametrize(
    "address",
    [
        "/dev/ttyUSB0",
        "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0-port0",
        "ris.local:13591",
        "fe80::a",
        "COM3",
    ],
)
def test_a_boards_address_is_never_imported(address):
    assert typed_board(address) == address
