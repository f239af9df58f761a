"""Samples as other radios and stock blocks deliver them."""

import warnings
from itertools import product

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, gr, irsofdma
from gnuradio.irsofdma import Status
from gnuradio.irsofdma.frame.reports import join_arrays
from gnuradio.irsofdma.receiver.diagnosis import Diagnosis
from gnuradio.irsofdma.receiver.placement import PlacementCheck
from gnuradio.irsofdma.receiver.timed import TimedReceiver
from gnuradio.irsofdma.sync.preamble_detector import FrameSearch
from scipy.signal import resample_poly

import air

PRESET = irsofdma.load_scenario("radio-timed")
FRAME = PRESET.frame


def capture(seed=0, frames=5, **settings):
    rng = np.random.default_rng(seed)
    channels = air.draw(rng, 4, 15)
    settings = {"lead": 777, "delays": rng.uniform(0, 1.5, 4), "power": FRAME.design.power, **settings}
    return air.transmit(*air.waveform(FRAME), channels, frames, rng, **settings), channels


def received(samples):
    receiver = TimedReceiver(FRAME, irsofdma.Estimator(FRAME.design), None)
    reports = receiver.push(samples[None].astype(np.complex64)) + receiver.flush()
    return join_arrays([report.arrays() for report in reports])


def converted(samples, bits, rms, scale, dc=0):
    """Return what a converter gives, with `rms` and `dc` in shares of its limit, and the share that clips."""
    parts, limit = samples.view(float), 2 ** (bits - 1)
    codes = np.clip(
        np.rint((parts * (rms / parts.std()) + dc * (np.arange(len(parts)) % 2)) * limit), -limit, limit - 1
    )
    return (codes * scale).view(complex), np.isin(codes, (-limit, limit - 1)).reshape(-1, 2).any(
        axis=1
    ).mean()


@pytest.mark.parametrize("bits", [8, 10, 12, 14, 16])
@pytest.mark.parametrize("scale", ["high bits", 1 / 32768, 1 / 32767, 1.0])
@pytest.mark.parametrize(("rms", "dc"), [(0.6, 0), (0.2, 0.75), (0.15, 0)])
def test_clipping_is_seen_for_any_converter(bits, scale, rms, dc):
    samples, share = converted(
        capture()[0], bits, rms, 2.0 ** (1 - bits) if scale == "high bits" else scale, dc
    )
    report = received(samples)
    assert report["status"].tolist() == [Status.CLIPPED if share else Status.OK] * 5
    assert report["clipping"].mean() == pytest.approx(share, rel=0.3)


@pytest.mark.parametrize("steps", [2, 5, 20, 1000])
@pytest.mark.parametrize("snr_db", [np.inf, 45])
def test_rounding_counts_as_noise_and_not_as_clipping(steps, snr_db):
    samples, _ = capture(snr_db=snr_db, offsets=0.2, delays=0)
    step = samples.view(float).std() / steps
    report = received(np.rint(samples.view(float) / step).view(complex) / 32768)
    assert report["valid"].all() and report["clipping"].max() < 2e-3
    noise = 1 / 6 + FRAME.design.power / 10 ** (snr_db / 10) / step**2
    assert report["noise_var"].mean() * 32768**2 == pytest.approx(noise, rel=0.5)
    assert np.isfinite(report["snr_db"]).all() and (report["error_variance"] > 0).all()


def test_without_any_noise_no_frame_claims_an_infinite_snr():
    report = received(np.pad(np.tile(sum(FRAME.samples(user) for user in range(4)), 3), 300))
    assert report["valid"].all()
    assert np.isfinite(report["snr_db"]).all() and (report["error_variance"] > 0).all()


@pytest.mark.parametrize("seed", range(24))
def test_free_running_radios_are_followed_to_twenty_ppm(seed):
    """At 5.8 GHz and 2 MS/s that is 3.7 subcarriers. The sample clock is off by as much."""
    offset = np.linspace(-5, 5, 24)[seed]
    samples, channels = capture(
        seed, offsets=offset, ppm=-20 * np.sign(offset), dc=0.1, snr_db=(35, 25)[seed % 2]
    )
    report = received(samples)
    assert report["valid"].tolist() == [True] * 5
    np.testing.assert_allclose(report["frequency_offset"], offset, atol=0.005)
    assert air.decibels(air.nmse(report["channels"], channels)) < (-23, -14)[seed % 2]


@pytest.mark.parametrize("seed", [23, 34, 46, 66, 88])
def test_an_offset_is_found_where_the_channel_fades_at_the_edge_of_the_band(seed):
    offset = np.random.default_rng(seed).uniform(-5.5, 5.5)
    report = received(capture(seed + 50, frames=2, offsets=offset, snr_db=(25, 35)[seed % 2])[0])
    assert report["valid"].tolist() == [True] * 2
    np.testing.assert_allclose(report["frequency_offset"], offset, atol=0.02)


def test_noise_in_the_prefixes_is_not_taken_for_an_offset():
    report = received(capture(84, frames=3, offsets=0.2, snr_db=18)[0])
    np.testing.assert_allclose(report["frequency_offset"], 0.2, atol=0.05)


def test_a_spur_beside_the_band_is_not_taken_for_an_offset():
    samples, _ = capture(offsets=0.1)
    report = received(
        samples + 0.3 * samples.std() * np.exp(2j * np.pi * 28.1 / 64 * np.arange(len(samples)))
    )
    np.testing.assert_allclose(report["frequency_offset"], 0.1, atol=0.01)


@pytest.mark.parametrize("offset", [9, -14, 22])
def test_an_offset_past_the_limit_is_named(offset):
    samples = capture(offsets=offset, snr_db=np.inf)[0]
    # A radio's filter removes what the offset moves out of the sampled band.
    carriers = (np.fft.fftfreq(len(samples), 1 / 64) - offset + 32) % 64 - 32 + offset
    samples = np.fft.ifft(np.fft.fft(samples) * (np.abs(carriers) < 31))
    samples += 0.02 * samples.std() * (np.random.default_rng(0).normal(size=(len(samples), 2)) @ [1, 1j])
    with pytest.warns(UserWarning, match=f"frequency offset of about [{'+-'[offset < 0]}]"):
        assert not np.any(received(samples).get("valid", False))


@pytest.mark.parametrize("offset", [0, 0.3, -3.1])
@pytest.mark.parametrize("swap", [np.conj, lambda x: x.imag + 1j * x.real])
def test_swapped_i_and_q_are_named(swap, offset):
    with pytest.warns(UserWarning, match="I and Q are swapped"):
        assert not np.any(received(swap(capture(offsets=offset)[0])).get("valid", False))


def through(frame, between, frames=30, **channel):
    graph, emulator = gr.top_block(), irsofdma.channel_emulator(frame, **channel)
    estimator = getattr(irsofdma, f"{frame.design.scheme}_estimator")(frame)
    sink, meter = irsofdma.estimate_sink(), irsofdma.error_meter(False, frame)
    for user in range(frame.design.num_users):
        extra = [irsofdma.reflection_scheduler(frame)] * (user == 0)
        graph.connect(irsofdma.pilot_inserter(frame, user, frames), *extra, (emulator, user))
    graph.connect(emulator, *between, estimator)
    graph.msg_connect(estimator, "estimates", sink, "estimates")
    graph.msg_connect(estimator, "estimates", meter, "estimates")
    graph.msg_connect(emulator, "truth", meter, "truth")
    irsofdma.run(graph)
    return sink.data(), meter


def delay(samples):
    """A filter, which unlike the Delay block leaves the tags where they were."""
    return filter.fir_filter_ccf(1, [0.0] * samples + [1.0])


@pytest.mark.parametrize(
    "between",
    [
        lambda: [delay(2000)],
        lambda: [filter.dc_blocker_cc(512, True)],
        lambda: [filter.fir_filter_ccf(1, filter.firdes.low_pass(1, 1, 0.47, 0.01))],
        lambda: [
            filter.rational_resampler_ccc(2, 1, [], 0.45),
            filter.rational_resampler_ccc(1, 2, [], 0.45),
        ],
    ],
)
def test_behind_stock_filters_each_radio_frame_comes_once_under_its_number(between):
    data, meter = through(FRAME, between(), channel=PRESET.channel, snr_db=35, impairments=PRESET.impairments)
    assert data["frame"].tolist() == list(range(30))
    assert data["valid"][:29].all()
    assert meter.nmse_db < -21


def test_a_stale_rate_behind_a_resampler_is_warned_of_and_losses_still_count():
    samples, _ = capture(frames=6)
    samples, at = resample_poly(samples, 2, 1), 2 * (777 + 2 * FRAME.frame_len + 500)
    lost = 4 * FRAME.frame_len

    def tags(offset, taken):
        values = {
            "rx_time": pmt.make_tuple(pmt.from_uint64(0), pmt.from_double(taken / 40e6)),
            "rx_rate": pmt.from_double(40e6),
        }
        return [
            gr.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F)) for key, value in values.items()
        ]

    marks = tags(0, 0) + tags(3001, 3001) + tags(at, at + lost)  # the second is a retuning, and loses nothing
    source = blocks.vector_source_c(
        np.pad(np.delete(samples, slice(at, at + lost)), (0, 999)), False, 1, marks
    )
    graph, estimator, sink = gr.top_block(), irsofdma.siuce_estimator(FRAME), irsofdma.estimate_sink()
    graph.connect(source, filter.rational_resampler_ccc(1, 2, [], 0.45), estimator)
    graph.msg_connect(estimator, "estimates", sink, "estimates")
    with pytest.warns(UserWarning, match="rx_rate says a sample rate of 4e"):
        irsofdma.run(graph)
    data = sink.data()
    assert (data["frame"].tolist(), data["status"].tolist()) == ([0, 1, 2, 5], [0, 0, Status.LOST_SAMPLES, 0])


PLAIN = [
    irsofdma.TrainingDesign(),
    irsofdma.TrainingDesign(num_users=10),
    irsofdma.TrainingDesign(num_users=2),
    irsofdma.TrainingDesign(64, 16, 8, 15, 4),
    irsofdma.TrainingDesign(64, 16, 8, 15, 4, occupied_carriers=air.CARRIERS, pilot_phases="low_peak"),
]


# Under the fourth design's pilots, 3 taps that come 5 samples late are simply another channel within its 8.
@pytest.mark.parametrize(
    ("design", "late"), [*zip(PLAIN, [5, 5, 5, 7, 5], strict=True), *product(PLAIN, [9, 62])]
)
def test_without_a_preamble_a_delayed_stream_is_not_valid(design, late):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data, _ = through(irsofdma.FrameFormat(design), [delay(late)], snr_db=25)
    assert (data["status"][3:] == Status.MISFIT).all()


@pytest.mark.parametrize("design", PLAIN)
@pytest.mark.parametrize(
    "options",
    [
        {"snr_db": 0},
        {"snr_db": np.inf},
        {
            "snr_db": 40,
            "impairments": irsofdma.Impairments(0.02, phase_noise=0.05, surface_latency=4, dc_offset=1e-5),
        },
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not fit")
def test_a_stream_that_is_in_place_stays_valid(design, options):
    assert through(irsofdma.FrameFormat(design), [], **options)[0]["valid"].all()


@pytest.mark.parametrize("slots", [8, 16, 17, 32, 64])
def test_a_panel_with_few_slots_is_placed_without_a_preamble(slots):
    frame = irsofdma.FrameFormat(irsofdma.TrainingDesign(32, 12, 2, 256, 2, panel=(16, 16), num_slots=slots))
    check = PlacementCheck(frame)
    sent = np.tile(frame.samples(0) + frame.samples(1), 5)
    starts = np.arange(4) * frame.frame_len
    assert not check(sent, starts).any()
    check.restart()
    assert check(sent, starts + 20)[-1]


def test_a_lone_users_low_peak_pilots_are_not_taken_for_swapped_i_and_q():
    """They are the preamble's mirror image, and the surface can give them the preamble's signs too."""
    signs = np.tile([1, 1, -1, 1, 1, 0, 0], 4)
    design = irsofdma.TrainingDesign(64, 16, 8, 1, 1, pattern=signs[:, None], pilot_phases="low_peak")
    frame = irsofdma.FrameFormat(design, preamble=True, reference_every=100)
    first = frame.hold_starts[0] * frame.symbol_len
    samples = frame.samples(0)
    samples[first : frame.training_len] *= np.repeat(frame.hold_reflections[:, 0], frame.symbol_len)
    search = FrameSearch(frame, 1)
    search.buffer.append([samples])
    assert len(search.take(0, len(samples))) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Diagnosis(frame).note(search, any_valid=False, at_end=True)
