"""Physical units, against link budgets that are worked out here in watts."""

import json

import numpy as np
import pytest
from gnuradio import blocks, gr, irsofdma
from gnuradio.irsofdma.cli import main

SCENARIO = """
[training]
fft_len = 64
cp_len = 16
num_taps = 8
num_subsurfaces = 4
num_users = 1
occupied_carriers = "-26..-1, 1..26"
[frame]
sample_rate = 2e6
payload_symbols = 8
[channel]
model = "geometric"
carrier = 3e9
surface_position = [0, 0, 3]
ap_position = [60, 0, 3]
user_positions = [[20, 0, 3]]
ground_reflection = 0
scatterers = 0
arrival = 4
panel = [4, 4]
coherence_frames = 0
[link]
source = "none"
[simulation]
frames = 6
tx_power_dbm = 10
noise_figure_db = 7
"""
WAVELENGTH = 299_792_458 / 3e9
WATTS, NOISE_WATTS = 0.01, 1.380649e-23 * 290 * 2e6 * 10**0.7
BUDGET = irsofdma.LinkBudget(10, 7)
BLOCKED = {"channel.direct_blockage_db": 300, "link.source": "true"}


def db(ratio):
    return 10 * np.log10(ratio)


def friis(metres):
    return (WAVELENGTH / (4 * np.pi * metres)) ** 2


def over_surface(cells, near=20, far=60):
    """The gain of a plate of this area, seen face on from afar."""
    return (cells * (WAVELENGTH / 2) ** 2 / (4 * np.pi * near * far)) ** 2


def carrier_snr_db(gain):
    """All the power lies on 52 carriers, which hold 52 / 64 of the noise."""
    return db(WATTS * gain / (NOISE_WATTS * 52 / 64))


@pytest.fixture
def path(tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    return tmp_path / "s.toml"


@pytest.fixture
def scenario(path):
    return irsofdma.load_scenario(path)


def swept(scenario, vary, **options):
    rows = irsofdma.sweep(scenario, vary, 4, workers=1, in_order=True, **options)
    return [row["carrier_snr_db"] for row in rows]


@pytest.mark.parametrize("frame", [{}, {"peak": 0.1}, {"dwell_symbols": 2}])
def test_the_samples_hold_the_power_of_friis_formula_and_thermal_noise(scenario, frame):
    blocked = {"channel.user_blockage_db": 300, "link": None, "frame.payload_symbols": 0}
    scenario = scenario.changed(blocked | {f"frame.{key}": value for key, value in frame.items()})

    def samples(budget):
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        source = irsofdma.uplink_simulator(scenario.frame, scenario.channel, num_frames=100, budget=budget)
        graph.connect(source, sink)
        irsofdma.run(graph)
        return np.array(sink.data())

    noisy, clean = samples(BUDGET), samples(irsofdma.LinkBudget(90))
    symbols = clean.reshape(-1, 80)[:, 16:]
    measured = np.mean(np.abs(symbols) ** 2) / np.mean(np.abs(noisy - clean) ** 2)
    assert db(measured) == pytest.approx(db(WATTS * friis(40) / NOISE_WATTS), abs=0.1)


def test_a_link_weakens_as_friis_says_in_a_sweep_and_a_flowgraph(scenario):
    places = [[[x, 0, 3]] for x in (50, 20, 860)]
    expected = [carrier_snr_db(friis(metres)) for metres in (10, 40, 800)]
    assert swept(scenario, {"channel.user_positions": places}) == pytest.approx(expected, abs=0.1)
    assert irsofdma.simulate(scenario).rates.snr_db == pytest.approx(expected[1], abs=0.1)


def test_a_steered_surface_gains_with_the_square_of_its_cells(scenario):
    scenario, sides = scenario.changed(BLOCKED | {"link.delay_frames": 1}), (2, 4, 16)
    expected = [carrier_snr_db(over_surface(side**2)) for side in sides]
    assert swept(scenario, {"channel.panel": [[n, n] for n in sides]}) == pytest.approx(expected, abs=0.1)
    assert irsofdma.simulate(scenario).rates.snr_db == pytest.approx(expected[1], abs=0.1)


def test_each_term_of_the_budget_counts(scenario):
    plain = carrier_snr_db(friis(40))
    for key, value, gain in [
        ("simulation.tx_power_dbm", -5, -15),
        ("simulation.noise_figure_db", 3, 4),
        ("simulation.user_antenna_dbi", 2, 2),
        ("simulation.ap_antenna_dbi", 9, 9),
        ("frame.sample_rate", 2e5, 10),
        ("training.power", 50, 0),
    ]:
        assert swept(scenario, {key: [value]}) == pytest.approx([plain + gain], abs=0.1), key


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"frame.preamble": True},
        {
            "frame.preamble": True,
            "surface.mode": "stepped",
            "training.phase_bits": 1,
            "frame.payload_symbols": 0,
        },
    ],
    ids=["aligned", "timed", "stepped"],
)
def test_a_path_gain_of_1e_minus_14_is_estimated_as_well_as_one_of_1(scenario, changes):
    far = {"channel.ap_position": [80e3, 0, 3], "simulation.tx_power_dbm": 60, "simulation.frames": 2}
    scenario = scenario.changed({"link": None} | far | changes)
    assert 0.5e-14 < friis(80e3) < 2e-14
    weak, strong = (irsofdma.simulate(scenario.changed({"training.power": power})) for power in (1, 1e14))
    assert weak.emulator.snr_db == pytest.approx(db(64 * 1e3 * friis(80e3) / NOISE_WATTS), abs=0.1)
    assert weak.meter.nmse_db < -15
    assert weak.meter.nmse_db == pytest.approx(strong.meter.nmse_db, abs=1)


def test_a_model_gives_the_noise_and_normalising_scales_it_too():
    design, budget = (
        irsofdma.TrainingDesign(16, 6, 4, 8, 2, power=3),
        irsofdma.LinkBudget(10, 7, sample_rate=2e6),
    )
    plain, scaled = irsofdma.ChannelModel(), irsofdma.ChannelModel(normalize=True)
    noise_var = plain.noise_var(design, budget)
    assert noise_var / (3 / 16 * NOISE_WATTS / WATTS) == pytest.approx(1)
    gain = np.abs(scaled.draw(design, 1) / plain.draw(design, 1)).mean() ** 2
    assert scaled.noise_var(design, budget) / noise_var == pytest.approx(gain, rel=1e-4)
    with pytest.raises(ValueError, match="give one of them"):
        irsofdma.channel_emulator(design, snr_db=5, budget=budget)
    with pytest.raises(ValueError, match="needs a sample_rate"):
        plain.noise_var(design, BUDGET)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"channel.scaling": "balanced"}, "takes away the path loss"),
        ({"channel.model": "tdl"}, "TDL model has none"),
        ({"channel.model": irsofdma.StoredChannels(np.ones((1, 8, 5)))}, "with their path loss"),
        ({"channel.sample_rate": 1e6}, "given as both"),
        ({"simulation.snr_db": 20}, "both set the noise"),
        ({"simulation.tx_power_dbm": None}, "needs tx_power_dbm"),
        ({"simulation.noise_figure_db": -174}, "noise_figure_db"),
        ({"impairments.adc_bits": 12}, "rx_gain_db to about 62"),
        ({"impairments.dc_offset": 1e3}, "dc_offset in 32-bit"),
    ],
)
def test_what_has_no_physical_meaning_is_refused(scenario, changes, message):
    with pytest.raises(ValueError, match=message):
        irsofdma.simulate(scenario.changed(changes))
    with pytest.raises(ValueError, match=message):
        swept(scenario.changed(changes), {"simulation.seed": [0]})


@pytest.mark.parametrize("snr_db", [0, 7.3, np.inf])
def test_a_given_snr_is_reported_as_it_was(snr_db):
    assert irsofdma.channel_emulator(irsofdma.TrainingDesign(power=0.3), snr_db=snr_db).snr_db == snr_db


def test_doubtful_levels_are_warned_of(scenario):
    with pytest.warns(UserWarning, match="hold no receiver's gain"):
        scenario.changed({"channel.model": irsofdma.StoredChannels(np.full((1, 8, 5), 0.01))}).noise_var()
    amplified = scenario.changed({"impairments.rx_gain_db": 62, "link": None})
    with pytest.warns(UserWarning, match="counts that as error"):
        irsofdma.simulate(amplified)
    with pytest.warns(UserWarning, match="counts that as error"):
        irsofdma.sweep(amplified, {"simulation.seed": [0]}, workers=1)
    with pytest.warns(UserWarning, match="above the thermal noise"):
        irsofdma.simulate(amplified.on_air().changed({"impairments.adc_bits": 8}))
    with pytest.warns(UserWarning, match="stronger than all that arrives"):
        irsofdma.channel_emulator(scenario.design, impairments=irsofdma.Impairments(adc_bits=8))


@pytest.mark.filterwarnings("error")
def test_a_fine_converter_at_the_suggested_gain_changes_nothing(scenario):
    ideal = scenario.on_air().changed({"link": None})
    real = ideal.changed({"impairments.adc_bits": 16, "impairments.rx_gain_db": 62})
    assert irsofdma.simulate(real).meter.nmse_db == pytest.approx(
        irsofdma.simulate(ideal).meter.nmse_db, abs=0.1
    )


def test_a_sweep_that_moves_the_geometry_at_a_held_snr_says_so():
    with pytest.warns(UserWarning, match="user_distance changes the path gain.*noise is set anew"):
        irsofdma.sweep("paper-siuce", {"channel.user_distance": [1, 9]}, 2, workers=1)
    growing = irsofdma.load_scenario("closed-loop", {"channel.num_elements": None})
    with pytest.warns(UserWarning, match="num_subsurfaces changes the path gain"):
        irsofdma.sweep(growing, {"training.num_subsurfaces": [2, 4]}, 2, workers=1, in_order=True)


def test_the_commands_use_the_budget_and_print_the_snr(path, tmp_path, capsys):
    snr_db = db(64 * WATTS * friis(40) / NOISE_WATTS)
    assert main(["simulate", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["snr_db"] == pytest.approx(snr_db, abs=0.05)
    for words in (["simulate"], ["design"], ["dataset", "-o", str(tmp_path / "d.npz")]):
        assert main([*words, str(path), "--set", "link="]) == 0
        assert f"mean SNR of {snr_db:.1f} dB" in capsys.readouterr().out
    assert np.load(tmp_path / "d.npz")["noise_var"] * 64 * WATTS / NOISE_WATTS == pytest.approx(1, rel=1e-5)
    for words in (
        ["simulate", "--snr", "3"],
        ["dataset", "-o", str(tmp_path / "e.npz"), "--snr-range", "0", "9"],
    ):
        assert main([*words, str(path)]) == 2
        assert "tx_power_dbm" in capsys.readouterr().err


def test_physical_units_replace_a_presets_snr_when_steering_by_power(capsys):
    words = ["steer", "walk", "--json", "--method", "wavefront", "--readings", "48", "--set", "impairments="]
    snrs = []
    for power in (0, 10):
        assert main([*words, "--set", f"simulation.tx_power_dbm={power}"]) == 0
        snrs.append(json.loads(capsys.readouterr().out)["snr_db"])
    assert snrs[1] - snrs[0] == pytest.approx(10)
