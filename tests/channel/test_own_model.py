"""A user's own channel model, wherever a channel is taken."""

import numpy as np
import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.channel.table import as_channel

BASE = irsofdma.load_scenario("paper-siuce").changed({"simulation.frames": 300})


class Rayleigh:
    def __init__(self, scale=1.0):
        self.scale = scale

    def draw(self, design, count, num_antennas, seed):
        size = (count, num_antennas, *design.channel_shape, 2)
        return self.scale * np.random.default_rng(seed).normal(size=size) @ [1, 1j]


class Spoilt(Rayleigh):
    def __init__(self, spoil):
        self.scale, self.spoil = 1.0, spoil

    def draw(self, *arguments):
        return self.spoil(super().draw(*arguments))


@pytest.mark.parametrize("antennas", [1, 2])
def test_simulate_and_sweep_meet_the_closed_form(antennas):
    scenario = BASE.changed({"channel.model": Rayleigh(), "simulation.num_antennas": antennas})
    # Each of 36 taps has an error of σ²/(9 P); a sum of 36 unit exponentials has a mean inverse of 1/35.
    wanted = 10 * np.log10(36 / 9 / 100 * 36 / 35)
    graph = irsofdma.simulate(scenario)
    assert graph.emulator.noise_var == pytest.approx(72 / 100, rel=0.02)
    assert graph.meter.nmse_db == pytest.approx(wanted, abs=0.2)
    assert irsofdma.sweep(scenario, {}, workers=1)[0]["mean_db"] == pytest.approx(wanted, abs=0.2)


def test_draws_do_not_depend_on_the_order_of_asking():
    one, other, reseeded = (as_channel(Rayleigh()).source(BASE.design, 1, seed) for seed in (0, 0, 1))
    whole, indices = one.realisations(np.arange(1000)), np.random.default_rng(0).integers(0, 1000, 50)
    assert np.array_equal(other.realisations(indices), whole[indices])
    assert len(np.unique(whole[:, 0, 0, 0, 0])) == 1000
    assert not np.isin(reseeded.realisations(indices), whole).any()


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (Spoilt(lambda h: h[..., 1:]), r"Spoilt.draw returned shape .* = \(256, 4, 4, 9\)"),
        (Spoilt(lambda h: h * np.nan), "NaN"),
        (Spoilt(lambda h: h * 0), "only zeros"),
        (Spoilt(lambda h: None), "array of numbers"),
        (Spoilt(lambda h: h * np.exp(1j * np.random.default_rng().normal(size=h.shape))), "same seed"),
        (Rayleigh, "instance"),
        (type("Short", (), {"draw": lambda self, design: 0})(), "must take"),
    ],
)
def test_a_wrong_model_is_refused_at_the_start(model, cause):
    with pytest.raises(ValueError, match=cause):
        irsofdma.channel_emulator(BASE.design, model)


def test_a_subclass_that_replaces_draw_is_obeyed():
    class Direct(irsofdma.ChannelModel):
        def draw(self, *arguments):
            return super().draw(*arguments) * (np.arange(9) == 0)

    assert not as_channel(Direct()).source(BASE.design, 1, 0).realisations(np.arange(3))[..., 1:].any()


def test_a_models_own_pace_and_gain():
    loop, model = irsofdma.load_scenario("closed-loop"), Rayleigh()
    assert loop.changed({"channel.model": model}).channel.coherence_frames == loop.channel.coherence_frames
    model.coherence_frames, model.mean_gain = 7, 5.0
    own = loop.changed({"channel.model": model})
    assert (own.channel.coherence_frames, own.channel.source(own.design).mean_gain) == (7, 5)
    assert own.changed({"channel.coherence_frames": 3}).channel.coherence_frames == 3
    with pytest.raises(ValueError, match="unknown key 'decay'"):
        own.changed({"channel.decay": 3})


def test_a_sweep_resumes_only_for_the_same_model(tmp_path, monkeypatch):
    def points_after(model):
        irsofdma.sweep(BASE, {"channel.model": [model]}, 4, tmp_path, workers=1)
        return len(list((tmp_path / "points").iterdir()))

    assert [points_after(model) for model in (Rayleigh(), Rayleigh(), Rayleigh(2.0))] == [1, 1, 2]
    draw = Rayleigh.draw
    monkeypatch.setattr(Rayleigh, "draw", lambda *arguments: draw(*arguments).conj())
    assert points_after(Rayleigh()) == 3
    with pytest.raises(ValueError, match="cannot be sent to the workers"):
        points_after(Spoilt(lambda h: h))
