"""Recordings, as this module and other tools write them."""

import json
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pytest
import sigmf
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main

import air

FRAME = irsofdma.load_scenario("radio-timed").frame
RNG = np.random.default_rng(0)
CHANNELS = air.draw(RNG, 4, 15)
PARTS = air.transmit(*air.waveform(FRAME), CHANNELS, 4, RNG, lead=500, offsets=0.1).view(float) / 4


def encoded(datatype, parts=PARTS):
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    values = parts if kind == "f" else np.rint(parts * 2 ** (bits - 1)) + (kind == "u") * 2 ** (bits - 1)
    return values.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def pair(folder, datatype="cf32_le", data=None, captures=({"core:sample_start": 0},), **head):
    head = {"datatype": datatype, "sample_rate": 20e6, "version": "1.0.0", **head}
    meta = {
        "global": {f"core:{key}": value for key, value in head.items()},
        "captures": captures,
        "annotations": [],
    }
    (folder / "x.sigmf-meta").write_text(json.dumps(meta))
    (folder / "x.sigmf-data").write_bytes(encoded(datatype) if data is None else data)
    return folder / "x.sigmf-meta"


def estimated(path, *options, scenario="radio-timed"):
    output = path.parent / "out.npz"
    assert main(["estimate", str(scenario), str(path), "-o", str(output), *options]) == 0
    return dict(np.load(output))


def assert_whole(result):
    assert result["valid"].tolist() == [True] * 4
    assert air.decibels(air.nmse(result["channels"], CHANNELS)) < -23.5
    gain = np.linalg.norm(np.fft.fft(result["channels"][0], 64, axis=1)[:, air.CARRIERS])
    assert gain == pytest.approx(
        np.linalg.norm(np.fft.fft(CHANNELS, 64, axis=1)[:, air.CARRIERS]) / 4, rel=0.02
    )


@pytest.mark.parametrize(
    "datatype", ["cf32_le", "cf32_be", "cf64_le", "ci16_le", "ci16_be", "cu16_le", "ci8", "cu8"]
)
def test_datatypes(tmp_path, datatype):
    assert_whole(estimated(pair(tmp_path, datatype)))


@pytest.mark.parametrize(
    ("name", "datatype"), [("x.cf32", "cf32_le"), ("X.SC16", "ci16_le"), ("x.dat", "ci16_be")]
)
def test_raw_files(tmp_path, name, datatype):
    (tmp_path / name).write_bytes(encoded(datatype))
    assert_whole(estimated(tmp_path / name, *["--datatype", datatype] * (name == "x.dat")))


@pytest.mark.parametrize(
    "name", ["x.sigmf-data", "x", "a.sigmf", "a.sigmf.gz", "a.sigmf.zip", "package.sigmf"]
)
def test_names_and_archives(tmp_path, name):
    meta = pair(tmp_path, "ci16_le")
    members = [(tmp_path / f"x.sigmf-{end}", f"a/a.sigmf-{end}") for end in ("data", "meta")]
    if name == "package.sigmf":
        sigmf.fromfile(meta).archive(str(tmp_path / name))
    elif name.endswith("zip"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            [archive.write(*member) for member in members]
    elif name.startswith("a"):
        with tarfile.open(tmp_path / name, "w:gz" if name.endswith("gz") else "w") as archive:
            [archive.add(*member) for member in members]
    assert_whole(estimated(tmp_path / name))


def test_metadata_as_people_save_it(tmp_path):
    meta = pair(tmp_path)
    meta.write_bytes(meta.read_text().replace(",", ",\r\n").replace("cf32_le", "CF32_LE").encode("utf-16"))
    (tmp_path / "x.sigmf-data").rename(tmp_path / "X.SIGMF-DATA")
    assert_whole(estimated(meta))


def test_captures_with_headers_that_go_on_without_a_break(tmp_path):
    data = encoded("ci16_le")
    captures = [{"core:sample_start": start, "core:header_bytes": 6} for start in (0, 4000)]
    data = b"header" + data[:16000] + b"header" + data[16000:] + b"end"
    assert_whole(estimated(pair(tmp_path, "ci16_le", data, captures, trailing_bytes=3)))


def test_a_break_between_captures_flags_its_frame(tmp_path):
    captures = [{"core:sample_start": 0}, {"core:sample_start": 4000, "core:global_index": 4000 + 2640}]
    result = estimated(pair(tmp_path, captures=captures))
    assert (result["status"].tolist(), result["frame"].tolist()) == ([0, 5, 0, 0], [0, 1, 3, 4])


def test_two_channels_are_two_antennas(tmp_path):
    both = np.stack([PARTS.view(complex), 1j * PARTS.view(complex)], axis=1).view(float)
    channels = estimated(pair(tmp_path, data=encoded("cf32_le", both), num_channels=2))["channels"]
    np.testing.assert_allclose(channels[:, 1], 1j * channels[:, 0], atol=1e-4)


@pytest.mark.parametrize("kept", [8 * (500 + 3 * 2640 + 1500), 8 * (500 + 3 * 2640 + 100) + 3])
def test_a_cut_off_file_gives_its_whole_frames_and_a_warning(capfd, tmp_path, kept):
    assert estimated(pair(tmp_path, data=encoded("cf32_le")[:kept]))["valid"].tolist() == [True] * 3
    assert "cut off" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda folder: pair(folder, "rf32_le"), "real-valued"),
        (lambda folder: pair(folder, sample_rate=10e6), "sample rate of 1e+07, but the scenario has 2e+07"),
        (lambda folder: pair(folder, "cq7", b""), "cf32_le"),
        (lambda folder: pair(folder, captures=[3]), "damaged SigMF metadata"),
        (lambda folder: pair(folder, dataset="other.bin"), "no such file"),
        (lambda folder: pair(folder).rename(folder / "x.sigmf"), "archive"),
        (lambda folder: pair(folder).rename(folder / "x.bin"), "--datatype"),
        (lambda folder: pair(folder).write_text("{") and folder / "x.sigmf-data", "line 1"),
        (lambda folder: pair(folder).rename(folder / "x.npz"), "holds arrays"),
        (lambda folder: folder / "nothing.cf32", "no such file"),
    ],
)
def test_bad_recordings_name_the_cause(capfd, tmp_path, make, cause):
    assert main(["estimate", "radio-timed", str(make(tmp_path)), "-o", str(tmp_path / "out.npz")]) == 2
    assert cause in capfd.readouterr().err
    assert not (tmp_path / "out.npz").exists()


@pytest.mark.parametrize("size", [0, 80_000])
def test_no_frame_is_status_1_and_no_file(capfd, tmp_path, size):
    (tmp_path / "x.sc16").write_bytes(np.random.default_rng(0).bytes(size))
    assert main(["estimate", "radio-timed", str(tmp_path / "x.sc16"), "-o", str(tmp_path / "out.npz")]) == 1
    assert "no frame found" in capfd.readouterr().err
    assert not (tmp_path / "out.npz").exists()


def test_a_long_file_is_read_in_pieces(tmp_path):
    (tmp_path / "x.cf32").write_bytes(encoded("cf32_le") * 700)
    tracemalloc.start()
    frames = sum(
        len(report["frame"]) for report in irsofdma.estimate_recording("radio-timed", tmp_path / "x.cf32")
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert frames == 2800
    assert peak < (tmp_path / "x.cf32").stat().st_size / 2


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("radio-timed", ["--frames", "9", "--set", "impairments.lost_samples=[[5000,900]]"]),
        ("radio-stepped", ["--frames", "1"]),
    ],
)
def test_our_recordings_are_valid_sigmf_and_estimate_as_they_did_live(tmp_path, preset, changes):
    assert (
        main(
            ["simulate", preset, *changes, "--record", str(tmp_path / "r"), "-o", str(tmp_path / "live.npz")]
        )
        == 0
    )
    meta, live = tmp_path / "r.sigmf-meta", np.load(tmp_path / "live.npz")
    recording = sigmf.fromfile(meta)
    recording.validate()
    assert len(recording.get_annotations()) == (25 if preset == "radio-stepped" else 0)
    for scenario in (preset, meta):
        again = estimated(meta, scenario=scenario)
        assert again["status"].tolist() == live["status"].tolist()
        assert np.nanmax(irsofdma.relative_error(again["channels"], live["channels"])) < 1e-7


def test_another_scenario_than_the_recordings_is_noticed(capfd, tmp_path):
    assert main(["simulate", "radio-timed", "--frames", "2", "--record", str(tmp_path / "r")]) == 0
    assert main(["estimate", "radio-timed", str(tmp_path / "r"), "--set", "training.num_users=3"]) == 2
    assert "recorded with another frame" in capfd.readouterr().err
    assert main(["estimate", "radio-stepped", str(tmp_path / "r")]) == 2
    assert "no reflection log" in capfd.readouterr().err


def test_a_scenario_of_training_alone_goes_on_air(tmp_path):
    (tmp_path / "s.toml").write_text("[training]\nfft_len = 64\ncp_len = 16\nnum_taps = 6\nnum_users = 2\n")
    assert main(["waveform", str(tmp_path / "s.toml"), "-o", str(tmp_path / "w.npz")]) == 0
    sent, channels = np.load(tmp_path / "w.npz"), air.draw(RNG, 2, 8)
    samples = air.transmit(
        sent["samples"], sent["theta"], sent["theta_start"], channels, 3, RNG, lead=70, offsets=0.1
    )
    samples.astype("<c8").tofile(tmp_path / "x.cf32")
    assert (
        air.decibels(
            air.nmse(estimated(tmp_path / "x.cf32", scenario=tmp_path / "s.toml")["channels"], channels)
        )
        < -24
    )


def test_a_scenario_that_names_no_preamble_reads_its_own_recording(tmp_path):
    (tmp_path / "s.toml").write_text("[training]\nnum_users = 2\n[simulation]\nsnr_db = 35\nframes = 3\n")
    assert main(["simulate", str(tmp_path / "s.toml"), "--record", str(tmp_path / "r")]) == 0
    assert estimated(tmp_path / "r", scenario=tmp_path / "s.toml")["valid"].tolist() == [True] * 3


def test_our_own_recording_needs_no_scenario(tmp_path, capsys):
    meta = str(tmp_path / "r.sigmf-meta")
    assert main(["simulate", "radio-timed", "--frames", "1", "--record", meta]) == 0
    for arguments in ([meta], [str(tmp_path / "r")], ["radio-timed", "--method", "ls", meta]):
        capsys.readouterr()
        assert main(["estimate", *arguments]) == 0
        assert capsys.readouterr().out.startswith("1 frame, 0 invalid")
    assert main(["estimate", "radio-timed"]) == 2
    assert "give CAPTURE" in capsys.readouterr().err
