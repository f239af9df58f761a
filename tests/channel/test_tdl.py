"""Delay profiles, against their stated spread and the closed forms of their fading."""

import numpy as np
import pytest
from gnuradio.irsofdma import TdlChannel, TrainingDesign
from gnuradio.irsofdma.channel.delay_profiles import checked_profile, profile_paths

USED = np.r_[-26:0, 1:27]
DESIGN = TrainingDesign(64, 16, 12, 4, 2, occupied_carriers=USED)
STEADY = [(0, 0, 1)]


def spectrum(channels):
    return np.fft.fft(channels, 64, axis=-2)[..., USED, :]


@pytest.mark.parametrize(
    ("letter", "paths", "rician_db"),
    [("A", 23, None), ("B", 23, None), ("C", 24, None), ("D", 14, 13.3), ("E", 15, 22)],
)
def test_the_tables_have_unit_spread(letter, paths, rician_db):
    delays, powers, steady = profile_paths(checked_profile("profile", f"TDL-{letter}"), 1.0)
    spread = np.sqrt(powers @ delays**2 - (powers @ delays) ** 2)
    assert spread == pytest.approx(0.9937 if letter == "D" else 1, abs=5e-4)  # as TDL-D is published
    assert len(delays) == paths and steady.sum() == (rician_db is not None)
    if rician_db:
        assert steady[0] and 10 * np.log10(powers[0] / powers[1]) == pytest.approx(rician_db)


def test_carriers_are_correlated_as_the_three_profiles_say():
    own, spreads = [(20e-9, 0), (155e-9, -3)], (60e-9, 40e-9, 0)
    model = TdlChannel(
        direct_profile="TDL-C",
        irs_profile="tdl-b",
        user_profile=own,
        delay_spread=spreads,
        direct_share=0.2,
        arrival=4,
    )
    response = spectrum(model.draw(DESIGN, 1500))
    measured = (response * response[..., :1, :].conj()).mean(axis=(0, 1))

    def correlation(delays, powers, *_):
        return np.exp(-2j * np.pi * np.outer((USED - USED[0]) * 10e6 / 64, delays)) @ powers

    shift = correlation([4 / 10e6], [1])
    direct = correlation(*profile_paths("tdl_c", 60e-9))
    cascaded = correlation(*profile_paths("tdl_b", 40e-9)) * correlation([0, 135e-9], [0.666, 0.334])
    assert np.abs(measured[:, 0] / 0.2 - shift * direct).max() < 0.06
    assert np.abs(measured[:, 1:].sum(axis=1) / 0.8 - shift * cascaded).max() < 0.06


def test_a_steady_path_between_samples():
    model = TdlChannel(direct_profile=STEADY, irs_profile=STEADY, user_profile=STEADY, arrival=5.4)
    response = spectrum(model.draw(DESIGN, 3)) * np.exp(2j * np.pi * USED * 5.4 / 64)[:, None]
    assert np.allclose(np.abs(response), np.sqrt([0.5, *[0.125] * 4]), rtol=0.04)
    assert np.allclose(response, response.mean(axis=-2, keepdims=True), rtol=0.04)


def test_users_share_the_link_to_the_access_point():
    channels = TdlChannel(irs_profile="TDL-A", user_profile=[(0, 0)]).draw(DESIGN, 1)[0]
    ratio = channels[1, :, 1:] / channels[0, :, 1:]
    assert np.allclose(ratio, ratio[0]) and not np.allclose(ratio, 1)


def test_a_path_past_the_last_tap_is_reported():
    late = [(0, 0, 1), (3e-6, 0, 1)]
    model = TdlChannel(direct_profile=late, direct_share=1)
    assert np.allclose(model.residual_db(DESIGN), -3, atol=0.2)
    with pytest.warns(UserWarning, match="12 taps miss [45].%"):
        model.draw(DESIGN, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"irs_profile": "TDL-F"}, "irs_profile='TDL-F'.*tdl_a"),
        ({"user_profile": []}, "list up to"),
        ({"user_profile": [0, -3]}, "seconds, dB"),
        ({"user_profile": [(0, 0), (30, -3)]}, "delay in seconds"),
        ({"user_profile": [(0, np.nan)]}, "power in dB"),
        ({"delay_spread": 30}, "delay_spread=30"),
        ({"delay_spread": (1e-9, 1e-9)}, "one, or three"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        TdlChannel(**arguments)
