"""Outage data from records, and parts in series and in parallel."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from gridrisk.engine.outage_data import estimates
from gridrisk.engine.outage_data.regression import regression

UNIT_HEADER = "name,service_hours,outages,outage_hours,output_percent\n"
UNITS = UNIT_HEADER + "G1,8000,3,120,0\nG1,0,1,80,60\nG2,7000,5,300,\n"
LINE_HEADER = "name,group,length_km,years,outages,outage_hours\n"
LENGTHS, OUTAGES = [20, 55, 80, 120, 150], [5, 9, 14, 15, 24]
LINES = LINE_HEADER + "".join(f"L{x},138 kV,{x},10,{n},{9 * n}\n" for x, n in zip(LENGTHS, OUTAGES, strict=True))
LINES += "M,230 kV,50,10,3,33\n"
PARTS = (
    "group,components,years,outages,outage_hours\ntransformer,12,10,2,900\ntransformer,8,5,1,600\nbreaker,90,5,7,70\n"
)


@pytest.fixture
def figures(ask):
    """`figures(csv, call, *fields)`, for a call that reads `r.csv`."""

    def read(text, call, *names):
        Path("r.csv").write_text(text, encoding="utf-8")
        return ask(f"let r = {call}\n" + "".join(f"print r.{name}\n" for name in names)).values

    return read


def test_a_partial_outage_counts_by_the_capacity_lost(figures):
    found = figures(UNITS, 'unit_records("r.csv", of = G1)', "FOR", "mttr", "mttf")
    assert found == pytest.approx([(120 + 32) / 8120, 152 / 4, (8000 - 32) / 4], rel=1e-12)


def test_a_units_intervals_equal_scipys(figures):
    names = ("FOR_low", "FOR_high", "mttr_low", "mttr_high", "mttf_low", "mttf_high")
    found = figures(UNITS, 'unit_records(csv("r.csv"), of = G2, confidence = 90 %)', *names)
    odds = 300 / 7000 / stats.f.ppf([0.95, 0.05], 10, 10)
    expected = [
        *odds / (1 + odds),
        *600 / stats.chi2.ppf([0.95, 0.05], 10),
        *14000 / stats.chi2.ppf([0.95, 0.05], [12, 10]),
    ]
    assert found == pytest.approx(expected, rel=1e-9)


def test_components_are_pooled_by_component_years(figures):
    names = ("failure_rate", "failure_rate_low", "failure_rate_high", "repair_time")
    found = figures(PARTS, 'component_records("r.csv", of = transformer)', *names)
    assert found == pytest.approx([3 / 160, *stats.chi2.ppf([0.025, 0.975], [6, 8]) / 320, 500], rel=1e-9)


def test_lines_are_fitted_within_their_group(figures):
    call = 'line_records("r.csv", of = "138 kV", length = 50 mi)'
    found = figures(LINES, call, "terminal_rate", "rate_per_km", "failure_rate", "repair_time")
    fit = stats.linregress(LENGTHS, np.array(OUTAGES) / 10)
    assert found == pytest.approx([fit.intercept, fit.slope, fit.intercept + fit.slope * 80.4672, 9], rel=1e-11)


def test_longer_records_weigh_more():
    lengths, years, outages = np.array([[20, 55, 80, 120], [2, 10, 30, 5], [3, 9, 31, 11]], dtype=float)
    expected = np.polyfit(lengths, outages / years, 1, w=np.sqrt(years))[::-1]
    assert regression(lengths, years, outages, 0.95).coefficients == pytest.approx(expected, rel=1e-11)


def coverage(figures, truth):
    return np.mean([figure.low <= truth <= figure.high for figure in figures])


def test_intervals_cover_the_truth_as_often_as_they_claim():
    rng = np.random.default_rng(5)
    up, down = rng.gamma(6, [[950], [50]], (2, 3000))
    assert coverage([estimates.repair_time(6, hours, 0.95) for hours in down], 50) == pytest.approx(0.95, abs=0.013)
    rates = [estimates.outage_rate(6, *hours, 0.95) for hours in zip(down, up, strict=True)]
    assert coverage(rates, 0.05) == pytest.approx(0.95, abs=0.013)
    # An interval from a count is on the safe side, since counts are whole.
    assert 0.95 <= coverage([estimates.rate(n, 40, 0.95) for n in rng.poisson(12, 3000)], 0.3) < 0.985


@pytest.mark.parametrize("spread", [0.001, 0.25], ids=["chance alone", "unlike lines"])
def test_the_regressions_intervals_cover_the_truth(spread):
    rng = np.random.default_rng(6)
    lengths, years = rng.uniform(10, 200, 25), rng.uniform(5, 15, 25)
    means = (0.3 + 0.006 * lengths) * years * rng.gamma(spread**-2, spread**2, (1500, 25))
    fits = [regression(lengths, years, counts, 0.95) for counts in rng.poisson(means)]
    for found, truth in (([f.slope for f in fits], 0.006), ([f.at(100) for f in fits], 0.9)):
        assert 0.925 < coverage(found, truth) < 0.985


def test_records_serve_as_attributes_and_are_plotted(ask):
    Path("u.csv").write_text(UNITS, encoding="utf-8")
    Path("l.csv").write_text(LINES, encoding="utf-8")
    outcome = ask("""
        bus 1
        generator G1 at 1 { size = 40, slack = true }
        generator G2 at 1 { size = 40 }
        set generator[*] { FOR = unit_records("u.csv", of = name) }
        print generator[*].FOR
        print line_records("l.csv", "138 kV")
        plot line_records("l.csv", "138 kV") to "fit.png"
    """)
    assert outcome.values[0] == pytest.approx({"G1": 152 / 8120, "G2": 300 / 7300})
    assert [row["rate"] for row in outcome.values[1].values()] == [n / 10 for n in OUTAGES]
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "call", "words"),
    [
        (UNIT_HEADER + "G,900,1,-5,0", "unit_records(F)", "row 2, column `outage_hours`: it cannot be negative"),
        (UNIT_HEADER + "G,900,1,,0", "unit_records(F)", "row 2, column `outage_hours`: a value is missing"),
        (UNIT_HEADER + "G,900,1.5,5,0", "unit_records(F)", "a count is a whole number"),
        (UNIT_HEADER + "G,900,0,5,0", "unit_records(F)", "outage hours, but no outage"),
        (UNIT_HEADER + "G,900,2,0,0", "unit_records(F)", "they last no time"),
        (UNIT_HEADER + "G,900,1,5,0.6", "unit_records(F)", "a percentage, not a fraction"),
        (UNIT_HEADER + "G,900,1,5,100", "unit_records(F)", "leaves less than 100 %"),
        (UNIT_HEADER + "G,50,1,80,60", "unit_records(F)", "50 service hours, but 80 at reduced output"),
        ("service_hours,outage_hours\n900,5", "unit_records(F)", "no column named `outages`"),
        ("900,1,5", "unit_records(F)", "need a header"),
        (UNITS, "unit_records(F, of = G3)", "no records of `G3`"),
        (UNITS, "unit_records(F, confidence = 95)", "`confidence` must be from 50 %"),
        (LINES, "line_records(F)", "choose one with `of`: 138 kV or 230 kV"),
        (LINES, 'line_records(F, "230 kV")', "a regression needs three records"),
        (LINES, 'line_records(F, "138 kV", length = 3 MW)', "`length` is in km"),
        (LINES, 'line_records(F, "138 kV", length = 1e308)', "no valid failure rate"),
        (LINES, 'series(line_records(F, "138 kV"))', "lack a failure rate or a repair time"),
        ("length_km,years,outages\n50,1,0\n60,1,9\n70,1,20", "line_records(F, length = 5)", "no valid failure rate"),
        ("years,outages\n0,1", "component_records(F)", "must be above 0"),
        ("years,outages\n2019,1", "component_records(F)", "not a date"),
        ("years,outages,outage_hours\n1,1,9000", "component_records(F)", "longer than the time observed"),
        ("", "component(FOR = 0.1, mttr = 5)", "`component` takes `failure_rate` and `repair_time`"),
        ("", "component(FOR = 2)", "`FOR` must be from 0 to 1"),
        ("", "series(G, 0.1)", "takes branches, generators and outage data"),
        ("", "parallel(G, G)", "is named twice"),
        ("", "series(G, H)", "generator H has no outage data"),
        ("", "series(K)", "has derated states"),
        ("", "series(G, component(mttf = 9, mttr = 1)).mttr", "these figures have no `mttr`"),
    ],
)
def test_bad_records_and_parts_are_refused(run, text, call, words):
    Path("r.csv").write_text(text, encoding="utf-8")
    model = "bus 1\ngenerator G at 1 { FOR = 0.1 }\ngenerator H at 1\ngenerator K at 1 { derated = [0.5: 0.1] }\n"
    outcome = run(f'{model}let F = "r.csv"\nprint {call}')
    assert (outcome.status, words in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    ("text", "call", "words"),
    [
        (UNIT_HEADER + "G,900,0,0,0", "unit_records(F)", "hold no outage"),
        ("service_hours,outages,outage_hours,output\n900,1,5,60", "unit_records(F)", "every outage counts as full"),
        ("count,years,outages\n12,5,1", "component_records(F)", "each row counts as one component"),
        (LINES, 'line_records(F, "138 kV", length = 400)', "is extrapolated"),
    ],
)
def test_doubtful_records_are_warned_of(ask, text, call, words):
    Path("r.csv").write_text(text, encoding="utf-8")
    assert words in ask(f'let F = "r.csv"\nprint {call}').err


def test_a_nested_reduction_equals_enumeration(ask):
    rates = [(4.0, 500.0), (2.0, 900.0), (9.0, 100.0)]
    script = "bus 1\nbus 2\nline L from 1 to 2 { x = 1, failure_rate = 4, repair_time = 500 }\n"
    script += "let r = series(parallel(L, component(failure_rate = 2, repair_time = 900)), "
    script += "component(mttf = 1 yr / 9, mttr = 100 h))\nprint r.FOR\nprint r.failure_rate\nprint r.repair_time"
    out = frequency = 0.0
    for state in itertools.product((0, 1), repeat=3):
        weight = math.prod((f * r if s else 8760) / (8760 + f * r) for s, (f, r) in zip(state, rates, strict=True))
        if (state[0] and state[1]) or state[2]:
            out += weight
        else:
            frequency += weight * (state[1] * 4 + state[0] * 2 + 9)
    assert ask(script).values == pytest.approx([out, frequency / (1 - out), 8760 * out / frequency], rel=1e-12)


def test_a_unit_with_its_transformer_equals_a_common_cause_of_its_own(ask):
    questions = "study s: adequacy\nprint system.lolp\nprint system.lolf"
    data = "failure_rate = 0.5, repair_time = 768 h"
    reduced = f"use std.rbts@1\nlet both = series(G1, component({data}))\nset G1 {{ mttf = both, mttr = both }}\n"
    separate = f"use std.rbts@1\noutage transformer_1 {{ elements = G1, {data} }}\n"
    assert ask(reduced + questions).values == pytest.approx(ask(separate + questions).values, rel=1e-11)
