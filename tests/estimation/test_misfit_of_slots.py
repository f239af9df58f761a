"""The stated error when the slots do not hold what the pattern says, whatever the cause."""

import numpy as np
import pytest
from gnuradio import irsofdma

from air import CARRIERS, decibels

pytestmark = pytest.mark.filterwarnings("ignore:method=")


def gaussian(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def coupled(thetas):
    return thetas * (1 + 0.2 * np.roll(thetas, 1, axis=1))


def late(thetas):
    return 0.9 * thetas + 0.1 * np.roll(thetas, 1, axis=0)


def drifting(thetas):
    speeds = np.random.default_rng(0).normal(0, 0.3, thetas.shape[1])
    return thetas * np.exp(1j * np.outer(np.linspace(-1, 1, len(thetas)), speeds))


def shared_link(design, frames=10):
    rng, (users, taps, columns) = np.random.default_rng(1), design.channel_shape
    channels = gaussian(rng, frames, users, taps, columns)
    channels[..., 1:] = channels[:, :1, :, 1:] * np.exp(
        2j * np.pi * rng.random((frames, users, 1, columns - 1))
    )
    return channels * np.exp(-np.arange(taps) / 2)[:, None]


def errors(design, channels, fault, method, noise_var, given=True):
    """Return the actual and the stated error of each frame and user."""
    responses = np.fft.fft(channels, design.fft_len, axis=-2)
    acting = np.insert(fault(design.reflections), 0, 1, axis=1)
    received = np.einsum("ksn,fkns->fsn", design.pilots, responses @ acting.T)
    received += np.sqrt(noise_var) * gaussian(np.random.default_rng(2), *received.shape)
    result = irsofdma.estimate(design, received, method, noise_var if given else None)
    assert result.valid.all()
    error = (np.fft.fft(result.channels, design.fft_len, axis=-2) - responses)[:, :, design.bins]
    return (np.abs(error) ** 2).sum(axis=-1).mean(axis=-1), result.response_variance


def panel(side, slots):
    training = {"num_slots": slots, "phase_bits": 1, "pattern": "random", "occupied_carriers": CARRIERS}
    return irsofdma.TrainingDesign(64, 16, 8, side**2, 2, panel=(side, side), **training)


def on_a_panel(design, fault, given=True):
    model = irsofdma.GeometricChannel()
    actual, stated = errors(
        design, model.draw(design, 3), fault, "sparse", model.noise_var(design, 40), given
    )
    return decibels(actual.mean() / stated.mean())


@pytest.mark.parametrize(("fault", "given"), [(coupled, True), (late, False), (drifting, True)])
@pytest.mark.parametrize("method", ["ls", "mmse", "joint", "track"])
def test_spare_slots_show_it_to_every_method(method, fault, given):
    design = irsofdma.TrainingDesign(32, 8, 4, 8, 2, num_slots=16, pattern="random")
    actual, stated = errors(design, shared_link(design), fault, method, 1e-5, given)
    assert -6 < decibels(actual.mean() / stated.mean()) < 2  # the misfit itself counts too, which adds 3 dB


@pytest.mark.parametrize(("fault", "given"), [(coupled, True), (late, False)])
def test_spare_slots_show_it_to_sparse(fault, given):
    assert -6 < on_a_panel(panel(4, 34), fault, given) < 2


@pytest.mark.parametrize("fault", [coupled, late])
@pytest.mark.parametrize("slots", [110, 145])
def test_sparse_finds_it_without_spare_slots(slots, fault):
    assert -3 < on_a_panel(panel(12, slots), fault) < 3


@pytest.mark.parametrize(("users", "slots", "strength"), [(3, 18, 0.2), (12, 12, 0.2), (12, 12, 1)])
@pytest.mark.parametrize("method", ["mmse", "joint"])
def test_user_0_shows_it_for_the_others_of_seuce(method, users, slots, strength):
    design = irsofdma.TrainingDesign(16, 6, 4, 8, users, scheme="seuce", num_slots=slots, pattern="random")
    channels = shared_link(design)
    channels[:, 0] *= strength
    actual, stated = errors(design, channels, coupled, method, 1e-6)
    assert -12 < decibels(np.median((actual / stated)[:, 1:])) < 2.5


def test_the_warning_names_the_surface_as_a_cause():
    design = irsofdma.TrainingDesign(32, 8, 4, 8, 2, num_slots=16, pattern="random")
    with pytest.warns(UserWarning, match="switches late"):
        errors(design, shared_link(design), coupled, "mmse", 1e-5)


def test_chance_does_not_lay_the_error_of_least_squares_on_mmse():
    design = irsofdma.TrainingDesign(16, 6, 4, 15, 4, num_slots=17, pattern="random")
    actual, stated = errors(design, shared_link(design, 200), np.array, "mmse", 1.0)
    assert abs(decibels(actual.mean() / stated.mean())) < 0.5


def test_a_late_switch_hides_in_the_dft_pattern_as_the_manual_says():
    design = irsofdma.TrainingDesign(32, 8, 4, 8, 2, num_slots=16, pattern="dft")
    actual, stated = errors(design, shared_link(design), late, "ls", 1e-5)
    assert decibels(actual.mean() / stated.mean()) > 10
