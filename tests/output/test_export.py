import csv
import random
import re
from pathlib import Path

import numpy as np
import pytest

from gridrisk.app.export import inert

DC = "study s: montecarlo { network = dc, samples = 5000, seed = 2 }\n"
# The line carries 500 MW at most, so about half the samples have no solution.
STRESSED = "set D { p ~ normal(500, 30) }\nstudy s: montecarlo { samples = 300 }\n"


def rows_of(name="out.csv"):
    with Path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_a_table_has_the_numbers_of_json_at_full_precision(ask):
    script = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 5 %) }\nstudy s: montecarlo { samples = 200 }\n"
    (result,) = ask(script + 'print mean(bus[*].v)\nexport mean(bus[*].v) to "out.csv"').results
    rows = rows_of()
    assert list(rows[0]) == ["bus", "value", "stderr", "unit"]
    assert {row["bus"]: float(row["value"]) for row in rows} == result["value"]
    assert {row["bus"]: float(row["stderr"]) for row in rows} == result["stderr"]
    assert {row["unit"] for row in rows} == {"pu"}


@pytest.mark.parametrize(
    ("study", "question", "headings"),
    [
        (DC, "P(L.p > 1000)", "value,stderr,upper,unit"),
        (DC, "P(L.p > 0)", "value,stderr,lower,unit"),
        (DC, "interval(line[*].p, 90 %)", "branch,low,low stderr,high,high stderr,unit"),
        (DC, "exceedance(line[*].p)", "branch,x,exceedance,stderr,unit"),
        (DC, "L.p", "sample,failed,L.p (MW)"),
        (STRESSED, "P(L.p > 480)", "value,stderr,least,most,unit,note"),
        ("study s: powerflow\n", "bus[*].v", "bus,value,unit"),
        ("profile day = [0.5, 1]\nstudy s: powerflow { profile = day }\n", "L.p", "hour,value,unit"),
    ],
)
def test_columns(ask, feeder, study, question, headings):
    ask(f'{feeder}{study}export {question} to "out.csv"')
    assert Path("out.csv").read_text().split("\n")[0] == headings


def test_truth_is_a_word_and_an_undefined_value_is_empty(ask, feeder):
    ask(feeder + 'study s: powerflow\nexport L.overloaded to "out.csv"\nexport skewness(L.p) to "none.csv"')
    assert rows_of()[0]["value"] == "false"
    assert rows_of("none.csv")[0]["value"] == ""


def test_a_density_with_atoms_adds_up_to_one(ask, feeder):
    wind = "generator W at 2 { p ~ wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25) }\n"
    (mean,) = ask(feeder + wind + DC + 'print mean(W.p)\nexport density(W.p) to "out.csv"').values
    rows = rows_of()
    bins = [row for row in rows if row["kind"] == "bin"]
    assert [(row["x"], row["density"]) for row in rows if row["kind"] == "atom"] == [("0.0", ""), ("20.0", "")]
    assert column(rows, "probability").sum() == pytest.approx(1)
    assert column(rows, "probability") @ column(rows, "x") == pytest.approx(mean, abs=0.02)
    assert column(bins, "density") * column(bins, "width") == pytest.approx(column(bins, "probability"))
    assert (column(bins, "x") + column(bins, "width") / 2).max() <= 20


def test_a_cumulative_curve_agrees_with_the_raw_samples(ask, feeder):
    ask(feeder + DC + 'export cdf(L.p) to "cdf.csv"\nexport L.p to "out.csv"')
    flows, curve = column(rows_of(), "L.p (MW)"), rows_of("cdf.csv")
    assert column(curve, "cdf") == pytest.approx([np.mean(flows <= x) for x in column(curve, "x")], abs=3e-4)


def test_raw_samples_are_those_behind_the_answers(ask, feeder):
    study = "study s: montecarlo { network = dc, samples = 70001 }\n"
    (mean,) = ask(feeder + study + 'print mean(L.p)\nexport samples(L.p, L.overloaded) to "out.csv"').values
    rows = rows_of()
    assert column(rows, "sample").tolist() == list(range(1, 70002))
    assert column(rows, "L.p (MW)").mean() == pytest.approx(mean, rel=1e-12)
    assert (column(rows, "L.overloaded") == (column(rows, "L.p (MW)") > 120)).all()


def test_a_failed_sample_keeps_its_inputs_and_has_no_results(ask, feeder):
    outcome = ask(feeder + STRESSED + 'export samples(D.p, bus[*].v) to "out.csv"')
    failed = [row for row in rows_of() if row["failed"] == "1"]
    assert len(failed) == outcome.json["studies"][0]["failed"] > 0
    assert {row["bus[*].v 2 (pu)"] for row in failed} == {""}
    assert column(failed, "D.p (MW)").min() > 499


def test_no_name_becomes_a_formula(ask, feeder):
    names = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =A1", "a;=A1", "a,=A1", "\uff1dA1", "\t=A1"]
    loads = "".join(f'load "{name}" at 2 {{ p = -1 }}\n' for name in names)
    exports = 'export mean(load[*].p) to "out.csv"\nexport samples(-D.p, load[*].p) to "raw.csv"'
    ask(feeder + loads + "study s: montecarlo { samples = 2 }\n" + exports)
    assert [row["load"] for row in rows_of()][1:3] == ["'=1+1", "'+A1"]
    assert rows_of()[1]["value"] == "-1.0"
    for name in ("out.csv", "raw.csv"):
        for delimiter in ",;\t":
            lines = Path(name).read_text(encoding="utf-8").split("\n")
            for cell in (cell for row in csv.reader(lines, delimiter=delimiter) for cell in row):
                assert not re.match(r"\s*([=+@\uff1d]|-\D)", cell), cell


def test_any_text_is_made_inert_and_a_plain_name_is_left_alone():
    generator = random.Random(1)
    for _ in range(3000):
        text = inert("".join(generator.choices('=+-@,; \t\r\n"a\u00a0', k=generator.randint(1, 6))))
        assert not re.search(r'(^|[,;\t\r\n])[\s"]*[=+\-@]', text), text
    assert inert("1-2#2 Zürich") == "1-2#2 Zürich"


def test_a_write_that_fails_half_way_leaves_the_earlier_file_whole(run, feeder, monkeypatch, tmp_path):
    def full_disk(query):
        yield np.ones((1, 3)), np.ones(3, dtype=bool)
        raise OSError(28, "No space left on device")

    Path("out.csv").write_text("earlier")
    monkeypatch.setattr("gridrisk.app.export.sample_blocks", full_disk)
    outcome = run(feeder + DC + 'export L.p to "out.csv"\nprint mean(D.p)')
    assert outcome.status == 2
    assert "`out.csv` cannot be written: No space left on device" in outcome.err
    assert "mean(D.p) = " in outcome.out
    assert Path("out.csv").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out.csv", "study.grid"]


def test_a_question_that_fails_among_the_samples_leaves_the_earlier_file_whole(run, feeder):
    Path("out.csv").write_text("earlier")
    outcome = run(feeder + DC + 'export L.p / (D.p - D.p) to "out.csv"')
    assert outcome.status == 3
    assert Path("out.csv").read_text() == "earlier"
