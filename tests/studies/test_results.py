"""What a sweep's table and plots say."""

import csv
from xml.etree import ElementTree

import numpy as np
from gnuradio import irsofdma


def texts(path):
    return {"".join(node.itertext()).strip() for node in ElementTree.parse(path).findall(".//{*}text")}


def test_plots_use_words_and_units(tmp_path):
    vary = {"training.num_users": [2, 3], "simulation.snr_db": [10], "estimator.method": ["ls"]}
    irsofdma.sweep("paper-siuce", vary, 5, tmp_path, workers=1)
    wanted = {"Number of users K", "NMSE (dB)", "SNR = 10 dB, Least squares", "Least-squares theory"}
    assert wanted <= texts(tmp_path / "sweep.svg")
    assert b"/Type3" not in (tmp_path / "sweep.pdf").read_bytes()


def test_users_text_stays_text_and_resumes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=1+1.npz", "-a.npz", "@é.npz", r"$\nosuch{$.npz", "_B.npz"]
    for name in names:
        np.savez(name, channels=np.random.default_rng(0).normal(size=(5, 4, 4, 9)) + 0j)
    (tmp_path / "s.toml").write_text("[training]\nnum_users = 4\n")
    rows = irsofdma.sweep("s.toml", {"channel.file": names, "simulation.snr_db": [-5]}, 5, "out", workers=1)
    assert [row["channel.file"] for row in rows] == names and set(names) <= texts("out/sweep.svg")
    saved = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text("utf-8").splitlines()))
    assert [row["channel.file"] for row in saved] == [*(f"'{name}" for name in names[:3]), *names[3:]]
    assert saved[0]["simulation.snr_db"] == "-5"
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/points/*")}
    irsofdma.sweep("s.toml", {"simulation.snr_db": [-5], "channel.file": names}, 5, "out", workers=1)
    assert {f"Channel file = {name}" for name in names} <= texts("out/sweep.svg")
    assert kept == {path: path.stat().st_mtime_ns for path in tmp_path.glob("out/points/*")}
