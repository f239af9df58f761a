"""Every key of a scenario, in every command: it changes the result, or is refused, or is named as unused.

A key that is named must indeed change nothing. The keys come from the settings' own classes, so a new one
fails here until `key_values.VALUES` has a value for it, and some case shows that it acts.
"""

import contextlib
import io
import json
import re
import shutil
import sys
import time
import warnings
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.cli.support import dispatch
from gnuradio.irsofdma.errors import is_refusal
from gnuradio.irsofdma.scenarios.keys import TABLES, all_keys

import fake_uhd
from key_values import (
    BAND,
    GEOMETRIC,
    LINK,
    ON_AIR,
    OTHER_MODEL,
    PLAIN,
    SEARCH,
    STEPPED,
    VALUES,
    write_channel_files,
)

UNUSED, USRP = "this run does not use", "uhd:serial=FAKE"
SEEN = []  # what a run shows beyond its printed words and its files


class Case(NamedTuple):
    """A command line or a sweep's arguments, its scenario, the tables to try, and values of its own."""

    command: str | dict
    base: dict
    tables: str = " ".join(TABLES)
    values: dict = {}  # noqa: RUF012


SHARED = "training frame "
NO_PREAMBLE = {"frame.preamble": False}
GPIO = ON_AIR | {"training.phase_bits": 1, "frame.settle_symbols": 99, "frame.peak": 0.5}
GPIO |= {"radio.time_source": "external", "frame.payload_symbols": 48, "link.delay_frames": 1}
DATASET, SIMULATE = "dataset s.toml -o out/x.npz", "simulate s.toml --json -o out/x.npz"
STEER = "steer s.toml -o out/x.npz"
CASES = {
    "simulate": Case(SIMULATE, PLAIN),
    "simulate a recording": Case(
        f"{SIMULATE} --record out/r",
        ON_AIR | {"impairments.lost_samples": [[400, 3]], "estimator.method": "joint"},
        "frame estimator radio impairments",
        NO_PREAMBLE,
    ),
    "simulate a link": Case(SIMULATE, LINK, "link"),
    "simulate stepped": Case(SIMULATE, STEPPED, "frame surface", NO_PREAMBLE | {"surface.mode": "timed"}),
    "design": Case("design s.toml -o out/x.npz", PLAIN),
    "waveform": Case("waveform s.toml -o out/x.npz", PLAIN, values=NO_PREAMBLE),
    "dataset": Case(DATASET, PLAIN),
    "geometric": Case(DATASET, GEOMETRIC, "channel frame radio", {"channel.coherence_frames": 1}),
    "a walk in a room": Case(
        DATASET,
        GEOMETRIC | {"channel.room": [8, 8, 3], "channel.velocity": [0, 1, 0], "frame.sample_rate": 1e4},
        "channel frame",
        {"channel.coherence_frames": 0},
    ),
    "tdl": Case(DATASET, OTHER_MODEL | {"channel.model": "tdl"}, "channel", {"channel.model": "paper"}),
    "stored": Case(
        DATASET, OTHER_MODEL | {"channel.file": "taps_one.npz"}, "channel", {"channel.file": "taps_two.npz"}
    ),
    "paths": Case(
        DATASET,
        OTHER_MODEL | {"channel.model": "paths", "channel.file": "paths_one.npz", "channel.panel": [2, 3]},
        "channel",
        {"channel.file": "paths_two.npz"},
    ),
    "sweep": Case({}, PLAIN),
    "sweep in order": Case({"in_order": True, "known_noise": True, "trials": 4}, PLAIN, "channel estimator simulation"),
    "sweep a link": Case({"in_order": False}, LINK, "frame link"),
    "sweep samples": Case({}, ON_AIR | {"impairments.start_offset": 3}, values=NO_PREAMBLE),
    "estimate": Case("estimate s.toml air.sigmf-meta -o out/x.npz", ON_AIR, values=NO_PREAMBLE),
    "show a recording": Case("show air.sigmf-meta --scenario s.toml -o out/x.png", ON_AIR, values=NO_PREAMBLE),
    "show estimates": Case("show air.npz --scenario s.toml -o out/x.png", ON_AIR),
    "transmit": Case("transmit s.toml --frames 1 --to out/a out/b", ON_AIR, values=NO_PREAMBLE),
    "emulate": Case("emulate s.toml --from u0.sigmf-meta u1.sigmf-meta --to out/a", ON_AIR, values=NO_PREAMBLE),
    "receive": Case("receive s.toml --from air.sigmf-meta -o out/x.npz", ON_AIR, values=NO_PREAMBLE),
    "steer": Case(STEER, SEARCH, "training frame estimator simulation link search surface radio", values=NO_PREAMBLE | {"surface.mode": "timed"}),
    "steer by a band": Case(STEER, BAND, "search", {"search.measure": "tones"}),
    "doctor": Case("doctor s.toml --radio b210", GPIO, "channel estimator search radio", {"radio.time_source": "internal"}),
    # These stop where the flowgraph would start. They show what the fake radio and the blocks were told.
    "transmit by radio": Case(f"transmit s.toml --to {USRP}", GPIO, "radio surface link", {"radio.time_source": "internal"}),
    "receive with pins": Case(
        f"receive s.toml --from {USRP} --gpio", GPIO, "radio surface link simulation", {"radio.time_source": "internal"}
    ),
    "receive stepped": Case(
        f"receive s.toml --from {USRP} --surface board:latch", STEPPED, "surface", {"surface.mode": "timed"}
    ),
    "steer on the air": Case(
        f"steer s.toml --from {USRP} --surface board:latch",
        BAND,
        "frame channel simulation search surface radio",
        {"search.measure": "tones", "surface.mode": "timed"},
    ),
}


class Stop(BaseException):
    """Ends a run early, past the command's own handling of errors."""


def write_scenario(keys):
    Path("s.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))


def contents(path):
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return [(name, values.tobytes()) for name, values in arrays.items()]
    return path.read_bytes()


def outcome(case, changes, stop_if_named=False):
    """Return the keys that the run named, and all that it gave; None if it refused."""
    named, printed, status = set(), io.StringIO(), 0

    def hear(message, *_, **__):
        if UNUSED in str(message) or "does not use surface.mode" in str(message):
            named.update(set(changes) & set(re.findall(r"\w+\.\w+", re.sub(r"\(.*?\)", "", str(message)))))
            if named and stop_if_named:
                raise Stop

    SEEN.clear(), fake_uhd.MADE.clear()
    shutil.rmtree("out", ignore_errors=True), Path("out").mkdir()
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings(), contextlib.suppress(Stop):
        warnings.simplefilter("always")
        patch.setattr(dispatch, "say", hear), patch.setattr(warnings, "showwarning", hear)
        if isinstance(case.command, dict):
            try:
                (row,) = irsofdma.sweep("s.toml", {k: [v] for k, v in changes.items()}, workers=1, **case.command)
                SEEN.append([f"{v:.5g}" for k, v in row.items() if isinstance(v, float) and k not in changes])
            except ValueError as error:
                status = 2 if is_refusal(error) else pytest.fail(repr(error))
        else:
            settings = [word for k, v in changes.items() for word in ("--set", f"{k}={json.dumps(v)}")]
            patch.setattr(sys, "stdout", printed)
            status = main([*case.command.split(), *settings])
    files = [contents(path) for path in sorted(Path("out").iterdir())]
    return named, None if status == 2 else (status, printed.getvalue(), files, list(SEEN))


def judge(case):
    """Return the keys that act in this case, and a list of faults."""
    write_scenario(case.base)
    usual, acting, faults = outcome(case, {})[1], set(), []
    assert usual and usual[0] in (0, 1) and outcome(case, {})[1] == usual
    for table in case.tables.split():
        values = {f"{table}.{key}": value for key, value in VALUES[table].items()} | case.values
        unused = {}
        for name, value in values.items():
            if not name.startswith(f"{table}."):
                continue
            named, result = outcome(case, {name: value}, stop_if_named=True)
            if named:
                unused[name] = value
            elif result == usual:
                faults.append(f"{name} is silently ignored")
            elif result:
                acting.add(name)
        if unused and outcome(case, unused)[1] not in (usual, None):
            wrong = [name for name in unused if outcome(case, {name: unused[name]})[1] not in (usual, None)]
            faults += [f"{name} is named as unused, but acts" for name in wrong]
    return acting, faults


def stand_ins(patch):
    """Draw no picture, try only one method in `design`, and start no flowgraph that has a radio."""

    def picture(path, overview, *_):
        frame = overview.frame
        SEEN.append([overview.frames, frame.sample_rate, frame.design.panel, frame.design.fft_len, overview.power.tobytes()])
        SEEN.append(overview.points["level"].tobytes())

    def told(self, *arguments, **named):
        SEEN.append([v for v in (*arguments, *named.values()) if isinstance(v, int | float | str | list)])

    def spy(patch, owner):
        made = owner.__init__
        patch.setattr(owner, "__init__", lambda *a, **k: told(*a, **k) or made(*a, **k))

    def run(graph, *arguments, **named):
        for usrp in fake_uhd.MADE:
            tuned = usrp.calls.pop("set_center_freq")[0]
            SEEN.append([tuned.target_freq, tuned.rf_freq, usrp.channels])
            SEEN.append({name: call for name, call in usrp.calls.items() if "time_" in name or "time" not in name and "pps" not in name and "time_now" not in name and "next" not in name} )
            SEEN[-1].pop("set_time_next_pps", None)
            raise Stop
        return really_run(graph, *arguments, **named)

    from gnuradio.irsofdma.blocks.runtime.running import run as really_run

    host = SimpleNamespace(now=1.8e9)
    host.time = host.monotonic = lambda: host.now
    host.sleep = lambda seconds: setattr(host, "now", host.now + seconds)
    radio = type("Radio", (fake_uhd.Usrp,), {"host": host, "banks": ("FP0", "RXA")})
    fake_uhd.install(patch.setattr, radio)
    patch.setattr("gnuradio.irsofdma.radios.shared_time.time", host)
    patch.setattr("gnuradio.irsofdma.blocks.runtime.running.run", run)
    patch.setattr("gnuradio.irsofdma.studies.overview_picture.save_overview", picture)
    patch.setattr("gnuradio.irsofdma.cli.design.rank_choices", lambda scenario: [])
    patch.setattr("gnuradio.irsofdma.cli.design.try_slots", lambda scenario: [])
    patch.setitem(sys.modules, "board", SimpleNamespace(latch=lambda theta: None))
    return spy


@pytest.fixture(scope="module")
def verdict(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("keys"))
        write_channel_files(), write_scenario(ON_AIR)
        assert main("simulate s.toml --record air -o air.npz".split()) == 0
        assert main("transmit s.toml --frames 3 --to u0 u1".split()) == 0
        spy = stand_ins(patch)

        @cache
        def judged(name):
            if USRP not in CASES[name].command:
                return judge(CASES[name])
            blocks = "timed_gpio beamformer packet_receiver packet_transmitter stepped_estimator power_steerer"
            with pytest.MonkeyPatch.context() as spies:
                for block in (*blocks.split(), "FunctionSurface"):
                    spy(spies, getattr(irsofdma, block))
                return judge(CASES[name])

        yield judged


@pytest.mark.parametrize("name", CASES)
def test_each_key_acts_or_is_refused_or_is_named(verdict, name):
    assert not (faults := verdict(name)[1]), "; ".join(faults)


def test_each_key_acts_somewhere(verdict):
    idle = set(all_keys()).difference(*(verdict(name)[0] for name in CASES))
    assert not idle, ", ".join(sorted(idle))
