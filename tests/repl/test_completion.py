from pathlib import Path
from typing import ClassVar

import pytest

from gridrisk.app.repl.completion import MOST_COMPLETIONS, completions
from gridrisk.compiler.compiler import Compiler
from gridrisk.dsl.source import Source
from gridrisk.dsl.syntax_errors import FORMS
from gridrisk.engine.model.attributes import attributes_of
from gridrisk.engine.questions.quantities import QUANTITIES
from gridrisk.engine.studies.indices import Index
from gridrisk.engine.studies.methods import METHODS

MODEL = """
use std.ieee14@1
let spread = 5 %
let weak = bus[14]
let weakest = weak
profile day = [0.6, 1]
set bus[1, 2] { area = north }
load "Old mill" at 5 { p = 1 }
scenario outage { remove L1 }
study peak: powerflow
load Later at 4 { p = 1 }
"""


def compiled(text):
    compiler = Compiler()
    assert not compiler.compile_more(Source("model", text)).failed
    return compiler


@pytest.fixture(scope="module")
def compiler():
    return compiled(MODEL)


def offered(text, compiler):
    return [term.name for term in completions(text, compiler)[1]]


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("stu", ["study"]),
        (":s", [":show", ":save"]),
        (":help montec", ["montecarlo"]),
        (":show pe", ["peak"]),
        (":show load[D1", ["D10", "D11", "D12", "D13", "D14"]),
        ("use std.ieee118", ["std.ieee118@1"]),
        ("study s: mon", ["montecarlo"]),
        ("study s: powerflow { net", ["network"]),
        ("study s: powerflow { network = ", ["ac", "dc"]),
        ("study s: powerflow { network = dc, net", []),
        ("study s: powerflow {\n  network = dc\n  q_", ["q_limits"]),
        ("study s: powerflow { q_limits = ", ["true", "false"]),
        ("study s: powerflow { scenario = [", ["outage"]),
        ("study s: powerflow { profile = ", ["day"]),
        ("study s: powerflow { profile = day, follow = load[D9].sc", ["scale"]),
        ("system.los", ["losses"]),
        ("SYSTEM.LOS", ["losses"]),
        ("P(line[1, 2].over", ["overloaded"]),
        ("mean(weakest.vi", ["violated"]),
        ("G1.av", ["available"]),
        ('"Old mill".sc', ["scale"]),
        ("mean(Ol", ['"Old mill"']),
        ('load["Old m', ['"Old mill"']),
        ("bus[1", ["1", "10", "11", "12", "13", "14"]),
        ("line[4, ", ["2", "3", "5"]),
        ("branch[4, ", ["2", "3", "5", "7", "9"]),
        ("transformer[L1", ["L10"]),
        ("line[rat", ["rating"]),
        ("line[x > 0.1 and from.k", ["kv"]),
        ("load[area == n", ["north"]),
        ("load[bus == 9", ["9"]),
        ("load[Lat", []),
        ("set load[Lat", ["Later"]),
        ("set D3 { sc", ["scale"]),
        ("set load[bus == 9] { scale ~ norm", ["normal"]),
        ("set load[*] { scale ~ normal(1, spr", ["spread"]),
        ("set load[*] { p ~ normal(sd", ["sd = "]),
        ("set load[*] { p ~ normal(sd = 5 %), p", ["pf", "priority"]),
        ("set L1 { rating = 175 MV", ["Mvar", "MVA"]),
        ("set L1 { rating = 175kva", ["kvar", "kVA"]),
        ("correlate load[*].", ["q", "scale", "p"]),
        ("generator W ", ["at"]),
        ("line from 13 to 14", ["14"]),
        ("generator W at 5 { mtt", ["mttf", "mttr"]),
        ("scenario s { rem", ["remove"]),
        ("scenario s {\n  remove L1\n  set G2 { uni", ["units"]),
        ("scenario s { correlate D3.p, D4.sc", ["scale"]),
        ("scenario s { remove L1, stu", []),
        ("quant", ["quantile"]),
        ("let x = quant", ["quantile"]),
        ("set D3 { p = quant", []),
        ("system.losses in ", ["peak"]),
        ("compare system.losses in peak, p", ["peak"]),
        ("let sp", []),
        ("1.", []),
        ("system.losses # stu", []),
        ('bus["#1"].vi', ["violated"]),
    ],
)
def test_what_is_offered(compiler, text, names):
    assert offered(text, compiler) == names


def test_everything_declared_is_offered_with_its_unit_and_help(compiler):
    for family, quantities in QUANTITIES.items():
        terms = completions("system." if family == "system" else f"{family}[*].", compiler)[1]
        after_dot = {name: spec for name, spec in quantities.items() if name != "participation"}  # that follows a mode
        assert {(name, spec.help, spec.unit) for name, spec in after_dot.items()} <= set(terms)
    for name, method in METHODS.items():
        terms = {term.name: term for term in completions(f"study s: {name} {{ ", compiler)[1]}
        for option in attributes_of(method.Options).values():
            assert terms[option.name].unit == option.unit and option.help in terms[option.name].help


def test_elements_lets_and_cases_are_described(compiler):
    def description(text):
        return completions(text, compiler)[1][0].description

    assert description("D3") == "load D3 at 3, 94.2 MW"
    assert description("spr") == "= 5 %"
    assert description("use std.ieee14").startswith("IEEE 14-bus test system")


def test_files_are_offered_where_a_path_is_due(compiler):
    Path("data").mkdir()
    Path("data/demand.csv").touch()
    assert offered('use "da', compiler) == offered(":save da", compiler) == ["data/"]
    assert completions('profile p = csv("data/de', compiler)[0] == "de"
    assert offered('profile p = csv("data/de', compiler) == offered('export D3.p to "data/', compiler) == ["demand.csv"]
    assert offered('use "nowhere/', compiler) == []


def test_a_large_grid_gets_a_short_menu_that_still_finds_every_name():
    compiler = compiled("".join(f"bus N{number}\n" for number in range(1000)))
    assert len(offered("bus[", compiler)) == MOST_COMPLETIONS
    assert offered("bus[N999", compiler) == ["N999"]


@pytest.mark.parametrize("model", ["", MODEL])
def test_a_completion_replaces_only_the_end_of_any_text(model):
    compiler = compiled(model)
    odd = ["]].", ".x", "[1, .", "{ = ~ }", "({[ )]}", "scenario {", 'scenario a { , } "', ":show ]\n.", "x ; ² y"]
    for text in (*FORMS.values(), *odd):
        for end in range(len(text) + 1):
            assert text[:end].endswith(completions(text[:end], compiler)[0])


def test_a_new_method_brings_its_own_answers(monkeypatch, pipe):
    class Counting(METHODS["powerflow"]):
        method, help, has_quantities = "counting", "counts things", False
        indices: ClassVar = {"system": {"lots": Index("h", "a great many")}}

    monkeypatch.setitem(METHODS, "counting", Counting)
    compiler = compiled(MODEL)
    assert "lots" not in offered("system.lo", compiler)
    compiler = compiled(MODEL + "study later: counting")
    assert completions("system.", compiler)[1] == [("lots", "a great many", "h")]
    assert "losses" in offered("system.lo", compiler)
    assert "lots  h  a great many" in pipe(":help counting").out
    assert "a great many (`counting`)" in pipe(":help lots").out
