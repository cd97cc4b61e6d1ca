"""Listings and sweeps in pictures, files and the report."""

import csv
from pathlib import Path

import numpy as np
import pytest

import gridrisk
from gridrisk.app.pictures.chart import Area, Line
from gridrisk.app.pictures.describe import chart_of

UNITS = """
bus 1
generator A at 1 { slack = true, units = 2, size = 10, FOR = 0.1 }
load D at 1 { p = 15 }
study s: adequacy
"""
SWEEP = """
let level = 100 %
use std.ieee14@1
set load[*] { scale ~ normal(level, 5 %) }
set L1 { rating = 170 }
study s: montecarlo { samples = 500, sweep = level, values = [50 %, 60 %, 100 %] }
"""


def marks(script, question, kind):
    chart = chart_of(gridrisk.run_string(script).plot(question)._answers)
    return chart, [mark for mark in chart.marks if isinstance(mark, kind)]


def test_a_listing_is_printed_exported_and_drawn(ask):
    (result,) = ask(f'{UNITS}print system.outage_table\nexport system.outage_table to "t.csv"').results
    with Path("t.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["probability"]) for row in rows] == pytest.approx([0.81, 0.18, 0.01])
    assert [row["probability"] for row in result["value"].values()] == pytest.approx([0.81, 0.18, 0.01])
    assert "MW" in result["units"].values()
    chart, (line,) = marks(UNITS, "system.outage_table", Line)
    assert chart.y.is_log
    assert np.unique(line.y) == pytest.approx([0.01, 0.19, 1])


def test_a_curve_that_doubles_back_is_drawn_in_two_pieces_that_meet_at_its_nose():
    _, (upper, lower) = marks("use std.ieee14@1\nstudy s: powerflow", "bus[14].pv_curve", Line)
    assert (upper.x[-1], upper.y[-1]) == (lower.x[-1], lower.y[-1])
    assert upper.x[-1] == pytest.approx(259 * 4.004502)
    assert min(np.diff(upper.x).min(), np.diff(lower.x).min()) > 0


def test_a_sweep_is_drawn_at_its_values():
    chart, (band,) = marks(SWEEP, "interval(L1.p, 90 %)", Area)
    assert (chart.x.label, band.x.tolist()) == ("level (%)", [50, 60, 100])
    assert len(marks(SWEEP, "mean(line[L1, L2].p)", Line)[1]) == 2


@pytest.mark.parametrize(
    ("script", "expected"), [(UNITS, ["LOLP", "0.19"]), (SWEEP, ["With level = 60 %", "P(overloaded)"])]
)
def test_the_report_has_a_headline_for_them(run, script, expected):
    assert run(script, "--report", "r.html").status == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert [text for text in expected if text not in page] == []


def test_every_column_of_a_listing_keeps_its_bounds(run, ask):
    script = "use std.rbts@1\nstudy s: reliability { order = 2 }\nprint system.causes"
    (result,) = ask(script).results
    least, most = result["bounds"]["isolation"]["eens"]
    assert least == result["value"]["isolation"]["eens"] < 199.8 < most
    assert "true bounds of eens" in run(script).out
