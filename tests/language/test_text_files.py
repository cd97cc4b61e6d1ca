"""One script, one case and one profile give the same results however editors and spreadsheets save them."""

import re
import unicodedata
from pathlib import Path

import pytest
from support import command

CASE = """function mpc = rio
%% Río Grande
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
 1 3 0 0 0 0 1 1 0 132 1 1.1 0.9;
 2 1 40 -1e-1 0 0 1 1 0 132 1 1.1 0.9;
];
mpc.gen = [1 0 0 99 -99 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];
mpc.bus_name = {'Presa'; 'Río Grande'};
"""
SCRIPT = """# El año que viene
use "red eléctrica/río.m"
bus "San José"
line from 2 to "San José" { x = 5e-2 }
load Año at "San José" { p = 10, q = -2 }
profile día = csv("red eléctrica/demanda año.csv", column = "demanda máxima", unit = MW)
profile var = csv("red eléctrica/demanda año.csv", column = "reactiva")
set load[Año] { q = var }
study s: powerflow { profile = día }
print system.slack
print load[Año].q
print bus[label == "Río Grande"].v
print bus["San José"].v
"""
PROFILE = "hora,demanda máxima,reactiva\n1,25.5,-1.5\n2,50,-2\n3,62.125,0.25\n"
NAMES = ("estudio año.grid", "red eléctrica/río.m", "red eléctrica/demanda año.csv")


def results(folder, texts=(SCRIPT, CASE, PROFILE), encoding="utf-8", spelling="NFC"):
    paths = [folder / unicodedata.normalize(spelling, name) for name in NAMES]
    for path, text in zip(paths, texts, strict=True):
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(text.encode(encoding))
    outcome = command("run", paths[0], "--json")
    assert (outcome.status, outcome.err) == (0, "")
    return outcome.values


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return results(tmp_path_factory.mktemp("plain"))


def test_the_plain_files_are_read_rightly(expected):
    """The lines have no resistance, so the slack gives just the demand."""
    assert list(expected[0].values()) == pytest.approx([25.5, 50, 62.125], abs=1e-5)
    assert list(expected[1].values()) == pytest.approx([-1.5 * 25.5 / 50, -2, 0.25 * 62.125 / 50])


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        *(
            (encoding, "\r\n")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        *(("utf-8", line_end) for line_end in ("\r", "\r\r\n", "\u2028")),
    ],
)
def test_encodings_and_line_ends(tmp_path, expected, encoding, line_end):
    texts = [text.replace("\n", line_end) for text in (SCRIPT, CASE, PROFILE)]
    assert results(tmp_path, texts, encoding) == expected


TYPINGS = {
    "tabs": lambda text: re.sub(r"(?m)^ | (?=[={}0-9])", "\t", text),
    "non-breaking spaces": lambda text: text.replace(" ", "\u00a0"),
    "zero-width spaces": lambda text: text.replace("\n", "\u200b\n"),
    "curly quotes": lambda text: re.sub("'(.*?)'", "\u2018\\1\u2019", re.sub('"(.*?)"', r"“\1”", text)),
    "guillemets": lambda text: re.sub('"(.*?)"', r"«\1»", text),
    "minus signs": lambda text: text.replace("-", "\u2212"),
    "dashes": lambda text: text.replace("-", "\u2013"),
    "accents apart": lambda text: unicodedata.normalize("NFD", text),
    "no last line end": str.rstrip,
    "backslashes": lambda text: text.replace("/", "\\"),
}


@pytest.mark.parametrize("typing", TYPINGS)
def test_typing(tmp_path, expected, typing):
    texts = [TYPINGS[typing](text) for text in (SCRIPT, CASE, PROFILE)]
    assert texts != [SCRIPT, CASE, PROFILE]
    assert results(tmp_path, texts) == expected


def test_names_of_files_with_their_accents_apart(tmp_path, expected):
    assert results(tmp_path, spelling="NFD") == expected


@pytest.mark.parametrize(
    "profile",
    [
        PROFILE.replace(",", ";"),
        PROFILE.replace(",", "\t"),
        PROFILE.replace(",", "\t").replace(".", ","),
        PROFILE.replace("\n", "\n\n"),
        "Demanda de 2026;;\r\n;;\r\nHORA; Demanda  MÁXIMA ;Reactiva\r\n1;25,5;-1,5\r\n2;50;-2\r\n3;62,125;0,25\r\n;;",
    ],
)
def test_spreadsheets(tmp_path, expected, profile):
    assert results(tmp_path, (SCRIPT, CASE, profile), "cp1252") == expected


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (bytes(range(256)), "is not a text file"),
        (b"{\\rtf1 bus 1}", "is not a text file, but rich text"),
        ("bus 1\nbus 2".encode("utf-16")[:-1], "starts as UTF-16-LE, but does not go on so at line 2"),
    ],
)
def test_what_is_no_text_is_refused(tmp_path, data, message):
    Path(tmp_path, "x.grid").write_bytes(data)
    outcome = command("run", tmp_path / "x.grid")
    assert outcome.status == 2
    assert message in outcome.err
