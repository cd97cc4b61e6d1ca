import base64
import csv
import hashlib
import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import pytest
from PIL import Image
from support import command

from gridrisk.app.version import VERSION

DC = "study s: montecarlo { network = dc, samples = 5000, seed = 7 }\n"
ODD_NAME = "</td><script>document.title='ran'</script><img src=x onerror=alert(1)>&amp;"
PLAIN_TAGS = (
    "html head meta title style body header nav section article div p h1 h2 h3 a span strong code pre ol li img "
    "table caption thead tbody tr th td"
)


class Page(HTMLParser):
    """The tags of a page, and the text and table rows of each section."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.rows = [], {}, {}
        self._section, self._in_cell = "", False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag == "section":
            self._section = dict(attributes)["id"]
        elif tag == "tr":
            self.rows.setdefault(self._section, []).append([])
        elif tag in ("td", "th"):
            self.rows[self._section][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text[self._section] = self.text.get(self._section, "") + data
        if self._in_cell:
            self.rows[self._section][-1][-1] += data

    def attribute(self, name):
        return [attributes[name] for _, attributes in self.tags if name in attributes]


@pytest.fixture
def report(run):
    def page_of(script, *flags, status=0):
        outcome = run(script, "--report", "out.html", *flags)
        assert outcome.status == status, outcome.err
        return Page(Path("out.html").read_text(encoding="utf-8"))

    return page_of


@pytest.mark.parametrize(
    ("claims", "status", "headline", "tone"),
    [
        ("", 0, "The script has no assert, so nothing was judged", "plain"),
        ("assert P(L.overloaded) < 0.1\nassert mean(L.p) > 0", 0, "All 2 asserts hold", "good"),
        ("assert P(L.overloaded) < 0.1\nassert P(L.overloaded) < 0.001", 1, "1 of 2 asserts failed", "bad"),
        ("assert P(L.p > 500) < 1e-9", 0, "The assert holds1 verdict could be turned", "doubt"),
        ("assert mean(L.p) > 0\nprint mean(1 / (D.p - D.p))", 3, "The run is incomplete", "bad"),
    ],
)
def test_the_verdict_comes_first(report, feeder, claims, status, headline, tone):
    page = report(feeder + DC + claims, status=status)
    assert page.text["verdicts"].startswith(headline)
    assert f"banner {tone}" in page.attribute("class")
    assert list(page.text)[1] == "verdicts"


def test_a_failed_assert_is_told_once_with_its_evidence(report, feeder):
    page = report(feeder + DC + "assert P(L.overloaded) < 0.001", status=1)
    _, (verdict, _, evidence, _) = page.rows["verdicts"]
    assert verdict == "FAILED"
    assert re.fullmatch(r"P\(L.overloaded\) is 0.02\d+ ± 0.002\d", evidence)


def test_the_riskiest_elements_come_from_the_very_samples_of_the_script(report, run):
    script = """
        use std.ieee14@1
        let rating = 3
        let in_service = false
        set load[*] { scale ~ normal(1, 10 %) }
        set line[*] { rating = 400 }
        set L3 { rating = 75 }
        set L1 { rating = 175 }
        set L4 { rating = 80 }
        study s: montecarlo { samples = 3000, seed = 4 }
        print P(L3.overloaded)
        print P(L1.overloaded)
        set L3 { rating = 1000 }
    """
    page = report(script)
    first, second = re.findall("overloaded. = (.*)", run(script).out)
    _, *rows = page.rows["study-1"]
    assert [(row[0], row[-1]) for row in rows[:3]] == [("L3", first), ("L1", second), ("L4", "< 0.00100")]
    assert rows[0][1:3] == ["2 and 3", "75"]
    assert "not checked, for want of a rating: 3 branches" in page.text["study-1"]
    assert "the model has changed" not in page.text["study-1"]
    assert first in page.text["questions"]


def test_a_report_changes_no_answer_of_a_study_that_stops_at_a_precision(ask, feeder):
    script = feeder + "study s: montecarlo { precision = 10 % }\nprint P(L.overloaded)"
    plain, reported = ask(script), ask(script, "--report", "out.html")
    assert plain.results == reported.results
    assert f"all {plain.json['studies'][0]['samples']:,} samples" in Path("out.html").read_text(encoding="utf-8")


def test_it_says_when_there_are_no_limits_or_the_method_cannot_tell(report, feeder):
    page = report(feeder + DC + "set L { rating = none }\nset bus[2] { vmin = none }\nstudy free: powerflow")
    assert "This study cannot tell which buses are violated: a DC study has no voltage" in page.text["study-1"]
    assert "No branch in service has a rating, so overloads were not checked." in page.text["study-2"]
    assert "This model has no limits to break." in page.text["study-2"]


def test_one_solution_and_a_profile_are_ranked_too(report, feeder):
    studies = "study a: powerflow { network = dc }\nstudy b: powerflow { network = dc, profile = day }\n"
    page = report(feeder + "set D { p = 150 }\nprofile day = [0.5, 0.5, 0.5, 1]\n" + studies)
    assert page.rows["study-1"][1] == ["L", "1 and 2", "120", "1.25", "yes"]
    assert page.rows["study-2"][1][-1] == "0.25"


@pytest.mark.parametrize("method", ["convolution", "cumulant", "pointestimate"])
def test_an_analytic_method_ranks_without_talk_of_samples(report, feeder, method):
    spur = "bus 3\nline M from 1 to 3 { x = 0.1, rating = 100 }\nload at 3 { p ~ normal(20, 10) }\n"
    page = report(feeder + spur + f"study s: {method} {{ network = dc }}")
    _, first, second = page.rows["study-1"]
    assert (first[0], first[-1]) == ("L", "0.02275")
    assert second[-1] in ("below 1e-9", "0")
    assert "Overloaded with a probability above 1e-9: 1 of 2 branches" in page.text["study-1"]
    assert "Failed samples" not in page.text["study-1"]


def test_failed_samples_are_listed_under_the_numbers_of_an_export(report, feeder):
    study = "set D { p ~ normal(470, 30) }\nstudy s: montecarlo { samples = 300 }\n"
    page = report(feeder + study + 'export samples(system.load) to "raw.csv"')
    with Path("raw.csv").open() as file:
        failed = [row for row in csv.reader(file) if row[1] == "1"]
    assert page.rows["study-1"][-10:] == [[number, f"{float(load):.2f}"] for number, _, load in failed[:10]]
    assert f"{len(failed)} of 300 samples ({len(failed) / 3:.3g} %) have no solution" in page.text["study-1"]
    assert "may understate the risk" in page.text["study-1"]
    assert f"{len(failed)} of 300 samples have no solution" in page.text["verdicts"]


def test_what_could_not_be_computed_is_shown_with_the_rest(report, feeder):
    script = feeder + "study good: powerflow\nprint L.p\nset D { p = 9000 }\nstudy bad: powerflow\nassert L.p < 1\n"
    page = report(script, status=3)
    assert page.rows["verdicts"][1][0] == "not computed"
    assert "study bad: the load flow has no solution" in page.text["verdicts"]
    assert "not computed" in page.text["study-2"]
    assert "100" in page.text["questions"]


def test_a_study_in_which_every_sample_fails(report, feeder):
    page = report(feeder + "set D { p ~ normal(520, 1) }\nstudy s: montecarlo { samples = 20 }\nprint P(system.failed)")
    assert "20 of 20 samples (100 %) have no solution" in page.text["study-1"]
    assert "cannot tell which branches are overloaded: none of the 20 samples has a solution" in page.text["study-1"]


def test_its_command_gives_the_same_report(report, feeder, monkeypatch, tmp_path):
    case = tmp_path / "my cases" / "feeder" / "1.grid"
    case.parent.mkdir(parents=True)
    case.write_text(feeder)
    monkeypatch.setenv("GRIDRISK_LIBRARY", "mine=my cases")
    script = "use mine.feeder@1\nlet spread = 1 %\nset D { p ~ normal(100, spread) }\n" + DC + "print sd(L.p)\n"
    page = report(script, "--set", "spread=20 %")
    rows = dict(page.rows["reproduce"])
    assert rows["mine.feeder@1"] == hashlib.sha256(case.read_bytes()).hexdigest()
    assert rows["study.grid"] == hashlib.sha256(Path("study.grid").read_bytes()).hexdigest()
    assert (rows["seeds"], rows["--set"]) == ("7 in s", "spread=20 %")
    assert rows["version"].startswith(f"gridrisk {VERSION}")
    assert script.replace("\n", "") in page.text["script"]
    monkeypatch.delenv("GRIDRISK_LIBRARY")
    Path("out.html").unlink()
    assert command(*shlex.split(re.search("^gridrisk (run .*)", page.text["reproduce"], re.M)[1])).status == 0
    assert Page(Path("out.html").read_text(encoding="utf-8")).rows == page.rows


@pytest.fixture
def odd_report(report, feeder):
    model = feeder.replace("line L ", f'line "{ODD_NAME}" ')
    questions = f'print mean(line[*].p)\nplot line["{ODD_NAME}"].p\nassert all(P(line[*].overloaded) < 1e-3)\n'
    more = 'study t: powerflow\ncompare mean(line[*].p) in s, t\nplot top(line[*].p, 1) to "top.svg"'
    return report(f"# {ODD_NAME}\n{model}{DC}{questions}{more}", status=1)


def test_names_stay_text_and_nothing_is_fetched(odd_report):
    page = odd_report
    assert {tag for tag, _ in page.tags} <= set(PLAIN_TAGS.split())
    assert not [name for _, attributes in page.tags for name in attributes if name.startswith("on")]
    assert {link.removeprefix("#") for link in page.attribute("href")} <= set(page.attribute("id"))
    assert not re.search(r"url\(|@import", page.text[""])
    assert page.rows["study-1"][1][0] == page.rows["questions"][1][0] == ODD_NAME
    pictures = [base64.b64decode(each.removeprefix("data:image/svg+xml;base64,")) for each in page.attribute("src")]
    assert len(pictures) == 2
    assert pictures[1] == Path("top.svg").read_bytes()
    assert not any(b"<script" in picture for picture in pictures)


def test_in_chromium(odd_report, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if browser is None:
        assert os.environ.get("CI") != "true", "CI must have Chromium on its PATH"
        pytest.skip("there is no Chromium on the PATH")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --enable-logging=stderr --window-size=900,4000"
    flags += " --no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    outputs = ["--dump-dom", "--screenshot=page.png", "--print-to-pdf=page.pdf", "--user-data-dir=profile"]
    arguments = [browser, *flags.split(), *outputs, (tmp_path / "out.html").as_uri()]
    shown = subprocess.run(arguments, capture_output=True, encoding="utf-8", timeout=120, check=True)
    page = Page(shown.stdout)
    assert "<title>Risk report: study.grid</title>" in shown.stdout
    assert [tag for tag, _ in page.tags] == [tag for tag, _ in odd_report.tags]
    assert page.rows == odd_report.rows
    assert "CONSOLE" not in shown.stderr  # where it would tell of anything blocked or missing
    assert Path("page.pdf").read_bytes().startswith(b"%PDF")
    colours = {colour: count for count, colour in Image.open("page.png").convert("RGB").getcolors(10**6)}
    pale_blue = sum(count for (red, _, blue), count in colours.items() if 200 < red < 208 and blue > 232)
    assert pale_blue > 10_000  # the fill of the density, so its picture was drawn
