"""Feeders in pictures, reports, files and at the prompt."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from support import command

from gridrisk.app.answers import answer_to
from gridrisk.app.pictures.chart import RISK, Area, Line, Points
from gridrisk.app.pictures.describe import chart_of
from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source

# On each phase the source gives 1 kV, and a constant current of p kA drops p pu in each ohm.
FEEDER = """feeder
bus s { kv = sqrt(3) }
bus m { kv = sqrt(3), vmin = 0.9 }
bus e { kv = sqrt(3), vmin = 0.9 }
source at s
linecode k { r = 0.5 ohm/km, rating = 60 A }
line main from s to m { code = k, length = 2 km }
line spur from m to e { phases = c, r = [[1]] ohm, length = 3 km }
load at e { phases = c, p ~ uniform(0.02, 0.08), model = current }
study risk: montecarlo { samples = 4000 }
"""


def test_the_plot_by_distance_follows_each_phase_with_its_band():
    request = Compiler().compile(Source("study.grid", FEEDER + "plot by_distance(bus[*].v, 80 %)")).steps[-1]
    graph = chart_of([answer_to(query, None) for query in request.queries])
    assert [key.label for key in graph.keys[:3]] == ["phase a", "phase b", "phase c"]
    line, band = ([mark for mark in graph.marks if isinstance(mark, kind) and mark.tone == 2] for kind in (Line, Area))
    assert line[0].x == pytest.approx([0, 2, np.nan, 2, 5, np.nan], nan_ok=True)
    assert line[0].y[[0, 1, 4]] == pytest.approx([1, 0.95, 0.9], abs=2e-3)
    assert (band[0].low[4], band[0].high[4]) == pytest.approx((1 - 2 * 0.074, 1 - 2 * 0.026), abs=2e-3)
    assert any(isinstance(mark, Points) and mark.tone == RISK and list(mark.x) == [5] for mark in graph.marks)
    assert "beyond a limit at 1 place: e.c" in graph.remarks


def test_the_report_ranks_buses_by_their_worst_phase_and_lines_by_their_current(run):
    assert run(FEEDER + "plot by_distance(P(bus[*].violated))", "--report", "report.html").status == 0
    text = " ".join(re.sub("<[^>]+>", " ", Path("report.html").read_text(encoding="utf-8")).split())
    voltage = re.search(r"e at least 0.9 c (\S+) ± \S+ \S+ ± \S+ (\S+) ±", text)
    loading = re.search(r"main s and m 60 A (\S+) ± \S+ \S+ ± \S+ (\S+) ±", text)
    assert [float(each) for each in (*voltage.groups(), *loading.groups())] == pytest.approx(
        [0.9, 0.5, 5 / 6, 1 / 3], abs=0.03
    )


def test_an_export_has_a_row_for_each_phase(run):
    assert run(FEEDER + 'export mean(line[*].i) to "currents.csv"').status == 0
    with Path("currents.csv").open(encoding="utf-8-sig") as file:
        currents = {row[0]: float(row[1]) for row in list(csv.reader(file))[1:]}
    assert currents == pytest.approx({"main.a": 0, "main.b": 0, "main.c": 50, "spur.c": 50}, abs=1)


def test_the_standard_layout_keeps_a_matrix_with_its_unit(run):
    Path("code.grid").write_text("FEEDER\nLineCode k{r=[[1],[0.2,1]]ohm/mi}\n", encoding="utf-8")
    assert command("fmt", "code.grid").status == 0
    assert Path("code.grid").read_text(encoding="utf-8") == "feeder\nlinecode k { r = [[1], [0.2, 1]] ohm/mi }\n"
