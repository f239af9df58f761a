"""The array functions take an estimate as it comes: with invalid frames, unknown noise, or no frame."""

import numpy as np
import pytest
from gnuradio import irsofdma

DESIGN, MODEL = irsofdma.TrainingDesign(), irsofdma.ChannelModel(normalize=True)
CHANNELS, ONES = MODEL.draw(DESIGN, 6), np.ones((6, 8))
DEFAULT_TONES = irsofdma.FrameFormat(DESIGN).payload_tones


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("users", [4, 2])  # with four, no tone is left in which to measure the noise
@pytest.mark.parametrize("objective", ["power", "sum_rate", "max_min"])
def test_an_invalid_frame_passes_from_estimate_to_carriers_and_harms_no_other(objective, users):
    design = irsofdma.TrainingDesign(num_users=users)
    received = irsofdma.receive(design, MODEL.draw(design, 6), 1e-3)
    received[2, 0, 0] = np.nan

    def steered(symbols):
        result = irsofdma.estimate(design, symbols)
        assert np.isnan(result.noise_var).all() == (users == 4)
        theta = irsofdma.beamform(result.channels, objective, design=design, noise_var=result.noise_var)
        return theta, irsofdma.assign_carriers(design, result.channels, theta, result.noise_var)

    (theta, owners), alone = steered(received), steered(np.delete(received, 2, axis=0))
    assert np.isnan(theta[2]).all()
    assert (owners == irsofdma.FrameFormat(design).payload_tones).all(axis=1).nonzero()[0].tolist() == [2]
    np.testing.assert_allclose(np.delete(theta, 2, axis=0), alone[0], atol=1e-6)
    np.testing.assert_array_equal(np.delete(owners, 2, axis=0), alone[1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_carriers_stay_where_either_the_channel_or_theta_is_invalid(bad):
    channels, theta = MODEL.draw(DESIGN, 6, num_antennas=2), ONES.copy()
    expected = irsofdma.assign_carriers(DESIGN, channels, theta, 0.1)
    channels[1, 1, 0, 0, 0], theta[4, 3], expected[[1, 4]] = bad, bad, DEFAULT_TONES
    owners = irsofdma.assign_carriers(DESIGN, channels.reshape(2, 3, 2, 4, 4, 9), theta.reshape(2, 3, 8), 0.1)
    np.testing.assert_array_equal(owners, expected.reshape(2, 3, 16))
    np.testing.assert_array_equal(irsofdma.assign_carriers(DESIGN, channels[1], theta[1], 0.1), DEFAULT_TONES)


def test_unknown_noise_means_ten_decibels_on_the_mean_carrier():
    channels, theta = MODEL.draw(DESIGN, 60), np.ones((60, 8))
    assumed = (np.abs(channels) ** 2).sum(axis=(1, 2, 3)) / 16 / 10
    given = np.where(np.arange(60) % 2, np.nan, 5.0)
    for function in (
        lambda noise: irsofdma.assign_carriers(DESIGN, channels, theta, noise),
        lambda noise: irsofdma.beamform(channels, "sum_rate", design=DESIGN, noise_var=noise),
    ):
        np.testing.assert_allclose(function(None), function(assumed), atol=1e-4)
        np.testing.assert_allclose(function(given), function(np.where(given > 0, given, assumed)), atol=1e-4)
        assert not np.allclose(function(given), function(None), atol=1e-4)


@pytest.mark.parametrize("noise", [-1e-9, np.inf, [0.1] * 5 + [-1], [0.1] * 5, 1j, "low"])
def test_impossible_noise_is_refused_by_name(noise):
    for function in (
        lambda: irsofdma.assign_carriers(DESIGN, CHANNELS, ONES, noise),
        lambda: irsofdma.beamform(CHANNELS, "sum_rate", noise_var=noise),
        lambda: irsofdma.cramer_rao_bound(DESIGN, CHANNELS, noise),
        lambda: irsofdma.receive(DESIGN, CHANNELS, noise),
    ):
        with pytest.raises(ValueError, match="noise_var"):
            function()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "function",
    [
        lambda h: irsofdma.beamform(h, "max_min"),
        lambda h: irsofdma.receive(DESIGN, h),
        lambda h: irsofdma.cramer_rao_bound(DESIGN, h, 0.1),
        lambda h: irsofdma.relative_error(h, np.ones(h.shape)),
        lambda h: irsofdma.aligned_error(DESIGN, h, np.ones(h.shape)),
    ],
)
def test_only_the_invalid_frame_gives_nan(function):
    channels, expected = CHANNELS.copy(), function(CHANNELS)
    channels[3] = expected[3] = np.nan
    np.testing.assert_allclose(function(channels), expected, rtol=1e-4)
    assert np.isnan(function(channels[3:4])).all()
    assert function(channels[:0]).shape == (0, *expected.shape[1:])


def test_a_batch_of_no_frames_has_no_owners():
    assert irsofdma.assign_carriers(DESIGN, CHANNELS[:0], ONES[:0], 0.1).shape == (0, 16)
