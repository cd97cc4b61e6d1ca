"""Scripts and tables as editors and spreadsheets save them."""

import pytest
from support import command

SCRIPT = (
    'bus "Río"\ngenerator at "Río" { slack = true }\nload Año at "Río" { p = 5 }\nstudy s: powerflow\nprint load[*].p\n'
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
