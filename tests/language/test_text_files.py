"""Scripts and tables as editors and spreadsheets save them."""

from pathlib import Path

import pytest
from support import command

SCRIPT = (
    'bus "Río"\ngenerator at "Río" { slack = true }\nload Año at "Río" { p = 5 }\nstudy s: powerflow\nprint load[*].p\n'
)
USES_TABLE = (
    'use std.ieee14@1\nset D3 { p ~ empirical(csv("d.csv", column = "demand")) }\nstudy s: powerflow\nprint D3.p'
)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    path = tmp_path / "año.grid"
    path.write_bytes(SCRIPT.replace("\n", line_end).encode(encoding))
    assert command("run", path, "--json").values == [{"Año": 5}]


def test_a_binary_file_is_refused(tmp_path):
    (tmp_path / "x.grid").write_bytes(bytes(range(256)))
    outcome = command("run", tmp_path / "x.grid")
    assert outcome.status == 2
    assert "is not a text file" in outcome.err


@pytest.mark.parametrize(
    "table",
    [
        "hour,demand\n1,10.5\n2,20\n",
        "hour;demand\n1;10,5\n2;20\n",
        "hour\tdemand\n1\t10.5\n2\t20\n",
        'hour,demand\n1,"10,5"\n2,"20"\n',
        "sep=;\nhour;demand\n1;10.5\n2;20\n",
        "Demand in 2026,\n,\nHour , DEMAND \n1,10.5\n\n2,20\n,\n",
        "Demand, as metered\nhour;demand\n1;10,5\n2;20\n",
        "Exported\n2026\nhour,demand\n1,10.5\n2,20\n",
        "time,demand,note\n2026-01-01 00:00,10.5,cold\n2026-01-01 01:00,20,\n",
        "demand\n10.5\n20",
    ],
)
def test_tables(ask, table):
    Path("d.csv").write_text(table, encoding="utf-8")
    assert ask(USES_TABLE).values == [15.25]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("hour;demand\n1;1.234\n2;980\n", "d.csv:2:3: row 2, column `demand`: `1.234` could be read in two ways"),
        ("hour;demand\n1;1.234,5\n", "`1.234,5` is not a number"),
        ("demand\n10,5\n20\n", "d.csv:2:1: this row has 2 cells, but the header has 1"),
        ("demand\n10\n\n20\n", "d.csv:3:1: row 3, column `demand`: a value is missing"),
        ("demand\nn/a\n20\n", "`n/a` is not a number"),
        ("hour,demand\n1,nan\n", "`nan` is not a number"),
        ("hour,demand\n", "holds no numbers"),
        ("", "has no rows"),
    ],
)
def test_a_table_that_cannot_be_read_for_sure_is_refused(run, table, message):
    Path("d.csv").write_text(table, encoding="utf-8")
    outcome = run(USES_TABLE)
    assert outcome.status == 2
    assert message in outcome.err
