"""WAV files, the File Meta Sink's files, and archives: a header is never taken for samples."""

import json
import struct
import tarfile

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.irsofdma.files.recordings import Recording
from scipy.io import wavfile

PARTS = np.random.default_rng(0).integers(-128, 128, 2000) / 128
SAMPLES = PARTS.view(complex)


def read(path, datatype=None):
    recording = Recording(path, datatype)
    samples = np.concatenate([np.zeros((1, 0)), *recording.chunks()], axis=1)[0]
    assert recording.num_samples() == len(samples)
    return samples


def chunk(name, body, size=None):
    return name + struct.pack("<I", len(body) if size is None else size) + body + bytes(len(body) % 2)


def wav(before=b"", after=b"", size=None, magic=b"RIFF", channels=2):
    """Extensible, with 24 bits."""
    form = struct.pack("<HHIIHHHHIH14x", 0xFFFE, channels, 2_000_000, 12_000_000, 6, 24, 22, 24, 3, 1)
    body = b"".join(int(part * 2**23).to_bytes(3, "little", signed=True) for part in PARTS)
    return magic + bytes(4) + b"WAVE" + before + chunk(b"fmt ", form) + chunk(b"data", body, size) + after


@pytest.mark.parametrize(
    ("kind", "scale", "zero"),
    [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0), ("f8", 1, 0)],
)
def test_wav_from_scipy_under_a_wrong_name_and_type(tmp_path, kind, scale, zero):
    wavfile.write(tmp_path / "x.cf32", 48000, (PARTS * scale + zero).astype(kind).reshape(-1, 2))
    assert np.array_equal(read(tmp_path / "x.cf32", "ci8"), SAMPLES)
    assert Recording(tmp_path / "x.cf32").sample_rate == 48000


@pytest.mark.parametrize("place", ["before", "after"])
@pytest.mark.parametrize(
    "auxi",
    [
        bytes(32) + struct.pack("<I", 2_400_000_000) + bytes(5),
        '<?xml?><D RadioCenterFreq="2400000000"/>'.encode("utf-16"),
    ],
)
def test_auxi_gives_the_centre(tmp_path, place, auxi):
    (tmp_path / "x.wav").write_bytes(wav(**{place: chunk(b"auxi", auxi)}))
    assert np.array_equal(read(tmp_path / "x.wav"), SAMPLES)
    assert Recording(tmp_path / "x.wav").frequency == 2.4e9


def test_rf64(tmp_path):
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, 6000, 1000, 0))
    (tmp_path / "x.wav").write_bytes(wav(sizes, chunk(b"LIST", bytes(40)), 2**32 - 1, b"RF64"))
    assert np.array_equal(read(tmp_path / "x.wav"), SAMPLES)


@pytest.mark.parametrize("size", [0, 600, 10**6, 2**32 - 1])
def test_wav_of_a_killed_recorder(tmp_path, size):
    (tmp_path / "x.wav").write_bytes(wav(size=size))
    with pytest.warns(UserWarning, match="read to its end"):
        assert np.array_equal(read(tmp_path / "x.wav"), SAMPLES)


def test_bad_wav_headers(tmp_path):
    for data in [wav(channels=1), wav(magic=b"RIFX"), *(wav()[:kept] for kept in range(68))]:
        (tmp_path / "x.wav").write_bytes(data)
        with pytest.raises(ValueError, match="WAV"):
            Recording(tmp_path / "x.wav")


def meta_sink(path, detached):
    def time(samples):
        return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(samples / 2e6))

    marks = [
        (0, "rx_time", time(0)),
        (0, "rx_freq", pmt.from_double(9e8)),
        (200, "other", pmt.init_f32vector(2, [1, 2])),
        (550, "rx_time", time(550)),
        (700, "rx_time", time(777)),
    ]
    tags = [gr.python_to_tag((at, pmt.intern(key), value, pmt.PMT_F)) for at, key, value in marks]
    top, source = gr.top_block(), blocks.vector_source_c(SAMPLES, False, 1, tags)
    sink = blocks.file_meta_sink(
        8, str(path), 2e6, 1, blocks.GR_FILE_FLOAT, True, 300, pmt.make_dict(), detached
    )
    top.connect(source, sink)
    top.run()
    sink.close()
    return path.with_name(path.name + ".hdr") if detached else path


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(tmp_path, detached):
    for path in (meta_sink(tmp_path / "x.cf32", detached), tmp_path / "x.cf32"):
        recording = Recording(path)
        assert np.array_equal(read(path, "ci16_le"), SAMPLES)
        assert (recording.sample_rate, recording.frequency, recording.losses) == (2e6, 9e8, [(700, 77)])


@pytest.mark.filterwarnings("ignore:.*cut off")
@pytest.mark.parametrize("detached", [False, True])
def test_cut_off_meta_sink_files_give_true_samples_or_a_message(tmp_path, detached):
    headers = meta_sink(tmp_path / "x.cf32", detached)
    whole = headers.read_bytes()
    for kept in range(16, len(whole), 23):
        headers.write_bytes(whole[:kept])
        if kept < 149:
            with pytest.raises(ValueError, match="cut off or damaged"):
                Recording(tmp_path / "x.cf32")
        elif kept > 250:
            samples = read(tmp_path / "x.cf32")
            assert np.array_equal(samples, SAMPLES[: len(samples)])


@pytest.mark.parametrize("name", ["x.sigmf", "x.cf32"])
def test_archive_with_a_named_dataset(tmp_path, name):
    SAMPLES.tofile(tmp_path / "s.dat")
    head = {"core:datatype": "cf64_le", "core:dataset": "s.dat"}
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": head}))
    with tarfile.open(tmp_path / name, "w") as tar:
        for member in ("s.dat", "x.sigmf-meta"):
            tar.add(tmp_path / member, f"x/{member}")
    assert np.array_equal(read(tmp_path / name), SAMPLES)


def test_metadata_may_be_larger_than_other_text(tmp_path):
    SAMPLES.tofile(tmp_path / "x.sigmf-data")
    (tmp_path / "x.sigmf-meta").write_text('{"global": {"core:datatype": "cf64_le"}}' + " " * (65 << 20))
    assert np.array_equal(read(tmp_path / "x.sigmf-meta"), SAMPLES)
