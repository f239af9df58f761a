"""Tables of a surface's measured states."""

import numpy as np
import pytest
from gnuradio import irsofdma

TABLE = "freq_ghz,off_db,off_deg,on_db,on_deg\n5.0,-6.0206,180,0,0\n6.0,-6.0206,180,0,90\n"


@pytest.mark.parametrize(
    "data",
    [
        TABLE.encode(),
        TABLE.upper().encode("utf-16"),
        "\n".join(",".join(np.take(row.split(","), [2, 4, 0, 1, 3])) for row in TABLE.split()).encode(),
        TABLE.replace("_deg\n", "_deg\n-,-,-,-,-\n").encode(),
        TABLE.replace(",", ";").replace(".", ",").encode(),
        TABLE.replace("_deg\n", "_deg\nGHz,[dB],°,dB,degrees\n").encode("cp1252"),
        TABLE.replace("_ghz", "").replace("_deg\n", "_deg\n(GHz),,,,\n").encode(),
        TABLE.replace("180", "'180'").replace("90", '="90"').replace("5.0", "“5.0”").encode(),
    ],
)
def test_states_from_a_table(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    (tmp_path / "s.toml").write_text('[training]\nstates = "t.csv"\n[radio]\nfrequency = 5.5e9\n')
    np.testing.assert_allclose(
        irsofdma.load_scenario(tmp_path / "s.toml").design.states, [-0.5, 0.5 + 0.5j], atol=1e-5
    )
    with pytest.raises(ValueError, match="frequency"):
        irsofdma.load_states(tmp_path / "t.csv", 2.4e9)


def test_a_row_of_units_that_contradicts_the_header_is_refused(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE.replace("_deg\n", "_deg\nGHz,dB,rad,dB,rad\n"))
    with pytest.raises(ValueError, match="off_deg is in rad"):
        irsofdma.load_states(tmp_path / "t.csv", 5.5e9)


def test_a_spreadsheets_error_value_is_not_taken_for_a_comment(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE + "# measured twice\n#N/A,0,0,0,0\n")
    with pytest.raises(ValueError, match="'#N/A', not a number"):
        irsofdma.load_states(tmp_path / "t.csv", 5.5e9)
