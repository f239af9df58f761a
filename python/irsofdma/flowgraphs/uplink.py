"""The paper's uplink: users, surface, channel, estimator and error meter."""

from collections.abc import Callable
from dataclasses import asdict

from ..blocks.base import gr
from ..blocks.channel_emulator import channel_emulator
from ..blocks.error_meter import error_meter
from ..blocks.estimators import seuce_estimator, siuce_estimator
from ..blocks.pilot_inserter import pilot_inserter
from ..blocks.reflection_scheduler import reflection_scheduler
from ..blocks.running import run
from ..blocks.sinks import estimate_writer
from ..files.atomic import AnyPath
from ..scenarios.scenario import Scenario, load_scenario


class Uplink(gr.top_block):
    """A scenario's flowgraph. Results are on `meter`, and the noise variance on `emulator`."""

    def __init__(self, scenario: Scenario, output: AnyPath | None = None) -> None:
        super().__init__("irsofdma_uplink")
        frame, design, settings = scenario.frame, scenario.design, scenario.simulation
        antennas = settings.num_antennas
        self.emulator = channel_emulator(
            frame, scenario.channel, settings.snr_db, settings.seed, antennas, scenario.impairments
        )
        sink = siuce_estimator if design.scheme == "siuce" else seuce_estimator
        self.estimator = sink(frame, num_antennas=antennas, **asdict(scenario.estimator))
        self.users = [pilot_inserter(frame, user, settings.frames) for user in range(design.num_users)]
        self.scheduler = reflection_scheduler(frame)
        self.meter = error_meter(report=False)
        self.connect(self.users[0], self.scheduler)
        for port, source in enumerate([self.scheduler, *self.users[1:]]):
            self.connect(source, (self.emulator, port))
        for antenna in range(antennas):
            self.connect((self.emulator, antenna), (self.estimator, antenna))
        self.msg_connect(self.emulator, "truth", self.meter, "truth")
        self.msg_connect(self.estimator, "estimates", self.meter, "estimates")
        if output is not None:
            self.writer = estimate_writer(output)
            self.msg_connect(self.estimator, "estimates", self.writer, "estimates")


def simulate(
    scenario: Scenario | AnyPath, output: AnyPath | None = None, progress: Callable[[int], None] | None = None
) -> Uplink:
    """Run a scenario's flowgraph to its end and return it. `progress` is told the frames done so far."""
    graph = Uplink(scenario if isinstance(scenario, Scenario) else load_scenario(scenario), output)
    run(graph, (lambda: progress(graph.meter.frames)) if progress else None)
    return graph
