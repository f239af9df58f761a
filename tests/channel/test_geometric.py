"""The geometric model, against a cell-by-cell sum in world coordinates and against closed forms."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma import GeometricChannel, TrainingDesign

C = 299792458.0
USED = np.r_[-26:0, 1:27]
BARE = {"scatterers": 0, "ground_reflection": 0}


def make_design(subsurfaces=16, users=2, taps=8):
    return TrainingDesign(64, 16, taps, subsurfaces, users, occupied_carriers=USED)


def spectrum(channels):
    return np.fft.fft(channels, 64, axis=-2)[..., USED, :]


def power(channels):
    return (np.abs(spectrum(channels)) ** 2).mean(axis=-2)


def reference(centre, facing, antennas, user, rate, ground):
    """(antennas, 64, 1 + 12) for a 3 × 4 panel at 3.5 GHz, by Friis's formula for every ray and carrier."""
    wavelength, offsets = C / 3.5e9, np.fft.fftfreq(64) * rate
    normal = np.array([np.cos(facing), np.sin(facing), 0])
    right = np.cross(-normal, [0, 0, 1])  # of someone who looks at the surface

    def hop(point, end, is_cell):
        total = 0
        for coefficient, source in ((1, end), (ground, end * [1, 1, -1])):
            length = np.linalg.norm(source - point)
            pattern = np.pi * (source - point) @ normal / length if is_cell else 1
            size = coefficient * np.sqrt(pattern) * wavelength / (4 * np.pi * length)
            total = total + size * np.exp(-2j * np.pi * (3.5e9 + offsets) * length / C)
        return total

    cells = [
        centre + wavelength / 2 * (x * right + [0, 0, z]) for z in (1, 0, -1) for x in (-1.5, -0.5, 0.5, 1.5)
    ]
    rows = [[hop(a, user, False)] + [hop(c, a, True) * hop(c, user, True) for c in cells] for a in antennas]
    start = (np.linalg.norm(antennas[0] - centre) + np.linalg.norm(user - centre)) / C - 2 / rate
    return (np.array(rows) * np.exp(2j * np.pi * offsets * start)).swapaxes(1, 2)


@pytest.mark.filterwarnings("ignore:the design's")
@pytest.mark.parametrize(("rate", "ground"), [(10e6, -0.4), (2e9, 0)])
def test_each_cell_agrees_with_a_sum_over_rays(rate, ground):
    centre, users = np.array([1.0, 2, 3]), np.array([[1.6, 2.4, 2.8], [4, 1, 1.5]])
    antennas = np.array([[30.0, 35, 10], [30.1, 35, 10.2]])
    model = GeometricChannel(
        panel=(3, 4),
        surface_position=centre,
        surface_azimuth_deg=25,
        ap_position=antennas,
        user_positions=users,
        sample_rate=rate,
        scatterers=0,
        ground_reflection=ground,
        scaling="physical",
    )
    design = make_design(12)
    channels = model.draw(design, 1, 2)[0]
    weights = np.full((64, 1), 0.1)
    weights[USED] = 1
    for user in range(2):
        true = reference(centre, np.radians(25), antennas, users[user], rate, ground)
        for antenna in range(2):
            taps = np.linalg.lstsq(
                weights * np.fft.fft(np.eye(64, 8), axis=0), weights * true[antenna], None
            )[0]
            error = np.linalg.norm(channels[antenna, user] - taps, axis=0) / np.linalg.norm(taps, axis=0)
            assert error.max() < 1e-4
        missed = np.abs(spectrum(channels[:, user]) - true[:, USED]) ** 2
        share = 10 * np.log10(missed.sum() / (np.abs(true[:, USED]) ** 2).sum())
        assert 10 * np.log10(model.source(design, 2).residual[user]) == pytest.approx(share, abs=0.05)
        assert share < -28 or rate > 1e9


def test_groups_are_sums_of_the_same_cells_and_further_users_change_nothing():
    model = GeometricChannel(panel=(8, 8), phase_error_deg=20, dead_fraction=0.1)
    cells, groups = model.draw(make_design(64), 3, seed=5), model.draw(make_design(4, users=3), 3, seed=5)
    panel = cells[..., 1:].reshape(3, 2, 8, 2, 4, 2, 4)
    assert np.allclose(groups[:, :2, :, 1:], panel.sum(axis=(4, 6)).reshape(3, 2, 8, 4))
    assert np.allclose(groups[:, :2, :, 0], cells[..., 0])


@pytest.mark.parametrize("panel", [(4, 12), (64, 64)])
def test_a_design_brings_its_own_panel(panel):
    cells = panel[0] * panel[1]
    design = TrainingDesign(64, 16, 8, cells, 2, occupied_carriers=USED, panel=panel, num_slots=17)
    each = GeometricChannel(panel=(2, 2)).draw(design, 1)[..., 1:]
    grouped = GeometricChannel(panel=panel).draw(make_design(4), 1)[..., 1:]
    assert np.allclose(each @ np.eye(4)[irsofdma.Panel(*panel, 4).groups.ravel()], grouped)


def test_balanced_scaling_and_blockage():
    design = make_design(16)
    model = GeometricChannel(panel=(4, 4), direct_blockage_db=(0, 10))
    channels = model.draw(design, 5)
    assert np.allclose(power(channels)[..., 0], [0.5, 0.05], rtol=0.02)
    assert np.allclose(power(channels)[..., 1:].sum(axis=-1), 0.5, rtol=0.02)
    assert (np.abs(channels[..., 1:]).sum(axis=-1).argmax(axis=-1) == 2).all()
    assert model.source(design).mean_gain == pytest.approx(0.775)
    clear, blocked = (
        GeometricChannel(**BARE, scaling="physical", user_blockage_db=loss).draw(design, 2)
        for loss in (0, 20)
    )
    assert np.allclose(blocked, clear * np.r_[1, [0.1] * 16], atol=0)


def test_scatterers_have_the_stated_power():
    places = {"ap_position": (40, 20, 5), "user_positions": [(3, 0, 1.5)], "ground_reflection": 0}
    model = GeometricChannel(**places, panel=(1, 1), scaling="physical", scatter_db=-3, scatterers=5)
    sight = (C / 3.5e9 / (4 * np.pi * np.linalg.norm([37, 20, 3.5]))) ** 2
    assert power(model.draw(make_design(1, 1), 600))[..., 0].mean() / sight == pytest.approx(1.5, rel=0.08)


def test_drawn_users_keep_to_their_range():
    model = GeometricChannel(**BARE, panel=(1, 1), scaling="physical", user_distance=(20, 30))
    source = model.source(make_design(1, 3, taps=12))
    distances = np.array([source._drop(0, index, 0).users.delay[:, 0] * C for index in range(100)])
    assert 20 <= distances.min() < 20.5 and 29.5 < distances.max() <= 30


def test_faults_belong_to_the_surface():
    design = make_design(100)
    sound = GeometricChannel(panel=(10, 10))
    faulty = GeometricChannel(panel=(10, 10), phase_error_deg=20, dead_fraction=0.05)
    ratio, other = ((faulty.draw(design, 3, seed=s) / sound.draw(design, 3, seed=s))[..., 1:] for s in (1, 2))
    cells = ratio[0, 0, 0]
    assert np.allclose(ratio, cells) and not np.allclose(other, cells)
    assert (cells == 0).sum() == 5 and np.allclose(np.abs(cells[cells != 0]), 1)
    assert np.degrees(np.angle(cells[cells != 0])).std() == pytest.approx(20, rel=0.2)


def test_a_moving_user_has_the_doppler_shift_of_its_speed():
    model = GeometricChannel(
        **BARE,
        panel=(1, 1),
        surface_azimuth_deg=90,
        user_positions=[(0, 4, 3), (1, 3, 2)],
        velocity=[(0, 2, 0), (0, 0, 0)],
        frame_time=1e-3,
        coherence_frames=4,
    )
    taps = model.draw(make_design(1), 8)[:, :, 2, 1]
    assert np.allclose(taps[1:4] / taps[:3], np.exp(-2j * np.pi * np.array([2e-3, 0]) * 3.5e9 / C))
    assert not np.allclose(taps[4, 1], taps[3, 1])
    assert model.source(make_design(1)).coherence_frames == 1


def test_a_realisation_depends_only_on_seed_and_index():
    source = GeometricChannel().source(make_design(), 2, 7)
    assert np.array_equal(
        source.realisations(np.array([5, 1, 1])), source.realisations(np.arange(6))[[5, 1, 1]]
    )


def test_paths_outside_the_taps_are_reported():
    with pytest.warns(UserWarning, match=r"8 taps miss \d+% of user .*Raise num_taps"):
        GeometricChannel(sample_rate=400e6).source(make_design())
    assert GeometricChannel().residual_db(make_design()).max() < -30


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("design", [TrainingDesign(), TrainingDesign(16, 6, 4, 300, 1), make_design(7)])
def test_the_defaults_fit_other_designs(design):
    assert np.isfinite(GeometricChannel().draw(design, 1)).all()


def test_a_scenario_lends_its_rate_and_frequency():
    changes = {"channel.model": "geometric", "frame.sample_rate": 2e6, "radio.frequency": 5.8e9}
    scenario = irsofdma.load_scenario("paper-siuce").changed(changes)
    assert (scenario.channel.sample_rate, scenario.channel.carrier) == (2e6, 5.8e9)
    assert scenario.channel.frame_time == scenario.frame.frame_len / 2e6
    assert scenario.changed({"channel.carrier": 28e9}).channel.carrier == 28e9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"carrier": 3.5}, "carrier=3.5"),
        ({"panel": 16}, "rows, columns"),
        ({"panel": (2, 2)}, "16 cells or more"),
        ({"user_positions": [(-1, 0, 1), (1, 0, 1)]}, "in front of the surface"),
        ({"user_positions": [(1, 0, 1)]}, "each of the 2 users"),
        ({"user_positions": [(1, 0, np.nan)]}, "user_positions"),
        ({"ap_position": (10, 0, -1)}, "above the ground"),
        ({"user_distance": (5, 2)}, "nearest, farthest"),
        ({"velocity": (1, 0, 0)}, "frame_time"),
        ({"velocity": (1, 0, 0), "frame_time": 0.01}, "coherence_frames"),
        ({"arrival": 9}, "num_taps"),
        ({"carrier": 1e6}, "cross the panel"),
        ({"scaling": "unit"}, "balanced"),
        ({"direct_blockage_db": (1, 2, 3)}, "each of the 2 users"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        GeometricChannel(**arguments).source(make_design())


def test_a_user_stands_and_then_walks():
    design = irsofdma.TrainingDesign(64, 16, 8, 4, 1, occupied_carriers="-26..26")
    walk = {"velocity": (0, 1.4, 0), "frame_time": 0.01, "coherence_frames": 0}
    at_once = irsofdma.GeometricChannel(**walk).draw(design, 3)
    later = irsofdma.GeometricChannel(**walk, still_time=0.02).draw(design, 5)
    assert np.allclose(later, at_once[[0, 0, 0, 1, 2]]) and not np.allclose(later[2], later[3])
    standing = irsofdma.GeometricChannel(**walk | {"velocity": (0, 0, 0)}, still_time=0.02).draw(design, 1)
    assert np.allclose(standing, at_once[0])
    with pytest.raises(ValueError, match="give a velocity"):
        irsofdma.GeometricChannel(still_time=1)
