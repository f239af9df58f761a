"""The GRC flowgraph that `irsofdma new` writes."""

import json
from pathlib import Path
from typing import Any

from ...scenarios.scenario import Scenario

# The simulator block has no board to step, and without the steps there is no time for one to settle.
_TIMED = "scenario.changed({'surface.mode': 'timed', 'impairments.surface_settling': None})"


def _block(name: str, kind: str, x: int, y: int, rotation: int = 0, **parameters: str) -> dict[str, Any]:
    states = {"coordinate": [x, y], "rotation": rotation, "state": "enabled"}
    return {"name": name, "id": kind, "parameters": parameters, "states": states}


def _estimating(scenario: Scenario) -> tuple[list[Any], list[str]]:
    source = {"design": "scenario"}
    if scenario.surface.mode == "stepped":
        source = {"design": _TIMED, "comment": "The surface switches at once here.\n`simulate` steps it."}
    blocks = [
        _block("uplink", "irsofdma_uplink_simulator", 80, 280, 0, **source),
        _block("estimator", "irsofdma_channel_estimator", 392, 184, design="scenario"),
        _block("meter", "irsofdma_error_meter", 904, 176),
        _block("writer", "irsofdma_estimate_writer", 904, 96, path="estimates.npz"),
    ]
    wires = [
        "uplink 0 estimator 0",
        "uplink truth meter truth",
        "estimator estimates meter estimates",
        "estimator estimates writer estimates",
    ]
    if scenario.link:
        frame = {"design": "scenario.frame"}
        steering = {key: f"scenario.link.{key}" for key in ("objective", "assign_carriers", "delay_frames")}
        packets = {key: f"scenario.link.{key}" for key in ("modulation", "code")}
        blocks += [
            _block("beamformer", "irsofdma_beamformer", 752, 504, 0, **frame, **steering),
            _block("receiver", "irsofdma_packet_receiver", 1080, 448, 0, **frame, **packets),
            _block("dashboard", "irsofdma_dashboard", 1448, 328, 0, **frame),
            # A wire that led back to the uplink would run behind the blocks between.
            _block("to_surface", "virtual_sink", 1080, 592, stream_id="theta"),
            _block("from_beamformer", "virtual_source", 72, 200, 180, stream_id="theta"),
        ]
        wires += [
            "estimator estimates beamformer estimates",
            "beamformer theta to_surface 0",
            "from_beamformer 0 uplink theta",
            "beamformer theta receiver theta",
            "estimator payload receiver payload",
            "estimator estimates dashboard estimates",
            "uplink truth dashboard truth",
            "receiver symbols dashboard symbols",
        ]
    return blocks, wires


def _searching() -> tuple[list[Any], list[str]]:
    blocks = [
        _block(
            "simulator", "irsofdma_steering_simulator", 120, 200, scenario="scenario", path="readings.npz"
        ),
        _block("dashboard", "irsofdma_steering_dashboard", 480, 208, design="scenario.frame"),
    ]
    return blocks, ["simulator readings dashboard readings"]


def flowgraph_for(scenario: Scenario, path: Path) -> str:
    """Return a flowgraph that simulates the scenario at `path`; with a link or a search, in the dashboard.

    GRC takes a relative name from wherever it was started, so `path` must be absolute.
    """
    blocks, wires = _searching() if scenario.search else _estimating(scenario)
    blocks.insert(0, _block("scenario", "variable_irsofdma_scenario", 232, 8, file=repr(str(path))))
    kind = "qt_gui" if scenario.link or scenario.search else "no_gui"
    settings = {"id": "flowgraph", "generate_options": kind, "run_options": "run"}
    options = _block("", "options", 8, 8, 0, output_language="python", **settings)
    graph = {
        "options": {key: options[key] for key in ("parameters", "states")},
        "blocks": blocks,
        "connections": [wire.split() for wire in wires],
        "metadata": {"file_format": 1},
    }
    return json.dumps(graph, indent=2, ensure_ascii=False) + "\n"  # JSON is YAML too
