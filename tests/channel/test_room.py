"""The geometric model's room, against a source that is mirrored wall by wall, and against closed forms."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import GeometricChannel, TrainingDesign

C, CARRIER, RATE, ROOM = 299792458.0, 5.5e9, 20e6, (8, 6, 3)
WAVELENGTH, USED = C / CARRIER, np.r_[-26:0, 1:27]
PLACES = {"ap_position": (5.1, 1.3, 2.2), "user_positions": [(3.3, 4.1, 1.1)]}


def lab(**options):
    return GeometricChannel(**{"room": ROOM, "carrier": CARRIER, "sample_rate": RATE, **options})


def make_design(users=1):
    return TrainingDesign(64, 16, 8, 6, users, panel=(2, 3), occupied_carriers=USED)


def mirrored(source, wall, floor, order):
    """Return {place: coefficient}, by mirroring every image in each of the six walls, again and again."""
    images = {tuple(source): 1.0}
    for _ in range(order):
        for place, coefficient in list(images.items()):
            for axis in range(3):
                for plane in (0, ROOM[axis]):
                    image = list(place)
                    image[axis] = round(2 * plane - place[axis], 9)
                    # Only a wall's inner side reflects.
                    if place[axis] > 0 if plane == 0 else place[axis] < plane:
                        images.setdefault(tuple(image), coefficient * (wall, floor)[(axis, plane) == (2, 0)])
    return images


def reference(centre, normal, walls, sight):
    """Return the (8, 7) taps of the 2 × 3 panel, by Friis's formula for every ray, cell and carrier."""
    offsets, ap, user = np.fft.fftfreq(64) * RATE, PLACES["ap_position"], PLACES["user_positions"][0]

    def hop(point, end, is_cell, sight=1):
        total = 0
        for image, coefficient in mirrored(end, *walls).items():
            ray = np.subtract(image, point)
            length = np.linalg.norm(ray)
            pattern = np.pi * max(ray @ normal, 0) / length if is_cell else 1
            size = coefficient * (sight if image == end else 1) * np.sqrt(pattern) / (4 * np.pi * length)
            total = total + WAVELENGTH * size * np.exp(-2j * np.pi * (CARRIER + offsets) * length / C)
        return total

    right = np.cross([0, 0, 1], normal)
    cells = [centre + WAVELENGTH / 2 * (x * right + [0, 0, z]) for z in (0.5, -0.5) for x in (-1, 0, 1)]
    columns = [hop(ap, user, False)] + [hop(c, ap, True) * hop(c, user, True, sight) for c in cells]
    start = (np.linalg.norm(centre - ap) + np.linalg.norm(centre - user)) / C - 2 / RATE
    response = np.transpose(columns * np.exp(2j * np.pi * offsets * start))
    weights = np.full((64, 1), 0.1)
    weights[USED] = 1
    return np.linalg.lstsq(weights * np.fft.fft(np.eye(64))[:, :8], weights * response, rcond=None)[0]


@pytest.mark.parametrize(
    ("options", "centre", "walls"),
    [
        ({}, (0, 3, 1.5), (-0.45, -0.45, 3)),
        ({"user_blockage_db": 20, "surface_azimuth_deg": 180}, (8, 3, 1.5), (-0.45, -0.45, 3)),
        (
            {"surface_azimuth_deg": -90, "ground_reflection": 0.8, "wall_order": 4},
            (4, 6, 1.5),
            (-0.45, 0.8, 4),
        ),
        (
            {"surface_position": (1, 1, 2), "surface_azimuth_deg": 30, "wall_reflection": -0.7},
            (1, 1, 2),
            (-0.7, -0.7, 3),
        ),
    ],
)
def test_each_cell_agrees_with_a_source_that_is_mirrored_by_hand(options, centre, walls):
    model = lab(scatterers=0, scaling="physical", **PLACES, **options)
    angle, sight = np.radians(model.surface_azimuth_deg), 10 ** (-options.get("user_blockage_db", 0) / 20)
    true = reference(np.array(centre), np.array([np.cos(angle), np.sin(angle), 0]), walls, sight)
    errors = np.linalg.norm(model.draw(make_design(), 1)[0, 0] - true, axis=0)
    assert (errors < 1e-3 * np.linalg.norm(true, axis=0)).all()


def test_a_floor_alone_is_the_ground_of_the_open_air():
    same = {"scatterers": 0, "scaling": "physical", "ground_reflection": -0.6, **PLACES}
    outdoors = lab(room=None, surface_position=(0, 3, 1.5), **same).draw(make_design(), 1)
    np.testing.assert_allclose(lab(wall_reflection=0, **same).draw(make_design(), 1), outdoors, rtol=1e-4)


def test_without_reflections_the_direct_link_obeys_friis():
    taps = lab(wall_order=0, scatterers=0, scaling="physical", **PLACES).draw(make_design(), 1)[0, 0, :, 0]
    distance = np.linalg.norm(np.subtract(PLACES["ap_position"], PLACES["user_positions"][0]))
    size = np.abs(np.fft.fft(taps, 64)[USED]).mean()
    assert size == pytest.approx(WAVELENGTH / (4 * np.pi * distance), rel=0.01)


@pytest.mark.filterwarnings("ignore:the design's")
@pytest.mark.parametrize(
    "options",
    [{}, {"room": (30, 2, 2.5)}, {"room": (3, 2, 2), "surface_azimuth_deg": 90}, {"user_distance": 7}],
)
def test_drawn_places_are_inside_the_room_and_at_their_range(options):
    model = lab(**options)
    source, seen = model.source(make_design(2), 24), []
    for number in range(30):
        drop = source._drop(0, number, number)
        for paths in (drop.access_point, drop.users):
            own = paths.origin[:, np.r_[0, -model.scatterers : 0]]
            places = own @ model.axes + model.surface_position
            assert (places > 0.1).all() and (places < np.subtract(model.room, 0.1)).all()
        seen += list(np.linalg.norm(drop.users.origin[:, 0], axis=-1))
    assert model.user_distance[0] - 1e-9 < min(seen) and max(seen) < model.user_distance[1] + 1e-9
    assert np.ptp(seen) >= np.ptp(model.user_distance) / 3


def test_a_further_user_changes_no_other_and_the_access_point_can_outlast_the_users():
    one, two = (lab().draw(make_design(users), 2) for users in (1, 2))
    np.testing.assert_allclose(two[:, :1], one, atol=1e-9)
    source = lab(irs_coherence_frames=0).source(make_design())
    first, later = source._drop(0, 0, 0), source._drop(0, 5, 0)
    assert np.array_equal(first.access_point.gain, later.access_point.gain)
    assert not np.allclose(first.users.origin[:, 0], later.users.origin[:, 0])


def test_a_walking_user_turns_before_each_wall():
    still = {"scatterers": 0, "ap_position": PLACES["ap_position"], "surface_azimuth_deg": 90}
    walk = {"velocity": (-1, 1, 0), "frame_time": 1, "coherence_frames": 0}
    frames = lab(user_positions=[(3, 4, 1)], **walk, **still).draw(make_design(), 12)
    for frame, place in {1: (2, 5, 1), 2: (1, 5.6, 1), 4: (1.4, 3.6, 1), 11: (7.2, 3.8, 1)}.items():
        there = lab(user_positions=[place], **still).draw(make_design(), 1)[0]
        np.testing.assert_allclose(frames[frame], there, atol=1e-5)


def test_blocking_a_user_who_has_walked_behind_the_surface_leaves_the_echoes():
    walk = {"velocity": (-2, 0, 0), "frame_time": 1, "coherence_frames": 0}
    scene = {"surface_position": (2, 3, 1.5), "scaling": "physical", **PLACES, **walk}
    clear, blocked = (lab(user_blockage_db=db, **scene).draw(make_design(), 2)[..., 1:] for db in (0, 20))
    assert np.linalg.norm(blocked[0] - clear[0]) > 0.1 * np.linalg.norm(clear[0])
    assert clear[1].any() and np.array_equal(blocked[1], clear[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"room": (8, 6)}, "room=.*x, y, z"),
        ({"room": (8000, 6000, 3000)}, "room=8000"),
        ({"room": (8, 6, np.nan)}, "room=nan"),
        ({"room": None, "wall_order": 2}, "wall_order=2.*room="),
        ({"room": None, "wall_reflection": 0.5}, "wall_reflection=0.5.*room="),
        ({"wall_reflection": -7}, "wall_reflection=-7"),
        ({"wall_order": 40}, "wall_order=40"),
        ({"user_positions": [(3, -1, 1.5)]}, "user_positions=.*inside the room"),
        ({"ap_position": (4, 3, 3)}, "ap_position=.*inside the room"),
        ({"ap_position": (4, 0.01, 2)}, "ap_position=.*antennas reach out"),
        ({"surface_position": (-1, 3, 1)}, "surface_position=.*inside the room"),
        ({"surface_position": (0, 0, 3)}, "surface_position=.*reaches out"),
        ({"surface_azimuth_deg": 30}, "surface_position=.*reaches out"),
        ({"surface_position": (8, 3, 1.5)}, "surface_azimuth_deg=0.*faces a wall"),
        ({"ap_distance": (40, 70)}, "ap_distance=.*hardly a place"),
        ({"user_distance": 9}, "user_distance=.*hardly a place"),
        ({"scatterer_distance": 20}, "scatterer_distance=.*hardly a place"),
    ],
)
def test_what_the_room_cannot_hold_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        lab(**options).draw(make_design(), 1, 4)


def test_a_scenario_file_gives_the_room_to_a_flowgraph(tmp_path):
    (tmp_path / "lab.toml").write_text(
        f"[training]\nfft_len = 64\ncp_len = 16\nnum_taps = 8\noccupied_carriers = {USED.tolist()}\n"
        "[frame]\nsample_rate = 20e6\n[simulation]\nframes = 3\nsnr_db = 60\n"
        '[channel]\nmodel = "geometric"\nroom = [8, 6, 3]\ncarrier = 5.5e9\n'
    )
    scenario = irsofdma.load_scenario(tmp_path / "lab.toml")
    assert scenario.channel == lab(frame_time=scenario.frame.frame_len / RATE)
    assert irsofdma.simulate(scenario).meter.nmse_db < -35
