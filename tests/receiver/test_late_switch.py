"""A surface that switches late spoils single frames; a surface that does not fit the model spoils none."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import Status
from gnuradio.irsofdma.frame.reports import join_arrays
from gnuradio.irsofdma.receiver.timed import TimedReceiver

import air

B210 = irsofdma.load_scenario("b210").changed({"frame.settle_symbols": 0}).frame
TIMED = irsofdma.load_scenario("radio-timed").frame
SEUCE = irsofdma.load_scenario("radio-timed").changed({"training.scheme": "seuce"}).frame


def draw(frame, rng, taps=3):
    return air.draw(rng, frame.design.num_users, frame.design.num_subsurfaces, taps)


def one_frame(frame, channels, rng, snr_db=35, stall=None, coupling=0.0):
    """During `stall`, a slice of the switches, the surface keeps the reflection that it had."""
    samples, theta, starts = air.waveform(frame)
    if stall:
        theta[stall] = theta[stall.start - 1]
    theta = theta + coupling * theta * np.roll(theta, 1, axis=1)
    return air.transmit(samples, theta, starts, channels, 1, rng, snr_db=snr_db, power=frame.design.power)


def received(frame, frames, method="ls", pieces=1, antennas=1):
    samples = np.tile(np.concatenate(frames).astype(np.complex64), (antennas, 1))
    receiver = TimedReceiver(frame, irsofdma.Estimator(frame.design, method, num_antennas=antennas), None)
    reports = [report for part in np.array_split(samples, pieces, axis=1) for report in receiver.push(part)]
    return join_arrays([report.arrays() for report in reports + receiver.flush()])


@pytest.mark.parametrize(
    ("frame", "method", "pieces", "antennas"),
    [(B210, "ls", 1, 1), (B210, "ls", 37, 2), (B210, "mmse", 1, 1), (TIMED, "ls", 5, 1), (SEUCE, "ls", 1, 1)],
)
def test_late_frames_are_damaged_and_the_others_right(frame, method, pieces, antennas):
    rng = np.random.default_rng(0)
    channels = draw(frame, rng)
    stalls = {2: slice(1, 4), 5: slice(2, 4), 6: slice(2, 4), 11: slice(6, 9), 14: slice(1, 3)}
    frames = [one_frame(frame, channels, rng, 40, stalls.get(number)) for number in range(18)]
    report = received(frame, frames, method, pieces, antennas)
    late = np.isin(np.arange(18), list(stalls))
    np.testing.assert_array_equal(report["status"], np.where(late, Status.DAMAGED, Status.OK))
    np.testing.assert_array_equal(report["valid"], ~late)
    assert np.isnan(report["channels"][late]).all()
    assert air.decibels(air.nmse(report["channels"][~late], channels)) < -20


def test_a_late_frame_is_found_on_a_channel_that_is_new_in_every_frame():
    rng = np.random.default_rng(1)
    frames = [one_frame(TIMED, draw(TIMED, rng), rng, 40, slice(1, 4) if n == 8 else None) for n in range(12)]
    assert np.flatnonzero(~received(TIMED, frames)["valid"]).tolist() == [8]


@pytest.mark.parametrize("frame", [B210, TIMED])
def test_a_sudden_fall_of_the_snr_is_no_fault(frame):
    rng = np.random.default_rng(2)
    channels = draw(frame, rng)
    report = received(
        frame, [one_frame(frame, channels, rng, snr) for snr in [50] * 8 + [20, 50, 25, 30] * 5]
    )
    assert report["prediction_error_db"][8].min() > -10
    assert report["valid"].tolist() == [True] * 28


@pytest.mark.parametrize("coherence", [1, 10])
@pytest.mark.parametrize("coupling", [0.15, 0.4])
def test_a_lasting_error_is_reported_and_not_flagged(coupling, coherence):
    rng = np.random.default_rng(3)
    rooms = [draw(B210, rng) for _ in range(60 // coherence)]
    frames = [one_frame(B210, room, rng, 45, coupling=coupling) for room in rooms for _ in range(coherence)]
    report = received(B210, frames)
    assert np.median(report["prediction_error_db"]) > -16
    assert report["valid"].tolist() == [True] * 60


def test_a_fault_that_sets_in_and_stays_costs_at_most_eight_frames():
    rng = np.random.default_rng(4)
    channels = draw(B210, rng)
    frames = [one_frame(B210, channels, rng, 45, coupling=0.4 * (number >= 20)) for number in range(40)]
    flagged = np.flatnonzero(~received(B210, frames)["valid"])
    assert flagged[0] == 20
    assert flagged[-1] < 28


def test_a_frame_without_held_out_slots_is_not_judged():
    frame = irsofdma.load_scenario("radio-timed").changed({"frame.holdout_slots": 0}).frame
    rng = np.random.default_rng(5)
    assert received(frame, [one_frame(frame, draw(frame, rng), rng) for _ in range(3)])["valid"].all()


def test_an_absent_user_does_not_hide_a_late_frame():
    rng = np.random.default_rng(6)
    channels = draw(TIMED, rng) * np.reshape([1, 0, 1, 1], (-1, 1, 1))
    frames = [one_frame(TIMED, channels, rng, 40, slice(1, 4) if n == 5 else None) for n in range(8)]
    report = received(TIMED, frames)
    assert not report["present"][:, 1].any()
    assert np.flatnonzero(~report["valid"]).tolist() == [5]
