import pytest

GRID = """
let rho = 0
let spread = 10 %
let twice = 2 * spread
bus 1
generator G at 1 { slack = true }
load A at 1 { p ~ normal(30, twice) }
load B at 1 { p ~ normal(40, twice) }
correlate A.p, B.p = rho
"""


@pytest.mark.parametrize("method", ["montecarlo", "convolution", "cumulant", "pointestimate"])
def test_every_method_is_repeated_over_the_values(ask, method):
    (result,) = ask(
        f"{GRID}study s: {method} {{ network = dc, sweep = rho, values = [0, 0.5, 1] }}\nprint sd(G.p)"
    ).results
    assert list(result["value"]) == ["0", "0.5", "1"]
    for label, truth in zip(result["value"], (10, 148**0.5, 14), strict=True):
        assert result["value"][label] == pytest.approx(
            truth, abs=4 * result["stderr"][label] if result["stderr"] else 1e-6
        )


def test_the_value_reaches_scenarios_options_later_lets_and_questions(ask):
    outcome = ask(f"""{GRID}
        let level = 1
        scenario grown {{ set load[*] {{ scale = level }} }}
        study s: montecarlo {{ scenario = grown, samples = 100 * level, sweep = level, values = [1, 3] }}
        let usual = 30 MW * level
        print mean(load[*].scale)
        print usual
        study plain: powerflow
        print system.load + level
    """)
    assert outcome.values == [{"1": {"A": 1, "B": 1}, "3": {"A": 3, "B": 3}}, {"1": 30, "3": 90}, 71]
    assert outcome.json["studies"][0]["samples"] == 400


def test_a_percentage_stays_one(ask):
    script = f"{GRID}study s: cumulant {{ sweep = spread, values = [5 %, 10 %] }}\nprint sd(A.p)"
    assert ask(script).values == [pytest.approx({"5 %": 3, "10 %": 6})]


def test_an_assert_must_hold_at_every_value(run):
    outcome = run(f"{GRID}study s: montecarlo {{ sweep = rho, values = [0, 1] }}\nassert sd(G.p) < 12")
    assert outcome.status == 1
    assert "at rho 1" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("sweep = rho, values = [0, 2]", "with rho = 2: a correlation lies from -1 to 1"),
        ("sweep = roh, values = [0]", "did you mean `rho`?"),
        ("sweep = rho", "`sweep` and `values` go together"),
        ("sweep = spread, values = [5, 10]", "`spread` is in %, and so must its values be"),
        ("sweep = rho, values = [0, 0]", "given twice"),
        ("sweep = rho, values = [0], precision = 1 %", "cannot stop at a `precision`"),
    ],
)
def test_mistakes(run, options, message):
    outcome = run(f"{GRID}study s: montecarlo {{ {options} }}\nprint sd(G.p)")
    assert (outcome.status, outcome.err.count("study.grid:")) == (2, 1)
    assert message in outcome.err


def test_a_value_with_no_solution_is_named(run):
    outcome = run(
        "use std.ieee14@1\nlet k = 1\nset load[*] { scale = k }\nstudy s: powerflow { sweep = k, values = [1, 5] }"
    )
    assert outcome.status == 3
    assert "at k 5, the load flow has no solution" in outcome.err
