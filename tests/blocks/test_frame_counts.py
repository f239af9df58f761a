"""Every frame is reported or counted, and keeps its number in a replay."""

import json
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.files.frame_runs import FrameStarts, RunLog
from gnuradio.irsofdma.frame.reports import join_arrays

import air

pytestmark = pytest.mark.filterwarnings("ignore:.*cut off")
RADIO = irsofdma.load_scenario("radio-timed")
FRAME, LENGTH, RATE = RADIO.frame, RADIO.frame.frame_len, 20_000_000


def arriving(count, seed=0, **channel):
    rng = np.random.default_rng(seed)
    return air.transmit(*air.waveform(FRAME), air.draw(rng, 4, 15), count, rng, **channel).astype(
        np.complex64
    )


def tag(offset, key, value):
    return gr.python_to_tag((int(offset), pmt.intern(key), value, pmt.PMT_F))


def time_tag(samples):
    whole, rest = divmod(int(samples), RATE)
    return tag(0, "rx_time", pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(rest / RATE)))


def recorded_runs(path, runs, frame=FRAME):
    """Run one flowgraph once for each (samples, tags), and return its estimator and the frames' numbers."""
    graph, source, sink = gr.top_block(), blocks.vector_source_c([]), irsofdma.estimate_sink()
    estimator = irsofdma.channel_estimator(frame)
    graph.connect(source, irsofdma.sigmf_recorder(frame, path), estimator)
    graph.msg_connect(estimator, "estimates", sink, "estimates")
    for samples, tags in runs:
        source.set_data(samples, tags)
        irsofdma.run(graph)
    return estimator, sink.data()["frame"].tolist()


def replays(path):
    """Return the numbers that `estimate` and `receive` give."""
    meta, output = f"{path}.sigmf-meta", f"{path}.npz"
    assert main(["receive", meta, "--from", meta, "-o", output]) == 0
    estimated = join_arrays(list(irsofdma.estimate_recording(meta, meta)))
    return [estimated["frame"].tolist(), np.load(output)["frame"].tolist()]


@pytest.mark.parametrize("seed", range(3))
def test_the_radios_time_counts_the_frames_between_runs_and_numbers_the_replay(tmp_path, seed):
    """Each run begins 0.3 frames later on the grid, as a drifting clock has it after long."""
    rng, runs, wanted = np.random.default_rng(seed), [], []
    number = int(rng.integers(10**9))
    for run in range(4):
        count, lead = int(rng.integers(2, 6)), int(rng.integers(100, 3000))
        begun = (number * 10 + 3 * run) * LENGTH // 10 - lead
        runs.append((arriving(count, run, lead=lead), [time_tag(begun)]))
        wanted += range(number, number + count)
        number += count + int(rng.integers(2, 500))
    estimator, numbers = recorded_runs(tmp_path / "r", runs)
    assert numbers == wanted
    assert estimator.summary.frames + estimator.lost_frames == wanted[-1] - wanted[0] + 1
    assert replays(tmp_path / "r") == [wanted] * 2


@pytest.mark.parametrize("preamble", [True, False])
def test_tags_count_the_frames_between_runs_and_number_the_replay(tmp_path, preamble):
    frame = FRAME if preamble else irsofdma.FrameFormat(FRAME.design)
    rng, wanted = np.random.default_rng(0), [70, 71, 72, 80, 81, 200, 201, 202, 203, 204]
    samples = air.transmit(*air.waveform(frame), air.draw(rng, 4, 15), 5, rng)
    runs = [
        (
            samples,
            [tag(index * frame.frame_len, "irs_frame", pmt.from_uint64(n)) for index, n in enumerate(part)],
        )
        for part in (wanted[:5], wanted[5:])
    ]
    estimator, numbers = recorded_runs(tmp_path / "r", runs, frame)
    assert (numbers, estimator.lost_frames) == (wanted, 125)
    assert replays(tmp_path / "r") == [wanted] * 2


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("radio-stepped", {"simulation.frames": 2, "frame.sample_rate": 2e6}),
        ("radio-timed", {"simulation.frames": 60, "impairments.clock_ppm": -150}),
        ("radio-timed", {"impairments.lost_samples": [[900, 6000], [20_000, 9000]], "simulation.frames": 20}),
    ],
)
@pytest.mark.parametrize("marked", [True, False])
def test_a_simulation_and_its_replay_agree(tmp_path, preset, changes, marked):
    scenario = irsofdma.load_scenario(preset, {**changes, "impairments.mark_losses": marked})
    irsofdma.simulate(scenario, tmp_path / "live.npz", record=tmp_path / "r")
    live = np.load(tmp_path / "live.npz")
    again = join_arrays(list(irsofdma.estimate_recording(scenario, tmp_path / "r")))
    for key in ("frame", "status"):
        assert again[key].tolist() == live[key].tolist()


@pytest.mark.parametrize("seed", range(5))
def test_runs_give_every_start_back_within_their_slack(seed):
    rng, log = np.random.default_rng(seed), RunLog(1000, 10)
    places = np.cumsum(rng.choice([1000, 1001, 997, 4321], 300, p=[0.6, 0.3, 0.08, 0.02]))
    numbers, kept = np.cumsum(rng.choice([1, 5], 300, p=[0.98, 0.02])), rng.integers(100, 300)
    for start in zip(places.tolist(), numbers.tolist(), strict=True):
        log.add(*start)
    log.rewind(int(places[kept]))
    starts = FrameStarts(log.runs, [], 1000, Fraction(1))
    given = np.array([start for _ in range(100) for start in starts.among_next(7777)])
    assert given[:, 1].tolist() == numbers[:kept].tolist() and len(log.runs) < 40
    assert np.abs(given[:, 0] - places[:kept]).max() <= 10


@pytest.mark.parametrize("command", [["estimate"], ["receive", "--from"]])
@pytest.mark.parametrize("snr_db", [20, 45])
@pytest.mark.parametrize(
    ("hidden", "silent", "lost", "suspected"),
    [
        (slice(0), False, 0, False),
        (slice(9, 16), False, 7, False),
        (slice(6, 30), False, 0, True),
        (slice(0, 20), False, 0, True),
        (slice(6, 30), True, 0, False),
    ],
)
def test_the_commands_say_when_frames_were_probably_missed(
    capfd, tmp_path, command, snr_db, hidden, silent, lost, suspected
):
    frames, rng = arriving(30, snr_db=snr_db, dc=0.3).reshape(30, -1), np.random.default_rng(1)
    gone = frames[hidden, : LENGTH if silent else 480]  # the whole frame, or its preamble
    gone[:] = 0.3 + rng.normal(size=(*gone.shape, 2)) @ [1, 1j] * np.sqrt(
        FRAME.design.power / 10 ** (snr_db / 10) / 2
    )
    frames.tofile(path := tmp_path / "x.cf32")
    assert main([command[0], "radio-timed", *command[1:], str(path), "--json"]) == 0
    printed, said = capfd.readouterr()
    assert (json.loads(printed)["lost_frames"], "went by unseen" in said) == (lost, lost > 0)
    assert ("probably missed" in said) == suspected


def test_frames_after_the_last_wanted_one_were_not_missed(capfd, tmp_path):
    arriving(200).tofile(path := tmp_path / "x.cf32")
    assert main(["receive", "radio-timed", "--from", str(path), "--frames", "5"]) == 0
    assert "missed" not in capfd.readouterr().err


@pytest.mark.parametrize("entry", [[[1, 2]], [[0, -1, 3]], "all"])
def test_damaged_frame_numbers_are_refused(capfd, tmp_path, entry):
    recorded_runs(tmp_path / "r", [(arriving(2), [])])
    meta = tmp_path / "r.sigmf-meta"
    fields = json.loads(meta.read_text())
    fields["global"]["irsofdma:frames"] = entry
    meta.write_text(json.dumps(fields))
    assert main(["estimate", str(meta)]) == 2
    assert "irsofdma:frames" in capfd.readouterr().err
