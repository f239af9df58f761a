"""Lays flowgraphs out with GNU Radio Companion's own canvas code, and prints what hides what, as JSON.

    python tests/support/canvas.py FOLDER FILE.grc...

It also saves each canvas into FOLDER as a picture. It needs GTK, but no display.
"""

import itertools
import json
import re
import sys
from pathlib import Path
from unittest import mock

import cairo
import gi
import numpy as np
import yaml

for name, version in (("Gtk", "3.0"), ("PangoCairo", "1.0")):
    gi.require_version(name, version)

from gi.repository import Gtk, Pango, PangoCairo  # noqa: E402
from gnuradio import gr  # noqa: E402

with mock.patch.object(Gtk.StyleContext, "add_provider_for_screen"):
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui import Actions, Utils  # they import each other, and only this order works

MARGIN = 6  # pixels that stay free around a block, since fonts differ a little


class Text:
    """Stands in for the widget that GRC asks for its texts' sizes, which would need a display."""

    def create_pango_layout(self, _):
        return Pango.Layout(PangoCairo.FontMap.get_default().create_context())


def boxes(block):
    """Yield the (left, top, right, bottom) of a block, its comment and its ports, with the port or None."""
    corner = np.tile(block.coordinate, 2)
    yield corner + block._area, None
    if block._comment_layout:
        width, height = block._comment_layout.get_pixel_size()
        yield np.add(corner, (0, block.height, width, block.height + 8 + height)), None
    for port in block.active_ports():
        yield corner + np.tile(port.coordinate, 2) + port._area, port


def points(wire):
    """Return points along a wire, a pixel or less apart."""
    context = cairo.Context(cairo.ImageSurface(cairo.FORMAT_A8, 1, 1))
    context.append_path(wire._line_path)
    corners = np.array([point for _, point in context.copy_path_flat()]) + wire.coordinate
    steps = [np.linspace(a, b, int(np.hypot(*(b - a))) + 2) for a, b in itertools.pairwise(corners)]
    return np.concatenate(steps)


def faults(graph):
    parts = [(block, box, port) for block in graph.blocks for box, port in boxes(block)]
    found = set()
    for wire in graph.connections:
        path, ends = points(wire), (wire.source_port, wire.sink_port)
        for block, box, port in parts:
            # A wire passes close to the other ports of its own blocks.
            margin = 0 if block in (wire.source_block, wire.sink_block) else MARGIN
            if port not in ends and ((path > box[:2] - margin) & (path < box[2:] + margin)).all(axis=1).any():
                start, end = (f"{port.parent_block.name}:{port.key}" for port in ends)
                found.add(f"the wire from {start} to {end} runs behind {block.name}")
    for (one, box, _), (other, its_box, _) in itertools.combinations(parts, 2):
        if one is not other and (np.maximum(box, its_box)[:2] < np.minimum(box, its_box)[2:] + MARGIN).all():
            found.add(" touches ".join(sorted((one.name, other.name))))
    return sorted(found)


def library(platform, paths):
    """Return the descriptions of the blocks that are used, since reading all takes seconds."""
    used = {"options"} | {
        block["id"] for path in paths for block in yaml.safe_load(path.read_text())["blocks"]
    }
    files = [file for folder in platform.config.block_paths for file in Path(folder).glob("*.yml")]
    wanted = re.compile(f"^id: ({'|'.join(used)})$".encode(), re.MULTILINE)
    return [str(file) for file in files if ".domain." in file.name or wanted.search(file.read_bytes())]


def laid_out(platform, path, picture):
    graph = platform.make_flow_graph(str(path))
    graph.update()
    graph.update_elements_to_draw()
    graph.create_labels()
    graph.create_shapes()
    Utils.make_screenshot(graph, str(picture))
    if missing := [block.key for block in graph.blocks if block.is_dummy_block]:
        sys.exit(f"{path} has blocks that GRC does not know: {missing}")
    return graph


if __name__ == "__main__":
    folder, *paths = map(Path, sys.argv[1:])
    with (
        mock.patch.object(Gtk, "DrawingArea", Text),
        mock.patch.object(Gtk.Application, "get_default", mock.MagicMock()),
        mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"),
        mock.patch.object(Actions.Action, "get_active", lambda action: action.default),
        mock.patch("gnuradio.grc.core.utils.extract_docs.SubprocessLoader"),
    ):
        platform = Platform(
            name="GRC",
            prefs=gr.prefs(),
            version=gr.version(),
            version_parts=("3", "10", "0"),
            install_prefix=gr.prefix(),
        )
        platform.build_library(library(platform, paths))
        graphs = {path.stem: laid_out(platform, path, folder / f"{path.stem}.png") for path in paths}
    print(json.dumps({name: faults(graph) for name, graph in graphs.items()}, indent=1))
