"""The map of received power is the channel model's, and the panel's pattern is the array factor."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.irsofdma import (
    ChannelModel,
    Coverage,
    GeometricChannel,
    LinkBudget,
    TrainingDesign,
    beamform,
)

GRID = {"fft_len": 64, "cp_len": 16, "num_taps": 12, "occupied_carriers": "-20..-1, 1..20", "num_users": 2}
DESIGN = TrainingDesign(**GRID, num_subsurfaces=16)
PLACES = np.array([[3.0, 1.0, 1.2], [5.5, 4.0, 0.7], [0.4, 3.2, 1.6]])
BOTH = {
    "scaling": "physical",
    "panel": (8, 8),
    "arrival": 5,
    "user_positions": PLACES[:2],
    "sample_rate": 2e7,
}
FAULTS = {
    "direct_blockage_db": (20, 30),
    "user_blockage_db": (0, 6),
    "phase_error_deg": 30,
    "dead_fraction": 0.2,
}
OUTDOORS, ROOM = GeometricChannel(**BOTH, **FAULTS), GeometricChannel(**BOTH, **FAULTS, room=(8, 6, 3))
THETAS = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 16)))
BARE = {"scaling": "physical", "scatterers": 0, "ground_reflection": 0, "sample_rate": 1e4, "carrier": 3e9}


def drawn_db(channels, theta):
    """Return each user's power from (antennas, K, L, M + 1) taps."""
    responses = np.fft.fft(channels @ np.r_[1, theta], 64)[..., DESIGN.bins]
    return 10 * np.log10(np.mean(np.abs(responses) ** 2, axis=(0, 2)))


@pytest.mark.parametrize(
    "model",
    [OUTDOORS, replace(ROOM, surface_position=(4, 0, 1.5), surface_azimuth_deg=90)],
    ids=["outdoors", "room"],
)
def test_the_map_equals_the_channel_of_a_user_who_stands_there(model):
    coverage = Coverage(DESIGN, model, num_antennas=2, seed=3, frame=1)
    mapped = np.stack([coverage.power_db(THETAS, PLACES, user) for user in (0, 1)], axis=-1)
    for index, place in enumerate(PLACES):
        channels = replace(model, user_positions=[place, place]).draw(DESIGN, 2, seed=3, num_antennas=2)[1]
        expected = [drawn_db(channels, theta) for theta in THETAS]
        assert mapped[:, index] == pytest.approx(np.array(expected), abs=0.1)
    assert np.abs(mapped[0] - mapped[1]).max() > 2  # so the surface counts


def test_a_walker_is_shown_where_the_frame_has_it():
    model = replace(OUTDOORS, velocity=(0, 1, 0), frame_time=0.5, coherence_frames=0)
    coverage, channels = Coverage(DESIGN, model, frame=4), model.draw(DESIGN, 5)[4:]
    assert coverage.users == pytest.approx(np.add(PLACES[:2], (0, 2, 0)))
    assert coverage.power_db(THETAS[0], coverage.users[0]) == pytest.approx(
        drawn_db(channels, THETAS[0])[0], abs=0.1
    )


def test_without_the_surface_the_floor_follows_friis():
    model = GeometricChannel(**BARE, ap_position=(9, 2, 4), user_positions=PLACES[:2])
    coverage = Coverage(DESIGN, model, LinkBudget(10, user_antenna_dbi=2, ap_antenna_dbi=5))
    floor = coverage.floor(np.zeros(16), 1, area=(-2, 6, 0, 2), points=4)
    assert floor.x == pytest.approx([-1, 1, 3, 5]) and floor.y == pytest.approx([0.25, 0.75, 1.25, 1.75])
    distance = np.sqrt((floor.x - 9) ** 2 + (floor.y[:, None] - 2) ** 2 + (0.7 - 4) ** 2)
    assert floor.power_db == pytest.approx(17 + 20 * np.log10(299792458 / 3e9 / (4 * np.pi * distance)))
    assert coverage.unit == "dBm"


def test_a_large_map_is_the_same_as_its_places_one_by_one():
    coverage = Coverage(DESIGN, ROOM)
    floor = coverage.floor(THETAS[0], points=25)
    for row, column in ((0, 0), (11, 20), (24, 24)):
        alone = coverage.power_db(THETAS[0], (floor.x[column], floor.y[row], 1.2))
        assert floor.power_db[row, column] == pytest.approx(alone, abs=1e-3)


def test_the_pattern_is_the_array_factor():
    rows, columns, lit_from, aim = 6, 10, np.radians(-20), (0.5, -0.25)
    design = TrainingDesign(num_subsurfaces=60, num_users=1, panel=(rows, columns))
    far = 1e5 * np.array([-np.sin(lit_from), np.cos(lit_from), 0])  # the panel faces y
    model = GeometricChannel(**BARE, surface_position=(0, 0, 0), surface_azimuth_deg=90, ap_position=far)
    row, column = np.divmod(np.arange(60), columns)
    theta = np.exp(-1j * np.pi * (column * (aim[0] + np.sin(lit_from)) - row * aim[1]))
    azimuth, elevation = np.arange(-88, 89, 4.0), np.arange(-87, 88, 6.0)[:, None]
    gains = 10 ** (Coverage(design, model).pattern_dbi(theta, azimuth, elevation) / 10)

    a, e = np.radians(azimuth), np.radians(elevation)
    across, up = (np.sin(a) * np.cos(e) - aim[0]) / 2, (np.sin(e) - aim[1]) / 2
    factor = np.sinc(columns * across) / np.sinc(across) * np.sinc(rows * up) / np.sinc(up)
    aperture = 4 * np.pi * rows * columns / 4  # 4πA / λ²
    assert gains == pytest.approx(aperture * np.cos(a) * np.cos(e) * factor**2, abs=1e-3 * aperture)


def test_the_figure_shows_the_arrays_and_keeps_its_title_as_text():
    coverage = Coverage(DESIGN, OUTDOORS)
    theta = beamform(OUTDOORS.draw(DESIGN, 1)[0], design=DESIGN)
    figure = coverage.figure(theta, 1, title=r"$\x{$", size=(9, 4), points=6)
    figure.draw_without_rendering()
    plain, steered = (axes.images[0] for axes in figure.axes[:2])
    for image, shown in ((plain, np.ones(16)), (steered, theta)):
        assert np.asarray(image.get_array()) == pytest.approx(
            coverage.floor(shown, 1, points=6).power_db, abs=1e-3
        )
    assert plain.get_clim() == steered.get_clim() and steered.origin == "lower"
    names = " ".join(text.get_text() for text in figure.axes[1].texts)
    assert all(name in names for name in ("panel", "to the access point", "user 0", "user 1"))
    assert tuple(figure.get_size_inches()) == (9, 4)


def test_the_colours_reach_a_user_whose_beam_falls_between_the_places():
    coverage = Coverage(DESIGN, OUTDOORS)
    theta = beamform(OUTDOORS.draw(DESIGN, 1)[0], design=DESIGN)
    image = coverage.figure(theta, area=(900, 901, 900, 901), points=2).axes[1].images[0]
    at_user = coverage.power_db(theta, coverage.users[0])
    assert at_user > image.get_array().max() + 10
    assert image.get_clim()[1] == pytest.approx(at_user, abs=1e-4)


def test_a_balanced_model_is_mapped_with_its_path_loss_and_says_so():
    with pytest.warns(UserWarning, match="keeps the path loss"):
        balanced = Coverage(DESIGN, replace(OUTDOORS, scaling="balanced"))
    assert (balanced.power_db(THETAS, PLACES) == Coverage(DESIGN, OUTDOORS).power_db(THETAS, PLACES)).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: Coverage(DESIGN, ChannelModel()), "has no places"),
        (lambda _: Coverage(DESIGN, ROOM, 10), "pass LinkBudget"),
        (lambda _: Coverage(DESIGN, OUTDOORS).power_db(THETAS, (1, 1, -1)), "above the ground"),
        (lambda room: room.power_db(THETAS[:, 1:], PLACES), "M = 16"),
        (lambda room: room.power_db(THETAS * np.nan, PLACES), "theta holds NaN"),
        (lambda room: room.power_db(THETAS, PLACES[:, :2]), r"must be \(x, y, z\)"),
        (lambda room: room.power_db(THETAS, (9, 1, 1)), "inside the room"),
        (lambda room: room.power_db(THETAS, (np.nan, 1, 1)), "places="),
        (lambda room: room.power_db(THETAS, PLACES, 2), "user=2"),
        (lambda room: room.floor(np.ones((5, 16)), points=1000), "past the limit"),
        (lambda room: room.floor(THETAS, area=(3, 1, 0, 1)), "least x"),
        (lambda room: room.floor(THETAS, area=(0, 9, 0, 1)), "area=.*inside the room"),
        (lambda room: room.floor(THETAS, height=4), "height=4"),
        (lambda room: room.pattern_dbi(THETAS, 120), "azimuth_deg=120"),
        (lambda room: room.pattern_dbi(THETAS, [1, 2], [1, 2, 3]), "shapes that broadcast"),
        (lambda room: room.figure(THETAS), "give 16 reflections"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(Coverage(DESIGN, ROOM))
