"""The predicted loss of each rate, against our own decoder; and the choice among the rates."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.blocks.runtime.constellations import packet_formats
from gnuradio.irsofdma.payload.rate_control import RateControl
from gnuradio.irsofdma.steering.policy import fixed_plan

FRAME = irsofdma.FrameFormat(irsofdma.TrainingDesign(32, 6, 4, num_subsurfaces=3, num_users=4), 60)
LADDER, PLAN = packet_formats(FRAME, "auto", "none"), fixed_plan(FRAME)


@pytest.mark.parametrize("tilt_db", [0, 10])
def test_every_rate_fails_within_about_a_decibel_of_where_it_is_predicted_to(tilt_db):
    rng, levels = np.random.default_rng(0), np.arange(-5, 40, 0.05)
    tones = np.linspace(-tilt_db / 2, tilt_db / 2, 8)
    thresholds = levels[(LADDER.losses(0, levels[:, None] + tones) < 0.3).argmax(axis=1)]
    assert len(thresholds) == 30
    for name, packets, threshold in zip(LADDER.names, LADDER.formats, thresholds, strict=True):
        sent, lost = packets.encode(0, 0, b"data"), []
        for offset in (-1.3, 1.3):
            snrs = 10 ** ((threshold + offset + tones) / 10)
            values = sent + rng.normal(size=(100, *sent.shape, 2)) @ [1, 1j] / np.sqrt(2 * snrs)
            decoded = packets.decode(0, values, np.tile(snrs, (100, 1, 1)))
            lost.append(np.mean([data != b"data" for _, data, _ in decoded]))
        assert lost[0] > 0.3 > lost[1], name


def test_the_code_is_the_lowest_code_rate_and_a_short_payload_drops_rates():
    def codes(code):
        return {name.split()[1] for name in packet_formats(FRAME, "auto", code).names}

    assert codes("none") == codes("1/2") == {"1/2", "2/3", "3/4", "5/6", "uncoded"}
    assert codes("3/4") == {"3/4", "5/6", "uncoded"}
    short = packet_formats(irsofdma.FrameFormat(FRAME.design, 2), "auto", "none")
    assert short.names[0] == "256qam 2/3"  # 85 bits, less 6 closing zeros; a packet needs 72
    with pytest.raises(ValueError, match="payload_symbols=1 leaves a user 64 bits"):
        packet_formats(irsofdma.FrameFormat(FRAME.design, 1), "auto", "none")


def chosen(snrs_db, error=0.0, sends_file=False, antennas=1, noise=1 / 8):
    """Return the bytes in user 0's packet after each frame of a flat channel, whose tones have these SNRs."""
    control, sizes = RateControl(LADDER, 1), []
    control.sends_file[:] = sends_file
    for number, snr_db in enumerate(snrs_db):
        channels = np.zeros((antennas, 4, 4, 4), complex)
        channels[:, :, 0, 0] = 10 ** (snr_db / 20)
        plan = control.rated(PLAN, number, channels, noise, np.full((antennas, 4), error))
        sizes.append(LADDER.capacity[plan.rates[0], 0])
    return sizes


def test_the_rate_rises_with_the_snr_and_the_antennas():
    sizes = [chosen([snr_db])[0] for snr_db in range(-30, 50, 4)]
    assert sizes == sorted(sizes)
    assert (sizes[0], sizes[-1]) == (LADDER.capacity[0, 0], 60 * 8 - 8)
    assert chosen([10], antennas=4) == chosen([16.02]) > chosen([10])


def test_the_stated_error_counts_as_noise():
    assert chosen([20]) > chosen([20], error=1) and chosen([20], error=1) <= chosen([20 - 10 * np.log10(2)])
    assert chosen([20], error=np.nan) == chosen([20], error=4 / 8)  # that of least squares, L σ² / P


def test_a_file_gets_a_safer_rate():
    assert chosen([20], error=0.5, sends_file=True) < chosen([20], error=0.5)


def test_a_fading_channel_lowers_the_rate_and_one_jump_does_not():
    assert chosen([32, 29, 26, 23, 20])[-1] == chosen([17])[0] < chosen([20])[0]
    assert chosen([20, 23, 17, 22, 18, 23, 17, 20, 20])[-1] < chosen([20])[0]
    assert chosen([30] * 5 + [20] * 2)[-1] == chosen([20])[0]


def test_unknown_noise_keeps_the_lowest_rate():
    with pytest.warns(UserWarning, match="needs the noise variance"):
        assert chosen([40], noise=np.nan) == [LADDER.capacity[0, 0]]
