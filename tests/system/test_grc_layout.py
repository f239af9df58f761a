"""On GNU Radio Companion's canvas, no wire runs behind a block, and no block touches another."""

import json

import yaml
from gnuradio.irsofdma.cli import main

from test_grc import ROOT, python

STARTERS = ("paper-siuce", "radio-stepped", "closed-loop-coded", "walk")  # one of each layout


def test_the_examples_and_the_starters_hide_nothing(tmp_path):
    paths = sorted((ROOT / "examples").glob("*.grc"))
    for preset in STARTERS:
        assert main(["new", preset, str(tmp_path / preset)]) == 0
        paths.append((tmp_path / preset / "flowgraph.grc").rename(tmp_path / f"new-{preset}.grc"))
    spoilt = yaml.safe_load((ROOT / "examples/siuce.grc").read_text())
    places = {block["name"]: block["states"]["coordinate"] for block in spoilt["blocks"]}
    places["writer"][:], places["channel"][:] = (600, 360), places["design"]
    (tmp_path / "spoilt.grc").write_text(yaml.safe_dump(spoilt))

    output = python(tmp_path, ROOT / "tests/support/canvas.py", tmp_path, *paths, tmp_path / "spoilt.grc")
    faults = json.loads(output)
    assert {"the wire from uplink:truth to meter:truth runs behind writer", "channel touches design"} <= set(
        faults.pop("spoilt")
    )
    assert faults == {path.stem: [] for path in paths}
