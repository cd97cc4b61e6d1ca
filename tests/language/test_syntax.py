import pytest

from gridrisk.dsl.parser import parse
from gridrisk.dsl.source import Source


def tree_of(text):
    statements, errors = parse(Source("test", text))
    assert not errors, errors[0]
    return statements


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("bus 1 {\n kv = 138\n vmin = 0.9,\n\n # note\n vmax = 1.1,\n}", "bus 1 { kv = 138, vmin = 0.9, vmax = 1.1 }"),
        ("let a = (1 +\n 2)", "let a = (1 + 2)"),
        ("let a = [1\n -2]", "let a = [1, -2]"),
        ("let a = [[1, 0.5]\n [0.5, 1]]", "let a = [[1, 0.5], [0.5, 1]]"),
        ("print any(a and\n b)", "print any(a and b)"),
        ("print max(\n line[1, 2].p\n load[*].p\n)", "print max(line[1, 2].p, load[*].p)"),
        (
            "scenario s {\n remove L1\n correlate a.p,\n load[*].p = 1\n}",
            "scenario s { remove L1, correlate a.p, load[*].p = 1 }",
        ),
        ("LINE L FROM 1 To 2", "line L from 1 to 2"),
        ("print x In s", "print x in s"),
        ('bus 007\nbus "north"', "bus 7\nbus north"),
        ("let a = 5%", "let a = 5 %"),
        ("let a = 2.4e5MW", "let a = 240000 MW"),
        ("let a = .5", "let a = 0.50"),
        ("print 1 < x <= 2", "print 1 < x and x <= 2"),
        ("let\u00a0a =\t\u22125", "let a = -5"),
        ("use \u201ccase14.m\u201d", 'use "case14.m"'),
    ],
)
def test_spellings_that_mean_the_same(one, other):
    assert tree_of(one) == tree_of(other)


def test_a_hash_and_a_backslash_are_plain_within_quotes():
    assert tree_of(r'use "new\table #1 ""x"".m"  # comment')[0].path.text == r'new\table #1 "x".m'


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("2 + 3 * 4", 14),
        ("10 - 4 - 3", 3),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("not 1 > 2 and 2 > 3", False),
        ("true or true and false", True),
        ("0.1 + 0.2 > 0.3", False),
        ("max(1, 5, 3) + abs(-1) + sqrt(4)", 8),
    ],
)
def test_precedence(ask, expression, value):
    assert ask(f"print {expression}").values == [value]


def test_elements_may_be_named_like_units_attributes_functions_and_keywords(ask):
    outcome = ask("""
        load P at S { p = 30 MW }
        line A from bus to S { x = 0.1, rating = 100 A }
        generator MW at bus { slack = true }
        load load at S { p = 5 }
        load p at S { p = 1 }
        bus S { kv = 138 }
        bus bus { kv = 138 }
        set p { p = p * 2 }
        study study: powerflow { network = dc }
        print P(A.p > 30 MW)
        print A.p
        print MW.p - P.p - load.p - p.p in study
        print line[bus, S].overloaded
    """)
    assert outcome.values == [1, pytest.approx(37), pytest.approx(0), True]


@pytest.mark.parametrize(
    ("expression", "levels"),
    [("(" * 5000 + "1" + ")" * 5000, 60), ("1" + " + 1" * 5000, 150), ("-" * 5000 + "1", 150)],
    ids=["brackets", "sum", "signs"],
)
def test_a_very_deep_expression_is_refused(run, expression, levels):
    outcome = run(f"print {expression}")
    assert outcome.status == 2
    assert f"beyond the limit of {levels} levels" in outcome.err


def test_the_deepest_expression_allowed_runs(ask):
    assert ask("use std.ieee14@1\nstudy s: montecarlo\nprint mean(D3.p" + " + D3.p" * 139 + ")").values == [
        pytest.approx(140 * 94.2)
    ]
