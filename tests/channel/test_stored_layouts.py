"""Channels in the files and layouts that people keep them in."""

import itertools
import sys

import h5py
import numpy as np
import pytest
from gnuradio.irsofdma import StoredChannels, TrainingDesign
from gnuradio.irsofdma.scenarios.scenario import load_scenario
from scipy.io import savemat

DESIGN = TrainingDesign()
TRUTH = np.random.default_rng(0).normal(size=(5, 4, 4, 9, 2)) @ [1, 1j]
LAST = np.moveaxis(TRUTH, 0, -1)


def save_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in arrays.items():
            file[name] = np.rec.fromarrays([values.T.real, values.T.imag], names="real,imag")
        file.create_group("#refs#")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.0 MAT-file")  # as MATLAB 7.4 labels its HDF5 files


def replayed(model, design=DESIGN):
    return model.source(design).realisations(np.arange(5))[:, 0]


@pytest.mark.parametrize("save", [save_73, savemat])
@pytest.mark.parametrize(
    "arrays",
    [
        {"H": TRUTH},
        {"H": LAST},
        {"d": TRUTH[..., 0], "Q": TRUTH[..., 1:]},
        {"d": LAST[:, :, :1], "Q": LAST[:, :, 1:]},
    ],
)
def test_usual_layouts_need_no_key(tmp_path, save, arrays):
    save(tmp_path / "x.mat", arrays)
    assert np.array_equal(replayed(StoredChannels.load(tmp_path / "x.mat")), TRUTH)


def test_every_order_of_axes():
    names = np.array(["trials", "users", "taps", "subsurfaces"])
    for order in itertools.permutations(range(4)):
        model = StoredChannels(TRUTH.transpose(order), axes=", ".join(names[list(order)]))
        assert np.array_equal(replayed(model), TRUTH)


def test_responses_from_a_scenario(tmp_path):
    np.save(tmp_path / "h.npy", np.fft.fftshift(np.fft.fft(LAST, 16, axis=1), axes=1))
    text = '[training]\n[channel]\nfile = "h.npy"\naxes = "users, carriers, subsurfaces, trials"\n'
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match="need carrier_order"):
        load_scenario(tmp_path / "s.toml")
    (tmp_path / "s.toml").write_text(text + 'carrier_order = "rising"')
    assert np.allclose(replayed(load_scenario(tmp_path / "s.toml").channel), TRUTH)


def test_responses_on_the_used_carriers_and_responses_that_do_not_fit():
    used, axes = [*range(-6, 0), *range(1, 7)], "trials users carriers subsurfaces"
    design, responses = TrainingDesign(num_users=3, occupied_carriers=used), np.fft.fft(TRUTH, 16, axis=2)
    model = StoredChannels(responses[:, :3, used], axes=axes, carrier_order="rising")
    assert np.allclose(replayed(model, design), TRUTH[:, :3])
    with pytest.raises(ValueError, match="does not fit into num_taps=4"):
        replayed(StoredChannels(responses.conj(), axes=axes, carrier_order="fft"))


def test_an_ambiguous_file_asks_for_axes_and_an_array_keeps_its_meaning(tmp_path):
    design, values = TrainingDesign(num_subsurfaces=3), TRUTH[:4, :, :, :4]
    np.save(tmp_path / "h.npy", values)
    with pytest.raises(ValueError, match="two ways: give axes"):
        replayed(StoredChannels.load(tmp_path / "h.npy"), design)
    np.savez(tmp_path / "h.npz", channels=values)
    np.savez(tmp_path / "lone.npz", h=values)
    for model in (
        StoredChannels(values),
        *(StoredChannels.load(tmp_path / f"{n}.npz") for n in ("h", "lone")),
    ):
        with pytest.warns(UserWarning, match="two ways"):
            assert np.array_equal(replayed(model, design)[:4], values)


def test_names_that_differ_by_case(tmp_path):
    savemat(tmp_path / "x.mat", {"H": LAST[:, :, 1:], "h": LAST[:, :, 0]})
    with pytest.raises(ValueError, match="key variable"):
        StoredChannels.load(tmp_path / "x.mat")
    model = StoredChannels.load(tmp_path / "x.mat", variable="H", direct_variable="h")
    assert np.array_equal(replayed(model), TRUTH)


def test_files_that_cannot_be_read(tmp_path, monkeypatch):
    np.save(tmp_path / "objects.npy", np.array([{}]))
    with pytest.raises(ValueError, match="cannot read"):
        StoredChannels.load(tmp_path / "objects.npy")
    save_73(tmp_path / "x.mat", {"H": TRUTH})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install h5py"):
        StoredChannels.load(tmp_path / "x.mat")
