"""Frames with random faults through the radio receivers, and how often a wrong one passes for good.

The channel here is written apart from the emulator. Each stream is received twice with the same noise: once
as it is, and once with a fault in every third frame. A frame is *silently wrong* if it is valid, and some
user's error is 6 dB above both its stated error and that user's error in the clean frame.
"""

import warnings
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
from gnuradio import irsofdma
from gnuradio.irsofdma.frame.reports import join_arrays
from gnuradio.irsofdma.receiver.stepped import SteppedReceiver, Window, window_len
from gnuradio.irsofdma.receiver.timed import TimedReceiver

import air
from fault_kinds import KINDS, Passage, delayed, turning

METHODS = {"siuce": ("ls", "mmse", "joint", "track", "sparse"), "seuce": ("ls", "mmse", "joint", "track")}
MARGIN = 640  # samples around a timed frame


@cache
def frame_of(scheme, guard_band, changes=()):
    users = {"training.scheme": scheme, "training.num_users": 4 if scheme == "siuce" else 8}
    grid = {"training.panel": [3, 5]} | ({} if guard_band else {"training.occupied_carriers": "-32..31"})
    return irsofdma.load_scenario("radio-timed").changed(users | grid | dict(changes)).frame


@dataclass
class Stream:
    """Frames of one set-up, as (frames, antennas, n) samples with and without the faults."""

    frame: irsofdma.FrameFormat
    stepped: bool
    clean: list = field(default_factory=list)
    faulty: list = field(default_factory=list)
    truth: list = field(default_factory=list)
    kinds: list = field(default_factory=list)
    muted: list = field(default_factory=list)


def _passage(frame, stepped, antennas, rng, delays):
    """Return a frame as the users send it. Timed users have the presets' offsets and clock."""
    samples, theta, switches = air.waveform(frame)
    samples = np.array([delayed(own, delay) for own, delay in zip(samples, delays, strict=True)])
    if stepped:
        stride, theta = 3 * frame.frame_len, frame.hold_reflections.copy()
        sent, switches = np.tile(samples, 3 * len(theta)), stride * np.arange(len(theta))
        return Passage(rng, sent, theta, switches, 0, sent.shape[1], stride, antennas)
    sent = np.pad(samples, [(0, 0), (MARGIN, MARGIN)])
    count, offsets = sent.shape[1], rng.uniform(-0.03, 0.03, len(sent))
    sent += (delayed(sent, -0.01) - delayed(sent, 0.01)) / 0.02 * 20e-6 * (np.arange(count) - count / 2)
    sent *= [turning(count, offset) for offset in offsets]
    last, switches = MARGIN + frame.training_len, np.append(0, switches[1:] + MARGIN)
    common = turning(count, rng.uniform(-0.3, 0.3))
    return Passage(
        rng, sent, theta.copy(), switches, MARGIN, last, frame.symbol_len, antennas, [common.__mul__]
    )


def _arrived(passage, channels, noise):
    """Return (antennas, n) samples, from (antennas, K, taps, M + 1) channels."""
    taps, samples = channels.shape[2], noise.copy()
    sent, ends = np.pad(passage.sent, [(0, 0), (taps, 0)]), np.append(passage.switches[1:], noise.shape[1])
    for theta, first, end in zip(passage.theta, passage.switches, np.minimum(ends, ends[-1]), strict=True):
        for tap, gains in enumerate(np.moveaxis(channels @ np.append(1, theta), -1, 0)):
            samples[:, first:end] += gains @ sent[:, taps - tap + first : taps - tap + end]
    for step in passage.at_receiver:
        samples = step(samples)
    return (samples + 0.02 - 0.01j).astype(np.complex64)


def draw_stream(rng, scheme, stepped, frames, kinds=KINDS, changes=()):
    """The link to the access point lasts, and the users' own are new in every frame."""
    # With every carrier in use, SeUCE's user 0 would have no tone to spare, and the receiver warns of that.
    frame = frame_of(scheme, bool(rng.random() < 0.85) or scheme == "seuce", changes)
    stream, users, antennas = Stream(frame, stepped), frame.design.num_users, int(rng.choice([1, 1, 2]))
    lasting = np.array([air.draw(rng, users, 15) for _ in range(antennas)])
    deviation = np.sqrt(frame.design.power / 10 ** rng.uniform(2, 5))
    for number in range(frames):
        channels = lasting * np.exp(2j * np.pi * rng.random((users, 1, 16)))
        channels[..., 0] = [air.draw(rng, users, 1)[..., 0] for _ in range(antennas)]
        passage = _passage(frame, stepped, antennas, rng, rng.uniform(0, 1.5, users))
        noise = deviation * passage.gaussian(antennas, passage.sent.shape[1])
        stream.clean.append(_arrived(passage, channels, noise))
        kind = kinds[rng.integers(len(kinds))] if number % 3 == 2 else None
        if kind:
            kind(passage := replace(passage, sent=passage.sent.copy()))
        stream.faulty.append(_arrived(passage, channels, noise) if kind else stream.clean[-1])
        stream.truth.append(channels)
        stream.kinds.append(kind and kind.__name__)
        stream.muted.append(np.isin(np.arange(antennas), passage.muted))
    return stream


def _reports(stream, pieces, method):
    frame, length = stream.frame, pieces[0].shape[1]
    estimator = irsofdma.Estimator(frame.design, method, num_antennas=len(pieces[0]))
    if not stream.stepped:
        receiver = TimedReceiver(frame, estimator, None)
        return receiver.push(np.hstack(pieces)) + receiver.flush()
    steps, state = len(frame.holds), {"sweep": -1}

    def next_window(step, _):
        state["sweep"] += not step
        first = state["sweep"] * length + step * length // steps + 700
        return Window(step, first, window_len(frame, 1), True) if state["sweep"] < len(pieces) else None

    return list(SteppedReceiver(frame, estimator, None, next_window).push(np.hstack(pieces)))


def _errors(stream, pieces, method):
    """Return each frame's (antennas, K) actual and stated relative errors; NaN unless it is valid."""
    design, truth = stream.frame.design, np.array(stream.truth)
    actual, stated = np.full((2, *truth.shape[:3]), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        report = join_arrays([report.arrays() for report in _reports(stream, pieces, method)])
    if report and (valid := report["valid"]).any():
        rows = report["frame_start"][valid] // pieces[0].shape[1]
        channels = report["channels"][valid].reshape(len(rows), -1, *design.channel_shape)
        carriers = np.fft.fftfreq(64, 1 / 64)[design.bins]
        power = (np.abs(np.fft.fft(channels, 64, axis=-2)[..., design.bins, :]) ** 2).sum(-1).mean(-1)
        with np.errstate(all="ignore"):  # a user who is taken for absent is wholly wrong
            actual[rows] = np.nan_to_num(air.nmse(channels, truth[rows], carriers), nan=1)
            stated[rows] = np.nan_to_num(
                report["response_variance"][valid].reshape(power.shape) / power, posinf=0
            )
    return actual, stated


@dataclass
class Tally:
    """`hit`, `refused` and `wrong` count frames by the kind of fault. The rest concerns clean frames."""

    hit: Counter = field(default_factory=Counter)
    refused: Counter = field(default_factory=Counter)
    wrong: Counter = field(default_factory=Counter)
    clean: int = 0
    clean_refused: int = 0
    ratios: list = field(default_factory=list)

    def add(self, stream, method):
        clean, clean_stated = _errors(stream, stream.clean, method)
        actual, stated = _errors(stream, stream.faulty, method)
        valid, kinds = ~np.isnan(clean[:, 0, 0]), np.array(stream.kinds, object)
        self.clean, self.clean_refused = self.clean + len(valid), self.clean_refused + int((~valid).sum())
        self.ratios.append(clean[valid].sum() / clean_stated[valid].sum())
        wrong = (actual > 4 * stated) & (actual > 4 * clean) & ~np.array(stream.muted)[..., None]
        hit = kinds.astype(bool)
        self.hit.update(kinds[hit])
        self.refused.update(kinds[hit & np.isnan(actual[:, 0, 0])])
        self.wrong.update(kinds[hit & wrong.any(axis=(1, 2))])

    @property
    def wrong_share(self):
        return self.wrong.total() / self.hit.total()

    @property
    def actual_over_stated_db(self):
        return float(10 * np.log10(np.mean(self.ratios)))


def streams(scheme, stepped, count, frames, seed=0, **options):
    rng = np.random.default_rng([seed, stepped])
    return (draw_stream(rng, scheme, stepped, frames, **options) for _ in range(count))
