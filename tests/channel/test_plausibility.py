"""What every model offers, and the slips of unit that each names."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import GeometricChannel, Impairments, PathChannel, StoredChannels, TdlChannel
from gnuradio.irsofdma.channel.table import MODELS

pytestmark = pytest.mark.filterwarnings("error")
STREET = Path(__file__).parents[2] / "examples" / "sionna" / "street.npz"
DESIGN = irsofdma.TrainingDesign(64, 16, 8, 4, 2, occupied_carriers=np.r_[-26:0, 1:27], power=2)
TAPS = irsofdma.ChannelModel().draw(DESIGN, 3)
WALK = {"velocity": (0, 1.4, 0), "frame_time": 0.01, "coherence_frames": 0}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_offers_what_the_manual_says(name):
    # One cell a sub-surface, since the SNR is that of cells with independent phases.
    arguments = {"stored": {"channels": TAPS}, "paths": {"file": STREET, "panel": (2, 2)}}
    model = MODELS[name](**(arguments | {"geometric": {"panel": (2, 2)}}).get(name, {}))
    channels = model.draw(DESIGN, 300)
    assert channels.shape == (300, 2, 8, 5)
    gain = (np.abs(np.fft.fft(channels, 64, axis=2)[:, :, DESIGN.bins]) ** 2).sum(axis=-1).mean()
    assert 2 * gain / model.noise_var(DESIGN, 20) == pytest.approx(100, rel=0.15)
    emulator = irsofdma.channel_emulator(DESIGN, model, snr_db=20)
    assert emulator.noise_var == model.noise_var(DESIGN, 20)
    second = emulator.channels_at(np.array([irsofdma.FrameFormat(DESIGN).frame_len]))
    assert np.allclose(second[0, 0], channels[1], rtol=1e-4, atol=0)
    if name not in ("paper", "stored"):
        assert model.residual_db(DESIGN).shape == (2,)


def test_models_made_for_several_antennas_offer_the_same():
    placed = GeometricChannel(ap_position=[(40, 0, 9), (40, 1, 9)], panel=(2, 2))
    assert placed.residual_db(DESIGN, num_antennas=2).max() < -20
    channels = placed.draw(DESIGN, 3, num_antennas=2)
    assert np.array_equal(StoredChannels(channels).draw(DESIGN, 3, num_antennas=2), channels)
    for model in (placed, StoredChannels(channels)):
        assert model.noise_var(DESIGN, 10, num_antennas=2) == pytest.approx(0.2, rel=0.2)


def in_db(gains):
    return np.where(gains != 0, 20 * np.log10(np.abs(gains) + 1e-30), 0)


@pytest.mark.parametrize(
    "name, slip, message",
    [
        ("u_gain", in_db, "u_gain .* look like dB"),
        ("d_gain", lambda gains: -in_db(gains) * np.exp(1j * np.angle(gains)), "d_gain .* look like dB"),
        ("g_gain", lambda gains: np.abs(gains) ** 2, "g_gain has no phases"),
        ("g_gain", np.zeros_like, "g_gain is all zero"),
        ("g_dir", np.negative, "4 of 4 links .* g_dir .* lie behind"),
        ("u_dir", np.negative, "8 of 8 links .* u_dir .* lie behind"),
        ("u_dir", lambda directions: directions * 0 + (-1, 0, 0), "8 of 8 links"),
        ("g_delay", lambda delays: delays * 1e3, "g_delay makes the paths"),
        ("u_delay", lambda delays: delays * 1e-9, "u_delay makes the paths"),
        ("u_delay", lambda delays: delays * 1e9, "time of flight in seconds"),
        ("d_delay", lambda delays: delays * 10e6, "time of flight in seconds"),
        ("u_dir", lambda directions: directions * 7, "unit vectors"),
        ("carrier", lambda carrier: carrier / 1e9, "carrier.*hertz"),
    ],
)
def test_a_file_of_paths(tmp_path, name, slip, message):
    arrays = dict(np.load(STREET))
    np.savez(tmp_path / "paths.npz", **arrays | {name: slip(arrays[name])})
    with pytest.raises((UserWarning, ValueError), match=message):
        PathChannel(tmp_path / "paths.npz", panel=(2, 2)).draw(DESIGN, 1)


class Own:
    def draw(self, design, count, num_antennas, seed):
        return in_db(irsofdma.ChannelModel().draw(design, count))


@pytest.mark.parametrize(
    "make, arguments, message",
    [
        (GeometricChannel, {"surface_position": (0, 0, 250)}, "surface_position.* metres"),
        (GeometricChannel, {"user_positions": [(300, 0, 150), (400, 90, 150)]}, "user_positions.* metres"),
        (GeometricChannel, {"room": (800, 600, 300)}, "room.* metres"),
        (GeometricChannel, {"surface_azimuth_deg": -1.57}, "degrees.* give -90"),
        (GeometricChannel, {"phase_error_deg": 0.3}, "not in radians"),
        (GeometricChannel, {"spacing": 0.043}, "in wavelengths"),
        (GeometricChannel, {"spacing": 5.4}, "in wavelengths"),
        (GeometricChannel, {"carrier": 28e6}, "carrier.* hertz"),
        (GeometricChannel, {"sample_rate": 20}, "not in MHz"),
        (GeometricChannel, WALK | {"velocity": (0, 140, 0)}, "metres a second"),
        (GeometricChannel, WALK | {"frame_time": 10}, "14 m a frame"),
        (TdlChannel, {"sample_rate": 30.72}, "not in MHz"),
        (TdlChannel, {"user_profile": [(0, 1), (1e-8, 0.25)]}, "powers are in dB"),
        (StoredChannels, {"channels": in_db(TAPS)}, "look like dB"),
        (StoredChannels, {"channels": TAPS * [[[1]], [[0]]]}, r"user 1 in trial 0 \(3 such"),
        (StoredChannels, {"channels": TAPS * 1e-15}, "32-bit"),
        (Own, {}, "Own.draw .* look like dB"),
        (Impairments, {"phase_noise": 3}, "not in degrees"),
        (Impairments, {"user_delays": (0, 2e-7)}, "not in seconds"),
        (Impairments, {"clock_ppm": 20e-6}, "parts per million"),
    ],
)
def test_a_doubtful_value_is_warned_of(make, arguments, message):
    with pytest.raises(UserWarning, match=message):
        irsofdma.channel_emulator(DESIGN, make(**arguments))


@pytest.mark.parametrize(
    "make, arguments, message",
    [
        (GeometricChannel, {"carrier": 3.5}, "carrier.*hertz"),
        (GeometricChannel, {"carrier": 3500}, "carrier.*hertz"),
        (GeometricChannel, {"ground_reflection": -10}, "ground_reflection"),
        (GeometricChannel, {"direct_blockage_db": -20}, "direct_blockage_db"),
        (TdlChannel, {"delay_spread": 30}, "delay_spread.*seconds"),
        (TdlChannel, {"user_profile": [(0, 0), (12, -8)]}, "seconds of user_profile"),
        (irsofdma.ChannelModel, {"reference_loss_db": 30}, "reference_loss_db"),
    ],
)
def test_an_impossible_value_is_refused(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)


def test_usual_values_pass_in_silence():
    for arguments in (WALK, {"room": (8, 6, 3)}, {"surface_azimuth_deg": 3}, {"ap_position": (900, 0, 120)}):
        assert GeometricChannel(panel=(2, 2), **arguments).draw(DESIGN, 1).any()


def test_a_frequency_in_gigahertz_is_named_by_its_own_key():
    with pytest.raises(UserWarning, match=r"radio\.frequency=5\.5 is implausible"):
        irsofdma.load_scenario("walk", {"radio.frequency": 5.5})
