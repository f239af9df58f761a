"""A sweep's figures take the user's words and size."""

from xml.etree import ElementTree

import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from matplotlib.image import imread

VARY = {"simulation.snr_db": [10, 0], "training.pattern": ["dft", "on_off"]}


def words(path):
    return [text.text.strip() for text in ElementTree.parse(path).iterfind(".//{*}text") if text.text]


def test_the_words_are_shown_as_typed_in_a_figure_of_exactly_that_size(tmp_path):
    texts = {"title": r"$5 or $\frac{", "xlabel": "<b>x_1^2</b> & $y$", "ylabel": "Fehler in dB, größer"}
    legend = ["_ours $1$", "theirs"]
    flags = [word for name, text in texts.items() for word in (f"--{name}", text)]
    flags += ["--legend", *legend, "--size", "3.5", "3", "--trials", "2", "--workers", "1"]
    flags += ["--vary", "simulation.snr_db=10,0", "--vary", "training.pattern=dft,on_off"]
    assert main(["sweep", "paper-siuce", *flags, "-o", str(tmp_path)]) == 0
    shown = words(tmp_path / "sweep.svg")
    assert set(texts.values()) <= set(shown)
    assert [word for word in shown if word in legend] == legend
    picture = imread(tmp_path / "sweep.png")
    assert picture.shape[:2] == (600, 700)
    assert (picture[[0, -1]] == 1).all() and (picture[:, [0, -1]] == 1).all()  # nothing is cut off


def test_the_links_figure_takes_them_too(tmp_path):
    look = {"title": "Ours", "xlabel": "Level", "legend": ["only"], "size": (8, 6)}
    irsofdma.sweep("closed-loop", {"simulation.snr_db": [20]}, 4, tmp_path, workers=1, in_order=False, **look)
    assert {"Ours", "Level", "only"} <= set(words(tmp_path / "link.svg"))
    assert imread(tmp_path / "link.png").shape[:2] == (1200, 1600)


@pytest.mark.parametrize(
    ("look", "message"),
    [
        ({"legend": ["one"]}, "give 2 names"),
        ({"legend": "ab"}, "give a list"),
        ({"title": 5}, "title=5: use text"),
        ({"xlabel": "x" * 201}, "at most 200"),
        ({"size": 4}, r"\(width, height\)"),
        ({"size": (800, 600)}, "from 2 to 30"),
        ({"title": "Ours", "output": None}, "name a folder"),
    ],
)
def test_a_bad_look_is_refused_before_anything_runs(tmp_path, look, message):
    with pytest.raises(ValueError, match=message):
        irsofdma.sweep("paper-siuce", VARY, 2, **{"output": tmp_path} | look)
    assert not list(tmp_path.iterdir())


def test_a_size_that_cannot_hold_the_legend_is_refused_and_the_table_is_kept(tmp_path):
    with pytest.raises(ValueError, match="the legend does not fit"):
        irsofdma.sweep("paper-siuce", VARY, 2, tmp_path, workers=1, legend=["a" * 90, "b"], size=(3, 3))
    assert (tmp_path / "sweep.csv").exists()
