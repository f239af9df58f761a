"""SigMF archives with several recordings, and extensions that a recording requires."""

import io
import json
import tarfile
import warnings
import zipfile

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.files.recordings import Recording


def meta(rate, **head):
    fields = {"datatype": "cf32_le", "sample_rate": rate, **head}
    return json.dumps({"global": {f"core:{key}": value for key, value in fields.items()}}).encode()


def packed(path, members):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in members:
                archive.writestr(name, content)
        return path
    with tarfile.open(path, "w:gz" if path.suffix == ".gz" else "w") as archive:
        for name, content in members:
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


def numbered(stems):
    """Recording n has n samples, and a sample rate of n."""
    return [
        member
        for n, stem in enumerate(stems, 1)
        for member in ((f"{stem}.sigmf-meta", meta(n)), (f"{stem}.sigmf-data", bytes(8 * n)))
    ]


@pytest.mark.parametrize("seed", range(12))
def test_each_recording_gets_its_own_samples_in_any_order(tmp_path, seed):
    stems = ["a/run", "b/run", "run_5.2GHz/run_5.2GHz", "./Top", "a/long_run"]
    members = numbered(stems)
    np.random.default_rng(seed).shuffle(members)
    path = packed(tmp_path / ("lab.sigmf", "lab.sigmf.gz", "lab.zip")[seed % 3], members)
    with pytest.warns(UserWarning, match="holds 5 recordings.*Choose another"):
        first = Recording(path)
    assert first.num_samples() == first.sample_rate
    for n, name in enumerate(["a/run", "b/run.sigmf-meta", "run_5.2GHz", "top", "long_run"], 1):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            chosen = Recording(path / name)
        assert chosen.num_samples() == chosen.sample_rate == n
    for name in ("run", "other"):
        with pytest.raises(ValueError, match=r"name one of the archive's recordings: .*b/run"):
            Recording(path / name)


def test_a_recording_without_samples_does_not_take_anothers(tmp_path):
    path = packed(tmp_path / "lab.sigmf", [*numbered(["b"]), ("a.sigmf-meta", meta(2))])
    with pytest.raises(ValueError, match=r"holds no a\.sigmf-data"):
        Recording(path / "a")


def test_the_only_recordings_files_may_differ_in_name(tmp_path):
    path = packed(tmp_path / "lab.sigmf", [("x/a.sigmf-meta", meta(3)), ("b.sigmf-data", bytes(24))])
    assert Recording(path).num_samples() == 3


def test_the_commands_take_a_chosen_recording_with_its_own_scenario(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    for name, users in (("one", 1), ("run_5.2GHz", 3)):
        options = ["--frames", "2", "--set", f"training.num_users={users}", "--record", name]
        assert main(["simulate", "radio-timed", *options]) == 0
    packed(tmp_path / "lab.sigmf", [(p.name, p.read_bytes()) for p in sorted(tmp_path.iterdir())])
    assert main(["estimate", "lab.sigmf/run_5.2GHz", "-o", "out.npz"]) == 0
    assert np.load("out.npz")["channels"].shape[:2] == (2, 3)
    assert irsofdma.load_scenario("lab.sigmf/one").design.num_users == 1
    assert main(["show", "lab.sigmf/run_5.2GHz"]) == 0
    assert (tmp_path / "run_5.2GHz-overview.png").exists()


@pytest.mark.parametrize("optional", [True, False])
def test_an_unknown_extension_is_named_if_it_is_required(tmp_path, optional):
    extensions = [
        {"name": "irsofdma", "version": "1.0.0", "optional": False},
        {"name": "packed-bits", "version": "1.0.0", "optional": optional},
    ]
    (tmp_path / "x.sigmf-meta").write_bytes(meta(1, extensions=extensions))
    (tmp_path / "x.sigmf-data").write_bytes(bytes(8))
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        Recording(tmp_path / "x")
    assert ["'packed-bits'" in str(each.message) for each in told] == [True] * (not optional)
