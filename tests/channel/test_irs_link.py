"""An IRS–AP link with a pace of its own."""

import numpy as np
import pytest
from gnuradio.irsofdma import ChannelModel, GeometricChannel, TdlChannel, TrainingDesign
from gnuradio.irsofdma.channel.emulator import Emulator

DESIGN = TrainingDesign()


def same_link(one, other):
    """Whether each sub-surface's taps are parallel, as they are when only one-tap user links change."""
    one, other = one[0, :, 1:], other[0, :, 1:]
    cosine = np.abs((one.conj() * other).sum(0)) / np.linalg.norm(one, axis=0) / np.linalg.norm(other, axis=0)
    return bool(cosine.min() > 1 - 1e-6)


@pytest.mark.parametrize(("user_taps", "antennas"), [(1, 1), (3, 2)])
def test_equal_paces_give_the_channels_of_one_pace(user_taps, antennas):
    apart = ChannelModel(user_taps, normalize=True, coherence_frames=3, irs_coherence_frames=3)
    together = ChannelModel(user_taps, normalize=True).draw(DESIGN, 4, antennas, seed=5)
    assert np.allclose(apart.draw(DESIGN, 12, antennas, seed=5), together.repeat(3, axis=0), atol=1e-9)


@pytest.mark.parametrize(("users", "link"), [(1, 5), (2, 5), (0, 4), (3, 0), (6, 1)])
def test_each_link_changes_when_it_should_in_the_emulator_too(users, link):
    model = ChannelModel(normalize=True, coherence_frames=users, irs_coherence_frames=link)
    frames = model.draw(DESIGN, 16, seed=2)
    for i in range(1, 16):
        assert same_link(frames[i - 1], frames[i]) == (not link or i % link != 0)
        assert np.array_equal(frames[i - 1, ..., 0], frames[i, ..., 0]) == (not users or i % users != 0)
    emulator = Emulator(DESIGN, 10, model, 200, seed=2)
    assert np.allclose(emulator.channels_at(np.arange(16) * 10)[:, 0], frames, atol=1e-6)
    impulses = np.zeros((4, 160))
    impulses[1, ::10] = 1
    emulator.reflect(np.array([0]), np.ones((1, 8)))
    assert np.allclose(emulator.process(impulses)[0].reshape(16, 10)[:, :4], frames[:, 1].sum(-1), atol=1e-5)


@pytest.mark.parametrize("correlation", [0.0, 0.9, 0.9999])
def test_smooth_change_is_a_first_order_autoregression(correlation):
    design = TrainingDesign(16, 6, 4, 500, 1)
    model = ChannelModel(decay=1e6, coherence_frames=0, irs_correlation=correlation)
    link = model.draw(design, 70)[:, 0, :, 1:].reshape(70, -1)
    link /= np.sqrt(np.mean(np.abs(ChannelModel(decay=1e6).draw(design, 50)[..., 1:]) ** 2))
    news = (link[1:] - correlation * link[:-1]) / np.sqrt(1 - correlation**2)
    white = np.vstack([link[:1], news])
    assert np.abs(white @ white.conj().T / white.shape[1] - np.eye(70)).max() < 0.1


def test_smooth_change_jumps_with_the_blocks_and_any_frame_can_be_asked_for():
    model = ChannelModel(normalize=True, coherence_frames=0, irs_coherence_frames=10, irs_correlation=0.9999)
    steps = np.linalg.norm(np.diff(model.draw(DESIGN, 30), axis=0).reshape(29, -1), axis=1)
    assert np.flatnonzero(steps > 0.2).tolist() == [9, 19] and steps.min() > 0
    far = 10**12 + np.arange(20)
    assert np.array_equal(
        model.source(DESIGN).realisations(far[[17, 3]]), model.source(DESIGN).realisations(far)[[17, 3]]
    )


@pytest.mark.filterwarnings("ignore:the design's")
@pytest.mark.parametrize("kind", [GeometricChannel, TdlChannel])
def test_fitted_models_keep_the_access_points_side(kind):
    together = kind().draw(DESIGN, 2)
    assert np.array_equal(
        kind(coherence_frames=2, irs_coherence_frames=2).draw(DESIGN, 4), together.repeat(2, 0)
    )
    frames = kind(coherence_frames=0, irs_coherence_frames=2).draw(DESIGN, 4)
    assert [np.array_equal(frames[i], frames[i + 1]) for i in range(3)] == [True, False, True]
    kept = kind(irs_coherence_frames=0).draw(DESIGN, 2)
    assert not np.allclose(kept[1], kept[0]) and not np.allclose(kept[1], together[1])


def test_new_users_meet_the_same_link_on_a_tapped_delay_line():
    line = {"irs_profile": [(0, 0), (1e-7, 0)], "user_profile": [(0, 0)], "arrival": 0}
    frames = TdlChannel(**line, irs_coherence_frames=3).draw(DESIGN, 5)
    assert [same_link(frames[i], frames[i + 1]) for i in range(4)] == [True, True, False, True]


@pytest.mark.parametrize(
    "bad", [{"irs_coherence_frames": -1}, {"irs_correlation": 1.1}, {"irs_correlation": "x"}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ChannelModel(**bad)
