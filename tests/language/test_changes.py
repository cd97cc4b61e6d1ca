"""`set`, `remove`, `let`, `use`, selectors and scenarios."""

from pathlib import Path

import pytest

GRID = """
bus 1 { kv = 230, area = north }
bus 2 { kv = 230, area = north }
bus 3 { kv = 138, area = south }
bus "the end" { area = south }
line A from 1 to 2 { x = 0.1, rating = 50 }
line B from 2 to 1 { x = 0.2 }
transformer T from 2 to 3 { x = 0.1 }
line C from 3 to "the end" { x = 0.3 }
generator G at 1 { slack = true }
load D2 at 2 { p = 30 }
load D3 at 3 { p = 20 }
load at "the end" { p = 4 }
load at "the end" { p = 6 }
"""
DC = "study s: powerflow { network = dc }\n"


@pytest.mark.parametrize(
    ("selector", "names"),
    [
        ("line[*]", ["A", "B", "C"]),
        ("branch[*]", ["A", "B", "T", "C"]),
        ("transformer[*]", ["T"]),
        ("line[kv >= 230 and area == north]", ["A", "B"]),
        ("branch[from.area != to.area]", ["T"]),
        ("branch[to.kv < 200]", ["T"]),
        ("branch[bus == 3]", ["T", "C"]),
        ("branch[from == 2 and not to == 1]", ["T"]),
        ("branch[rating > 0]", ["A"]),
        ("branch[0.1 < x <= 0.2 or name == T]", ["B", "T"]),
        ("line[A, C]", ["A", "C"]),
        ("load[bus == 3]", ["D3"]),
        ('load[bus == "the end"]', ["load@the end", "load@the end#2"]),
        ("LOAD[P > 25000 kW]", ["D2"]),
        ("generator[slack]", ["G"]),
    ],
)
def test_selectors(ask, selector, names):
    assert list(ask(f"{GRID}{DC}print {selector}.p").values[0]) == names


def test_a_branch_picked_by_its_ends_is_measured_at_the_first(ask):
    assert ask(f"{GRID}{DC}print branch[2, 3].p\nprint branch[3, 2].p\nprint B.p").values == pytest.approx(
        [30, -30, -20]
    )


def test_a_study_sees_the_model_as_it_stands_at_its_line(ask):
    outcome = ask(f"""{GRID}
        study before: powerflow
        set D2 {{ p = 130 }}
        remove D3
        print system.load
        study after: powerflow
        print system.load
        print D3.p in before
    """)
    assert [(each["study"], each["value"]) for each in outcome.results] == [
        ("before", 60),
        ("after", 140),
        ("before", 20),
    ]


def test_scenarios_apply_only_to_the_studies_that_name_them(ask):
    outcome = ask(f"""{GRID}
        let growth = 2
        scenario grown {{ set load[*] {{ scale = growth }} }}
        scenario cut {{ remove bus["the end"] }}
        let growth = 3
        study a: powerflow {{ scenario = grown }}
        study b: powerflow {{ scenario = [grown, cut] }}
        study c: powerflow
        print system.load in a
        print system.load in b
        print system.load in c
    """)
    assert outcome.values == [120, 100, 60]


def test_an_attribute_replaces_its_other_form_and_none_clears_it(ask):
    outcome = ask(f"""{GRID}
        set D2 {{ q = 7 }}
        set D2 {{ pf = -0.6 }}
        set D3 {{ pf = 0.6 }}
        set D3 {{ q = 7 }}
        set A {{ rating = 1 }}
        set A {{ rating = none }}
        study s: powerflow
        print D2.q
        print D3.q
        print A.overloaded
    """)
    assert outcome.values == [pytest.approx(-40), 7, False]
    assert "has no `rating`" in outcome.results[2]["notes"][0]


def test_a_let_can_hold_a_name_a_selector_a_question_or_a_distribution(ask):
    outcome = ask(f"""
        let south = load[area == "south"]
        let demand = sum(south.p)
        {GRID}
        let k = 3
        let x = 0.15
        let two = discrete(2: 1)
        set south {{ scale ~ two }}
        load extra at k {{ p = 1 }}
        {DC}
        print demand
        print bus[k].angle == bus[3].angle
        print line[x > x].p
    """)
    assert outcome.values[:2] == [61, True]
    assert list(outcome.values[2]) == ["B", "C"]


def test_a_let_of_an_attribute_keeps_the_value_of_its_line(ask):
    assert ask(f"{GRID}let old = A.rating\nset A {{ rating = 2 * old }}\n{DC}print A.rating - old").values == [50]


def test_loading_leaves_out_unrated_branches_and_says_so(ask):
    (result,) = ask(f"{GRID}{DC}print branch[*].loading").results
    assert result["value"] == {"A": pytest.approx(0.8)}
    assert result["notes"] == ["leaves out 3 branches with no `rating`: B, T and C"]


def test_a_removed_element_passes_no_correlation_to_its_namesake(ask):
    (result,) = ask(f"""{GRID}
        set load[D2, D3] {{ p ~ normal(sd = 5 %) }}
        correlate D2.p, D3.p = 0.9
        remove D3
        load D3 at 3 {{ p ~ normal(20, 1) }}
        study s: montecarlo {{ network = dc }}
        print corr(D2.p, D3.p)
    """).results
    assert abs(result["value"]) < 4 * result["stderr"]


def test_paths_are_relative_to_the_file_that_names_them(ask):
    Path("net/data").mkdir(parents=True)
    Path("net/grid.grid").write_text(GRID + 'use "data\\more.grid"', encoding="utf-8")
    Path("net/data/more.grid").write_text('set D2 { p ~ empirical(csv("d.csv", unit = kW)) }', encoding="utf-8")
    Path("net/data/d.csv").write_text("demand\n1000\n3000\n", encoding="utf-8")
    outcome = ask(f'use "net/grid.grid"\n{DC}print D2.p')
    assert outcome.values == [2]
    assert [Path(each["name"]).name for each in outcome.json["inputs"]] == [
        "grid.grid",
        "more.grid",
        "d.csv",
        "study.grid",
    ]


def test_a_matrix_in_a_file_is_matched_to_the_inputs_by_name(ask):
    Path("rho.csv").write_text(",D4,D2,D3\nD4,1,0.7,0\nD2,0.7,1,-0.3\nD3,0,-0.3,1\n", encoding="utf-8")
    results = ask("""
        use std.ieee14@1
        set load[D2, D3, D4] { p ~ normal(sd = 5 %) }
        correlate load[*].p = csv("rho.csv")
        study s: montecarlo { network = dc }
        print corr(D2.p, D4.p)
        print corr(D2.p, D3.p)
    """).results
    for result, rho in zip(results, (0.7, -0.3), strict=True):
        assert abs(result["value"] - rho) < 4 * result["stderr"]


def test_the_value_so_far_follows_from_the_other_form_of_an_attribute(ask):
    outcome = ask(f"""{GRID}
        set D2 {{ pf = 0.6 }}
        set load[q > 35] {{ p = 2 * p, q = 2 * q }}
        generator H at 2 {{ v = 1, mttf = 90, mttr = 10 }}
        generator W at 3 {{ p = 0 }}
        study s: powerflow
        print D2.q
        print generator[FOR > 0.05].FOR
        print generator[q < 1].p
    """)
    assert outcome.values == [pytest.approx(80), {"H": 0.1}, {"W": 0}]


def test_a_let_of_a_loads_power_is_its_attribute_in_the_grid_and_its_quantity_in_a_question(ask):
    script = (
        f"{GRID}let total = sum(load[*].p)\nset D2 {{ p = 0 }}\nset D3 {{ p = total }}\n{DC}print D3.p\nprint total"
    )
    assert ask(script).values == [60, 70]


def test_a_let_named_like_an_attribute(ask):
    outcome = ask(f"{GRID}let kv = 1\nlet rating = 10\nset A {{ rating = 2 * rating }}\nprint bus[200 <= kv <= 300].kv")
    assert list(outcome.values[0]) == ["1", "2"]
    assert "`rating` here is the `let`" in outcome.err


def test_set_takes_a_bare_name_for_a_text(ask):
    script = f'{GRID}let side = "north"\nprint bus[side == area and kv > 0].kv'
    assert ask(script, "--set", "side=south").values == [{"3": 138}]


def test_a_name_after_a_star_is_never_a_unit(run):
    assert "`W` is not known" in run(f"{GRID}set D2 {{ p = 2 * W }}").err
