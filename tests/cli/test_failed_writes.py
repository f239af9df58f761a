"""Every command that writes runs twice, the second time with no room. The first run's files must stay."""

import resource
import signal
from contextlib import contextmanager

import pytest
from gnuradio.irsofdma.cli import main

FEW = ["--frames", "3"]
COMMANDS = {
    "estimates": ["simulate", "paper-siuce", *FEW, "-o", "run_5.2GHz.npz"],
    "matlab": ["simulate", "paper-siuce", *FEW, "-o", "run_5.2GHz.mat"],
    "recording": ["simulate", "radio-timed", *FEW, "--record", "run_5.2GHz"],
    "received": ["simulate", "radio-timed", "--snr", "45", "--send", "../a", "../b", "--save", "run_5.2GHz"],
    "picture": ["design", "paper-siuce", "--plot", "run_5.2GHz.svg"],
    "design": ["design", "paper-siuce", "-o", "run_5.2GHz.npz"],
    "waveform": ["waveform", "radio-timed", "-o", "run_5.2GHz.npz"],
    "dataset": ["dataset", "paper-siuce", *FEW, "-o", "run_5.2GHz.npz"],
    "readings": ["steer", "walk", "--readings", "70", "-o", "run_5.2GHz.npz"],
    "beam": ["beam", "walk", "--points", "4", "-o", "run_5.2GHz.png"],
    "fit": ["fit", "../table.csv", "-o", "run_5.2GHz.npz"],
    "fit_picture": ["fit", "../table.csv", "--plot", "run_5.2GHz.png"],
    "sweep": [
        "sweep",
        "paper-siuce",
        "--vary",
        "simulation.snr_db=5,9",
        "--trials",
        "2",
        "--workers",
        "1",
        "-o",
        "run_5.2GHz",
    ],
}


@contextmanager
def room_for(size):
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("arguments", COMMANDS.values(), ids=COMMANDS)
def test_a_failed_write_harms_no_earlier_file(tmp_path, monkeypatch, capsys, arguments):
    for name in "ab":
        (tmp_path / name).write_bytes(name.encode() * 6000)
    (tmp_path / "table.csv").write_text("\n".join(f"0x{row:X},{row}+1j" for row in range(16)))
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    assert main(arguments) == 0
    earlier = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    capsys.readouterr()
    with room_for(max(map(len, earlier.values())) // 3):
        status = main(arguments)
    message = capsys.readouterr().err
    assert status == 1 and "File too large" in message and "run_5.2GHz" in message, message
    # A sweep's small table still fits, and comes out the same.
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert all(path.name.startswith("run_5.2GHz") for path in folder.iterdir())
    assert not list(folder.rglob(".*"))
