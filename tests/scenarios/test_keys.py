"""A key in the wrong place is told its own."""

import pytest
from gnuradio import irsofdma
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.scenarios.keys import TABLES, all_keys

MODELS = {"rician_db": '"paper"', "velocity": '"geometric"', "spacing": '"geometric" or "paths"'}


def test_every_key_in_another_table_or_in_none():
    base = irsofdma.load_scenario("paper-siuce")
    for name in all_keys():
        key = name.partition(".")[2]
        other = next(table for table in reversed(TABLES) if f"{table}.{key}" not in all_keys())
        for wrong in (key, f"{other}.{key}"):
            with pytest.raises(ValueError, match=rf"belongs in .*\({name}\)"):
                base.changed({wrong: 1})


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("snr_db = 3\n[training]", "belongs in [simulation]"),
        ("[training]\nSNR-dB = 3", "belongs in [simulation]"),
        ("[training]\nversion = 1", "top of the file"),
        ("[training]\n[training.frame]\npeak = 1", "[frame] is a table of its own"),
        ("[training]\nsnr = 3", "the choices are fft_len"),
        *((f"[training]\n[channel]\nmodel = 'tdl'\n{key} = 1", f"model = {MODELS[key]} (") for key in MODELS),
    ],
)
def test_in_a_file(tmp_path, capsys, text, told):
    (tmp_path / "s.toml").write_text(text)
    assert main(["design", str(tmp_path / "s.toml")]) == 2
    assert told in capsys.readouterr().err


@pytest.mark.parametrize("change", ["--set snr_db=", "--vary snr_db=1,2", "--vary channel.snr_db=1,2"])
def test_on_the_command_line(capsys, change):
    assert main(f"sweep paper-siuce --vary simulation.seed=1 {change}".split()) == 2
    assert "(simulation.snr_db)" in capsys.readouterr().err


def test_removing_a_key_from_the_wrong_table():
    with pytest.warns(UserWarning, match=r"no training.peak to remove: it belongs in \[frame\]"):
        assert irsofdma.load_scenario("radio-timed", {"training.peak": None}).frame.peak == 0.5
