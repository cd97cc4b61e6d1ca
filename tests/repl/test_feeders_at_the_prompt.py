import pytest

from gridrisk.app.repl.completion import completions
from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source


@pytest.fixture(scope="module")
def compiler():
    compiler = Compiler()
    assert not compiler.compile_more(Source("model", "use std.ieee37_dg@1\nstudy base: powerflow")).failed
    return compiler


@pytest.mark.parametrize(
    ("typed", "offered", "withheld"),
    [
        ("bus[708].", "unbalance", "sensitivity"),
        ("bus[708].v[", "ab", "708"),
        ("G.i[", "negative", "ab"),
        ("regulator R from 701 to 702 { ", "band", "length"),
        ("set XFM1 { ", "to_tap", "code"),
        ("line from 701 to 703 { code = ", "721", "701"),
        ("study s: ", "pointestimate", "cumulant"),
        ("study s: powerflow { solver = ", "sweep", "fast_decoupled"),
    ],
)
def test_completion(compiler, typed, offered, withheld):
    names = [term.name for term in completions(typed, compiler)[1]]
    assert offered in names
    assert withheld not in names


def test_show_and_help(pipe):
    outcome = pipe(
        "use std.ieee37_dg@1\n:show\n:show linecode[721]\n:show branch[*]\n:help regulator\n:help unbalance\n"
    )
    assert (outcome.status, outcome.err) == (0, "")
    for text in ("a feeder of 60 Hz", "ohm/km", "delta_delta", "ct_rating", "positive-sequence voltage"):
        assert text in outcome.out


def test_a_feeder_is_typed_line_by_line(pipe):
    lines = "feeder", "source at 1", "bus 1 { kv = 0.4 }", "load D at 1 { p = 3 kW }", "study s: powerflow", "D.p[b]"
    assert "D.p[b] = 0.001 MW" in pipe("\n".join(lines)).out
