"""Measured tables, as labs save them."""

import json

import numpy as np
import pytest
from gnuradio.irsofdma.files.csv_cells import number
from gnuradio.irsofdma.files.measured_table import load_measured_table
from scipy.io import savemat

HEX = ["0x00FF", "0x1E10", "0xA5A5"]
Z = np.array([[1.5 - 2j, 0.25j], [-1, 3 + 1e-3j], [2 + 2j, -0.5 - 0.5j]])
DB_AND_DEGREES = [*20 * np.log10(abs(Z.T)), *np.angle(Z.T, True)]
DBM = np.array([[-60.5, -61], [-70.25, -71], [-65, -66.5]])


def load(tmp_path, lines, encoding="utf-8", **options):
    (path := tmp_path / "table.csv").write_bytes("\r\n".join(lines).encode(encoding))
    return load_measured_table(path, **options)


def rows(form, *columns):
    return [form.format(*values) for values in zip(HEX, *columns, strict=True)]


@pytest.mark.parametrize("text", ["1.5-2j", "(1.5-2j)", "1,5 - 2i", "1.5+-2i", "1.5 − j2", "15e-1-2*I"])
def test_complex_numbers_as_people_write_them(text):
    assert number(text) == 1.5 - 2j


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_wide_table_from_a_spreadsheet(tmp_path, encoding):
    lines = [line.replace(".", ",") for line in rows('="{}";12:00;{};{}', *DBM.T)]
    table = load(
        tmp_path, ["Mesure à 5 GHz;;;", "", "Pattern;Time;P1 (dBm);P2 (dBm)", *lines, ";;;"], encoding
    )
    assert table.patterns.tolist() == HEX and table.kind == "power_db" and np.array_equal(table.readings, DBM)


@pytest.mark.parametrize(
    "lines",
    [
        ["hex,s21_0,s21_1", *rows("{},{},{}", *Z.T)],
        rows("{}\t{}\t{}", *Z.T),
        ["# pattern re0 im0 re1 im1", *rows("{} {} {} {} {}", *Z.view(float).T)],
        [
            "hex,level_a_db,level_b_db,a_deg,b_deg",
            *rows("{},{},{},{},{}", *DB_AND_DEGREES),
        ],
        ["hex,re1,re0,im0,im1", *rows("{},{},{},{},{}", *Z.real.T[::-1], *Z.imag.T)],
        ["hex,s21_a,s21_b,a,b", "-,dB,dB,deg,deg", *rows("{},{},{},{},{}", *DB_AND_DEGREES)],
        ["pattern,freq_hz,s21", *rows("{},10e8,{}", Z[:, 1]), *rows("{},9e8,{}", Z[:, 0])],
    ],
)
def test_responses_in_every_layout(tmp_path, lines):
    table = load(tmp_path, lines)
    assert table.patterns.tolist() == HEX
    np.testing.assert_allclose(table.readings, Z, atol=1e-12)


@pytest.mark.parametrize("header", [[], ["cell0,cell1,cell2,cell3,power"]])
def test_a_column_for_each_cell(tmp_path, header):
    table = load(tmp_path, [*header, "0,1,1,0,2.5", "1,1,0,0,", "TRUE,0,0,1,0.5"])
    assert table.patterns.tolist() == [[0, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 1]]
    np.testing.assert_array_equal(table.readings[:, 0], [2.5, np.nan, 0.5])


def test_columns_of_different_names_are_tones_if_the_user_says_so(tmp_path):
    lines = ["pattern,low_dbm,other_dbm,high_dbm", *rows("{},{},-40,{}", *DBM.T)]
    table = load(tmp_path, lines, readings="Low,High")
    assert np.array_equal(table.readings, DBM) and table.sources == ["low_dbm", "high_dbm"]


@pytest.mark.parametrize("order", ["alphabetical", "reversed", 0, 1, 2])
@pytest.mark.parametrize("name", ["cell{n}", "Cell {row}_{column}"])
def test_numbered_columns_may_stand_in_any_order(tmp_path, name, order):
    rng = np.random.default_rng(order if isinstance(order, int) else 9)
    bits, csi = rng.integers(0, 2, (5, 24)), rng.normal(size=(5, 12, 2)) @ [1, 1j]
    columns = {name.format(n=n, row=n // 12 + 1, column=n % 12 + 1): bits[:, n] for n in range(24)}
    columns |= {f"csi{n}_{part}": getattr(csi[:, n], part) for n in range(12) for part in ("real", "imag")}
    names = {"alphabetical": sorted(columns), "reversed": [*columns][::-1]}.get(order) or rng.permutation(
        [*columns]
    )
    table = load(
        tmp_path, [",".join(names), *(",".join(str(columns[n][row]) for n in names) for row in range(5))]
    )
    assert np.array_equal(table.patterns, bits) and np.array_equal(table.readings, csi)


@pytest.mark.parametrize("tones", ["dbm -2,dbm -1,dbm 1", "5.18 GHz,5.2 GHz,5.22 GHz"])
def test_falling_bits_and_signed_or_decimal_tones_keep_their_order(tmp_path, tones):
    table = load(tmp_path, [f"bit3,bit2,bit1,bit0,{tones}", "1,1,0,0,-60,-61,-62"])
    assert table.patterns.tolist() == [[1, 1, 0, 0]] and table.readings.tolist() == [[-60, -61, -62]]


@pytest.mark.parametrize(
    "listing",
    [
        json.dumps({"PATTERNS": [{"ID": str(3 - i), "HEX": text} for i, text in enumerate(HEX[::-1])]}),
        json.dumps(HEX),
        "\n".join(HEX),
        "id,name,hex\n" + "\n".join(f"0{3 - i},any,{text}" for i, text in enumerate(HEX[::-1])),
    ],
)
def test_a_long_table_whose_patterns_are_in_a_second_file(tmp_path, listing):
    (tmp_path / "patterns").write_text(listing)
    lines = [
        f"{angle};{row + 1};{tone}e9;{DBM[row, tone] + angle // 50}"
        for angle in (0.1 + 0.2, 60)
        for row in range(3)
        for tone in range(2)
    ] + ["60;1;;"]
    options = {"patterns": tmp_path / "patterns", "columns": ["angle", "pattern", "frequency", "dbm"]}
    table = load(tmp_path, lines, where=[("Angle", "0,3")], **options)
    assert table.patterns.tolist() == HEX and np.array_equal(table.readings, DBM) and not table.remarks
    both = load(tmp_path, lines, **options)
    assert np.array_equal(both.readings, [*DBM, *DBM + 1]) and "--where angle=VALUE" in both.remarks[0]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        ([], {}, "holds no table"),
        (["pattern,dbm"], {}, "no rows"),
        (["7;2;-60", "8;3;-61"], {}, "name its 3 columns"),
        (["pattern,dbm", "0xFF,-60", "0xFE,-60", "0x0F,-60,5"], {}, "line 4: more values"),
        (["pattern,dbm", "0xFF,weak"], {}, "line 2: dbm is 'weak'"),
        (["pattern,dbm", "0xFF,(60.5)"], {}, "not a number"),
        (["pattern,dbm", "1,-60"], {}, "with --patterns"),
        (["angle,dbm", "1,-60"], {}, "no column named pattern"),
        (["pattern,level", "0xFF,-60"], {}, "--readings NAME"),
        (["pattern,dbm,mw", "0xFF,-60,1e-6"], {}, "not one kind"),
        (
            ["pattern,Rx power (dBm),Interferer (dBm)", "0xFF,-60,-54"],
            {},
            "rx_power_dbm, interferer_dbm seem",
        ),
        (["pattern,Power (dBm),Power RIS off (dBm)", "0xFF,-60,-54"], {}, "different things"),
        (["pattern,Path loss (dB)", "0xFF,60"], {}, "change its sign"),
        (["pattern,mag,phase", "0xFF,1,2"], {}, "db and deg"),
        (["pattern,dbm", "0xFF,-60"], {"where": [("dbm", "3")]}, "the column holds -60"),
        (["pattern,dbm", "0xFF,-60"], {"index": 0}, "for arrays"),
        (["pattern,hz,dbm", *(f"0x{i:02X},{i},-60" for i in range(20))], {}, "different frequencies"),
    ],
)
def test_a_table_that_cannot_be_read_says_why(tmp_path, lines, options, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, lines, **options)


@pytest.mark.parametrize(
    ("listing", "message"),
    [
        ("0x00FF\nnone", "no list of patterns"),
        ('["0x00FF",]', "not valid JSON"),
        ('[{"id": 1, "hex": "0x00FF"}, {"id": 1, "hex": "0xFFFF"}]', "an id of its own"),
        ('["0x00FF"]', "line 3: the file of --patterns has no pattern '2'"),
    ],
)
def test_a_list_of_patterns_that_does_not_serve(tmp_path, listing, message):
    (tmp_path / "patterns").write_text(listing)
    with pytest.raises(ValueError, match=message):
        load(tmp_path, ["pattern,dbm", "1,-60", "2,-61"], patterns=tmp_path / "patterns")


def test_matlab_keeps_measurements_on_the_last_axis_and_strings_in_cells(tmp_path):
    bits = np.arange(60).reshape(3, 4, 5) % 2
    savemat(tmp_path / "a.mat", {"Bits": np.moveaxis(bits, 0, -1), "S21": Z.T})
    savemat(tmp_path / "b.mat", {"patterns": np.array(HEX, object), "rssi": DBM[:, 0]})
    a, b = (load_measured_table(tmp_path / name) for name in ("a.mat", "b.mat"))
    assert np.array_equal(a.patterns, bits) and np.array_equal(a.readings, Z) and a.kind == "response"
    assert b.patterns.tolist() == HEX and np.array_equal(b.readings, DBM[:, :1]) and b.kind == "power_db"


def test_arrays_are_chosen_by_name_and_index(tmp_path):
    np.savez(path := tmp_path / "a.npz", bits_1=HEX, s21_1=[0 * Z, Z])
    names = {"patterns": "bits_1", "readings": "S21_1"}
    assert np.array_equal(load_measured_table(path, index=1, **names).readings, Z)
    for options, message in [
        ({}, "give --patterns NAME"),
        (names, "--index N"),
        ({"columns": "a"}, "for CSV"),
    ]:
        with pytest.raises(ValueError, match=message):
            load_measured_table(path, **options)
    np.savez(path, version=2, kind="power", patterns=HEX, readings=DBM)
    with pytest.raises(ValueError, match="this release reads 1"):
        load_measured_table(path)
