"""What a picture says, checked on the chart that both drawings are made from."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gridrisk.app.pictures.chart import RISK, Area, Axis, Bars, Line, Points, Spans, Stems
from gridrisk.app.pictures.describe import chart_of
from gridrisk.app.pictures.scales import ticks
from gridrisk.engine.questions.estimate import Densities, Density, Estimate

DC = "study s: montecarlo { network = dc, samples = 20000, seed = 3 }\n"
MIXED = "generator W at 2 { p ~ wind(weibull(2, 8), rated = 20, cut_in = 3, rated_speed = 12, cut_out = 25) }\n"
IEEE14 = "use std.ieee14@1\nset load[*] { scale ~ normal(1, 10 %) }\n"


def marks(chart, kind, tone=None):
    return [mark for mark in chart.marks if isinstance(mark, kind) and tone in (None, mark.tone)]


def area(mark):
    return np.trapezoid(mark.high - mark.low, mark.x)


def exact_normal():
    edges = np.linspace(20, 180, 8001)
    masses = np.where(edges[1:] < 100, np.diff(stats.norm.cdf(edges, 100, 10)), -np.diff(stats.norm.sf(edges, 100, 10)))
    return Densities((Density(edges, masses, np.zeros(0), np.zeros(0)),))


def test_the_shaded_area_is_the_risk_written_beside_the_limit(feeder, answers_to):
    answers = answers_to(feeder + DC + "plot L.p")
    chart, risk = chart_of(answers), answers[0].cells("above")[0]
    assert risk.value == pytest.approx(0.02275, abs=4 * risk.stderr)
    assert area(marks(chart, Area, 0)[0]) == pytest.approx(1)
    (shaded,) = marks(chart, Area, RISK)
    assert shaded.x.min() == 120
    assert area(shaded) == pytest.approx(risk.value, rel=0.08)
    assert [(rule.at, rule.label, rule.risk) for rule in chart.rules] == [
        (120, "upper limit 120 MW", f"P(above) = {risk}")
    ]
    assert (chart.x.label, chart.y.label) == ("L.p (MW)", "probability density (1/MW)")


def test_a_note_on_the_risk_says_what_it_is_about(feeder, answers_to):
    chart = chart_of(answers_to(feeder + "set L { rating = 136 }\n" + DC + "plot L.p"))
    assert chart.notes[0].startswith("P(above): seen in ")


def test_a_far_limit_is_told_in_words_and_does_not_squash_the_curve(feeder, answers_to):
    chart = chart_of(answers_to(feeder + DC + "plot L.p"))
    assert chart.x.low > 40
    assert chart.remarks == ["the lower limit -120 MW is off the scale; P(below) < 0.00015 (95 % bound)"]


def test_atoms_are_stems_on_their_own_axis_and_the_density_ends_at_the_largest_value(feeder, answers_to):
    chart = chart_of(answers_to(feeder + MIXED + DC + "plot W.p"))
    (stems,), (fill,) = marks(chart, Stems), marks(chart, Area)
    speed = stats.weibull_min(2, scale=8)
    assert stems.x.tolist() == [0, 20]
    assert stems.y == pytest.approx([speed.cdf(3) + speed.sf(25), speed.sf(12) - speed.sf(25)], abs=0.01)
    assert area(fill) + stems.y.sum() == pytest.approx(1)
    assert fill.x.max() < 20.01
    assert chart.stem_axis.high > stems.y.max()


def test_an_atom_beyond_the_limit_is_risk_and_one_on_it_is_not(feeder, answers_to):
    chart = chart_of(answers_to(feeder + "set D { p ~ discrete(90: 0.5, 120: 0.3, 130: 0.2) }\n" + DC + "plot L.p"))
    assert chart.y is None
    assert marks(chart, Stems, RISK)[0].x.tolist() == [130]


@pytest.mark.parametrize(("form", "heights"), [("cdf", [0, 0.7, 0.7, 1]), ("exceedance", [1, 0.3, 0.3, 0])])
def test_cumulative_curves_step_at_atoms(feeder, answers_to, form, heights):
    chart = chart_of(answers_to(feeder + "set D { p ~ discrete(90: 0.7, 110: 0.3) }\n" + DC + f"plot {form}(D.p)"))
    (line,) = marks(chart, Line)
    assert line.x[1:-1].tolist() == [90, 90, 110, 110]
    assert line.y[1:-1] == pytest.approx(heights, abs=0.015)
    assert chart.y.is_log


@pytest.mark.parametrize(("form", "truth"), [("cdf", stats.norm.cdf), ("exceedance", stats.norm.sf)])
def test_an_exact_tail_is_drawn_to_one_in_a_billion(feeder, answers_to, with_columns, form, truth):
    (answer,) = answers_to(feeder + DC + f"plot {form}(D.p)")
    chart = chart_of([with_columns(answer, density=exact_normal())])
    (line,) = chart.marks
    assert chart.y.low == pytest.approx(1e-9)
    shown = (line.x >= chart.x.low) & (line.x <= chart.x.high)
    assert line.y[shown].min() < 1e-9
    assert line.y[shown] == pytest.approx(truth(line.x[shown], 100, 10), rel=1e-3, abs=1e-14)


def test_a_sampled_tail_stops_where_its_samples_do(feeder, answers_to):
    chart = chart_of(answers_to(feeder + DC + "study exact: convolution { network = dc }\nplot cdf(L.p) in s, exact"))
    sampled, exact = marks(chart, Line)
    assert np.nanmin(sampled.y) > 1e-6
    assert exact.y.min() < 1e-9


def test_an_exact_density_is_smooth_and_leaves_out_its_far_tails(feeder, answers_to, with_columns):
    (answer,) = answers_to(feeder + DC + "plot L.p")
    bounded = Estimate(np.array([0.02275]), unsolved=np.array([[0.001], [0.002]]))
    chart = chart_of([with_columns(answer, density=exact_normal(), above=bounded)])
    assert 50 < chart.x.low < 60
    assert area(marks(chart, Area, RISK)[0]) == pytest.approx(0.02275, rel=0.005)
    assert chart.rules[0].risk == "P(above) = 0.02275; true bounds: 0.02175 to 0.02475"


def test_overlaid_studies_are_named_with_their_risks_and_their_own_notes(feeder, answers_to):
    script = feeder + DC + "study base: powerflow\nplot density(L.p) in s, base"
    chart = chart_of(answers_to(script))
    assert [key.label.split(" =")[0] for key in chart.keys[:2]] == ["s: P(above)", "base: P(above)"]
    assert len(chart.rules) == 1
    assert [note.split(",")[0] for note in chart.notes] == [
        "base: the rating limits apparent power",
        "base: of one solution",
    ]


def test_a_set_in_which_only_some_have_a_limit_still_tells_the_risk(feeder, answers_to):
    script = feeder + "bus 3\nline M from 2 to 3 { x = 0.1 }\n" + DC + "plot density(line[*].p)"
    labels = [key.label for key in chart_of(answers_to(script)).keys]
    assert labels[0].startswith("branch L: ")
    assert "P(above)" in labels[0]
    assert "0.02" in labels[0]
    assert labels[1] == "branch M"


def test_a_band_over_buses_has_their_ranges_means_and_limits(answers_to):
    (answer,) = answers_to(IEEE14 + "study s: montecarlo { samples = 2000 }\nplot bus[*].v")
    chart = chart_of([answer])
    (ranges,) = marks(chart, Spans, 0)
    assert chart.x.names == tuple(str(bus) for bus in range(1, 15))
    assert ranges.low.tolist() == answer.estimates["low"].value.tolist()
    assert marks(chart, Points, 0)[0].y.tolist() == answer.estimates["mean"].value.tolist()
    assert [rule.at for rule in chart.rules] == [0.94, 1.06]
    # Bus 1 is held on its limit, and buses 6 and 8 above it.
    assert marks(chart, Points, RISK)[0].x.tolist() == [5, 7]
    assert chart.remarks[0].split(": ")[1].startswith("8, 6, 7")


def test_many_buses_are_sorted_and_the_extremes_named(answers_to):
    (answer,) = answers_to("use std.ieee300@1\nstudy s: powerflow\nplot interval(bus[*].v, 90 %)")
    chart = chart_of([answer])
    assert chart.x.label == "300 buses, by rising mean"
    assert np.all(np.diff(marks(chart, Line)[0].y) >= 0)
    lowest = answer.labels[np.argmin(answer.estimates["mean"].value)]
    assert any(remark.startswith(f"lowest mean: bus {lowest}, ") for remark in chart.remarks)


def test_hours_make_a_continuous_band_and_a_line(feeder, answers_to):
    script = (
        feeder + "profile day = [0.5, 1, 1.2]\nstudy s: montecarlo { network = dc, samples = 2000, profile = day }\n"
    )
    band = chart_of(answers_to(script + "plot L.p"))
    assert marks(band, Area, 0)[0].x.tolist() == [1, 2, 3]
    assert np.nanmin(marks(band, Area, RISK)[0].low) == 120
    (line,) = marks(chart_of(answers_to(script + "plot mean(L.p)")), Line)
    assert line.y == pytest.approx([50, 100, 120], rel=0.01)


def test_a_year_is_drawn_by_the_day_without_losing_its_peak(feeder, answers_to):
    levels = [1.5 if hour == 500 else 0.5 for hour in range(960)]
    script = feeder + f"profile year = {levels}\nstudy s: powerflow {{ network = dc, profile = year }}\n"
    chart = chart_of(answers_to(script + "plot interval(L.p, 90 %)"))
    (band,) = marks(chart, Area, 0)
    assert len(band.x) == 40
    assert band.high.max() == pytest.approx(150)
    assert chart.remarks[0] == "the range passes a limit at 1 hour: 501"
    assert chart.remarks[1].startswith("drawn by the day")


def test_a_ranking_draws_what_was_never_sampled_as_a_bound(answers_to):
    script = IEEE14 + "set L3 { rating = 80 }\nstudy s: montecarlo { samples = 2000 }\n"
    (answer,) = answers_to(script + "plot top(P(line[*].overloaded), 2)")
    chart, cell = chart_of([answer]), answer.cells("value")[0]
    seen, unseen = chart.bars
    assert chart.names[0] == "branch L3"
    assert seen.error == pytest.approx((cell.value - 1.96 * cell.stderr, cell.value + 1.96 * cell.stderr), rel=1e-4)
    assert (unseen.shape, unseen.text) == ("at most", "< 0.0015")
    assert unseen.value == pytest.approx(3 / 2000, rel=0.01)


def test_rankings_of_different_rows_do_not_pass_a_gap_off_as_zero(answers_to):
    script = IEEE14 + "study a: powerflow\nset D14 { p = 99 }\nstudy b: powerflow\nplot top(load[*].p, 1) in a, b"
    chart = chart_of(answers_to(script))
    assert chart.names == ["load D3", "load D14"]
    assert [(bar.row, bar.tone, bar.value) for bar in chart.bars] == [(0, 0, pytest.approx(94.2)), (1, 1, 99)]
    assert chart.remarks[0].startswith("a missing bar is not zero")


def test_one_number_gives_a_bar_for_each_study(feeder, answers_to):
    chart = chart_of(answers_to(feeder + "study a: powerflow\nset D { p = 50 }\nstudy b: powerflow\nplot D.p in a, b"))
    assert isinstance(chart, Bars)
    assert (chart.names, [bar.value for bar in chart.bars], chart.x.label) == (["a", "b"], [100, 50], "D.p (MW)")


def test_a_large_table_of_risks_shows_those_at_risk_and_accounts_for_the_rest(answers_to):
    script = "use std.ieee118@1\nset L7 { rating = 10 }\nstudy s: montecarlo { network = dc, samples = 100 }\n"
    chart = chart_of(answers_to(script + "plot P(branch[*].overloaded)"))
    assert chart.x.names == ("L7",)
    assert chart.remarks == ["not shown: 185 branches, each with probability < 0.030 (95 % bound)"]


def test_what_cannot_be_drawn_is_counted(answers_to):
    (answer,) = answers_to(IEEE14 + "study s: montecarlo { samples = 100 }\nplot P(bus[1, 2, 3, 4].violated)")
    chart = chart_of([replace(answer, columns={"value": Estimate(np.array([0.1, 1e-8, 0, np.nan]))})])
    assert chart.y.is_log
    assert chart.remarks[-2:] == [
        "not shown, being undefined: 1 value",
        "not shown, being 0 or below the log scale: 1 value",
    ]


def test_tick_labels_tell_their_places_at_any_scale():
    random = np.random.default_rng(5)
    for _ in range(300):
        width = 10 ** random.uniform(-12, 12)
        low = width * random.uniform(-1, 1) * 10 ** random.uniform(0, 8)
        marked = ticks(Axis("", low, low + width), 8)
        assert 2 <= len(marked) <= 9
        for place, label in marked:
            assert abs(float(label.replace(",", "")) - place) <= width / 100
