"""Every kind of chart, as files and in the terminal."""

import io
import subprocess
import sys
import warnings
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from PIL import Image
from rich.cells import cell_len

from gridrisk.app.pictures.characters import draw_in_characters
from gridrisk.app.pictures.files import picture_bytes
from gridrisk.app.pictures.lettering import Lettering

ODD_NAME = "_$^{_{^$ [red]<b>\u53d8\x1b[2J\u202e"
SHOWN_NAME = "_$^{_{^$ [red]<b>\u53d8\\x1b[2J\\u202e"
MODEL = """
    use std.ieee14@1
    set load[*] { scale ~ normal(1, 8 %) }
    set L1 { rating = 165 }
    generator W at 5 { p ~ wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25) }
    profile day = [0.6, 0.9, 1.1]
    scenario stress { set load[*] { scale ~ normal(3.7, 12 %) } }
"""
STUDIES = {
    "base": "powerflow",
    "hard": "montecarlo { samples = 200, scenario = stress }",
    "daily": "montecarlo { samples = 200, profile = day }",
    "s": "montecarlo { samples = 1000 }",
}
KINDS = [
    "L1.p in s",
    "W.p in s",
    "density(L1.s) in s, hard, base",
    "density(bus[2, 9, 14].v) in s",
    "density(bus[1].v) in s",
    "cdf(W.p) in s",
    "exceedance(L1.s) in s, base",
    "bus[*].v in s, hard",
    "interval(system.losses, 90 %) in s, base",
    "top(P(line[*].overloaded), 4) in s, hard",
    "top(mean(bus[*].v), 3) in s",
    "P(bus[*].violated) in hard",
    "bus[*].violated in base",
    "skewness(bus[*].v) in base",
    "skewness(L1.p) in base",
    "[mean(L1.q), mean(L2.q)] in s, base",
    "system.unserved in base",
    "L1.s in daily",
    "P(line[L1, L2].overloaded) in daily",
]


def script_for(question):
    asked = question.rsplit(" in ", 1)[1].split(", ")
    return MODEL + "".join(f"study {name}: {STUDIES[name]}\n" for name in asked) + f"plot {question}"


def texts_of(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("question", KINDS)
def test_every_kind_is_drawn_within_its_bounds(answers_to, question):
    answers = answers_to(script_for(question))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        pixels = np.array(Image.open(io.BytesIO(picture_bytes(answers, "png"))).convert("L"))
    assert pixels.min() < 100
    assert all((edge == 255).all() for edge in (pixels[:8], pixels[-8:], pixels[:, :8], pixels[:, -8:]))
    for width, ascii_only in ((40, True), (80, False), (200, False)):
        text = draw_in_characters(answers, width, ascii_only).plain
        assert max(map(cell_len, text.split("\n"))) <= width
        assert text.isascii() == ascii_only


def test_the_terminal_shows_the_limit_its_risk_and_the_units(run, feeder):
    outcome = run(feeder + "study s: montecarlo { network = dc }\nplot L.p")
    lines = outcome.out.split("\n")
    limit = next(line.index("┊") for line in lines if "┊" in line)
    shaded = [column for line in lines for column, glyph in enumerate(line) if glyph == "▒"]
    assert min(shaded) == limit
    assert "upper limit 120 MW: P(above) = 0.02" in outcome.out
    assert "L.p (MW)" in outcome.out


def test_the_terminal_does_not_load_matplotlib():
    code = "import sys, gridrisk.app.pictures.characters; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("SVG", b"<?xml"), ("pdf", b"%PDF")])
def test_a_file_has_the_same_bytes_whatever_the_time_and_settings(run, feeder, monkeypatch, suffix, start):
    script = feeder + f'study s: montecarlo {{ samples = 500 }}\nplot L.s to "flow.{suffix}"'
    assert run(script).status == 0
    first = Path(f"flow.{suffix}").read_bytes()
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "savefig.bbox": "tight"}):
        assert run(script).status == 0
        assert matplotlib.rcParams["text.usetex"]
    assert first.startswith(start)
    assert Path(f"flow.{suffix}").read_bytes() == first


def test_failed_samples_are_on_the_picture(answers_to):
    answers = answers_to(script_for("L1.s in hard"))
    failed = answers[0].query.study.study.record.failed
    note = f"Note: over the {200 - failed} solved samples; {failed} have no solution"
    assert note in texts_of(picture_bytes(answers, "svg"))
    assert note.lower() in draw_in_characters(answers, 80, False).plain


@pytest.fixture(scope="module")
def odd_model(feeder):
    return feeder + f'load "{ODD_NAME}" at 2 {{ p ~ normal(5, 1) }}\nstudy s: montecarlo {{ samples = 200 }}\n'


@pytest.mark.parametrize("question", ["density(load[*].p)", "top(mean(load[*].p), 2)"])
def test_names_stay_text(answers_to, odd_model, question, caplog):
    answers = answers_to(f"{odd_model}plot {question}")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        svg, _, _ = (picture_bytes(answers, format) for format in ("svg", "png", "pdf"))
    assert not caplog.records
    assert any(SHOWN_NAME[:13] in text and text.endswith("\\u202e") for text in texts_of(svg))
    drawn = draw_in_characters(answers, 110, False).plain
    assert SHOWN_NAME[:13] in drawn
    assert drawn.replace("\n", "").isprintable()


def test_a_legend_keeps_a_name_that_begins_with_an_underscore(answers_to, feeder):
    answers = answers_to(feeder + "study _a: powerflow\nstudy b: powerflow\nplot load[*].p in _a, b")
    assert "_a" in texts_of(picture_bytes(answers, "svg"))


def test_a_picture_that_cannot_be_written_leaves_the_earlier_one(run, feeder, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    Path("flow.svg").write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    outcome = run(feeder + 'study s: powerflow\nplot D.p to "flow.svg"')
    assert outcome.status == 2
    assert "`flow.svg` cannot be written: No space left on device" in outcome.err
    assert Path("flow.svg").read_text() == "earlier"


def test_an_unknown_format_is_refused(answers_to, feeder):
    with pytest.raises(ValueError, match="not `gif`"):
        picture_bytes(answers_to(feeder + "study s: powerflow\nplot D.p"), "gif")


def test_a_letter_comes_from_another_font_or_else_is_written_as_its_code():
    # Of matplotlib's own fonts, only the monospaced one has the first; no font has the second.
    letters = Lettering("\u2312\U0010fffd", viewer_has_fonts=False)
    assert len(letters.families) > 1
    assert letters("a\u2312\U0010fffd") == "a\u2312\\U0010fffd"
