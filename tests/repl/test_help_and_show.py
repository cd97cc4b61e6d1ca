import re

import pytest

from gridrisk.app.repl.help import topics
from gridrisk.app.repl.vocabulary import COMMANDS
from gridrisk.compiler.compiler import Compiler
from gridrisk.compiler.distributions import DISTRIBUTIONS
from gridrisk.compiler.functions import FUNCTIONS
from gridrisk.compiler.statistics import STATISTICS
from gridrisk.dsl.tokens import KEYWORDS
from gridrisk.engine.studies.methods import METHODS

MODEL = """use std.ieee14@1
let spread = 5 %
profile day = [0.6, 1]
set load[D3, D4] { scale ~ normal(1, spread) }
correlate load[D3, D4].scale = 0.4
scenario outage { remove L1 }
study s: powerflow { scenario = outage }
remove D2
study waiting: montecarlo { precision = 1 % }
set D5 { p = 10 MW * day }
"""


def squeezed(text):
    return re.sub(r" +", " ", text)


def test_every_declared_word_has_help():
    words = [*KEYWORDS, *METHODS, *FUNCTIONS, *STATISTICS, *DISTRIBUTIONS, *COMMANDS]
    assert set(words) <= {topic.name for topic in topics(Compiler())}


def test_the_overview_leads_to_real_topics_and_its_example_runs(pipe):
    overview = pipe(":help").out
    assert all(command in overview for command in COMMANDS)
    listed = overview.partition("Topics:")[2].partition("and any")[0].replace(",", " ").split()
    assert len(listed) > 5 and pipe("".join(f":help {topic}\n" for topic in listed)).status == 0
    example = pipe(overview.partition("example:")[2].partition("Commands:")[0])
    assert example.status == 0 and " ± " in example.out


@pytest.mark.parametrize(
    ("topic", "expected"),
    [
        ("montecarlo", "seed chooses the random numbers"),
        ("line", "x pu series reactance; required"),
        ("line", "overloaded event either end"),
        ("system.losses", "losses MW active power lost in all branches"),
        ("for", "An attribute of a generator:"),
        ("QUANTILE", "quantile(x, level)"),
        ("set", "`set load[*] { scale ~ normal(1, 5 %) }`"),
        ("cases", "std.ieee14@1 IEEE 14-bus"),
        ("kvar", "Mvar var, kvar"),
        ("save", ":save FILE"),
    ],
)
def test_help_on_a_topic(pipe, topic, expected):
    assert expected in squeezed(pipe(f":help {topic}").out)


def test_an_unknown_topic_gets_a_suggestion(pipe):
    assert "did you mean `montecarlo`?" in pipe(":help montecarol").err


@pytest.mark.parametrize(
    ("subject", "expected"),
    [
        ("", "14 buses, 20 branches, 1 shunt, 5 generators, 10 loads; base 100 MVA"),
        ("model", "random D3.scale and D4.scale\n correlated correlate load[D3, D4].scale = 0.4"),
        ("", "lets spread = 5 %, day = a profile of 2 hours\n scenarios outage\n studies s, waiting"),
        ("studies", "waiting montecarlo, waiting for a question; the model has changed since; questions go here"),
        ("s", "study s: powerflow, scenario outage, "),
        ("waiting", "precision = 0.01"),
        ("outage", "scenario outage { remove L1 }"),
        ("spread", "spread = 5 %"),
        ("D3", "load D3 at 3\n q = 19 Mvar reactive power\n scale ~ normal(1, spread), mean 1 "),
        ("D5", "p = 10 MW * day MW"),
        ("line[2, 1]", "line L1 from 1 to 2\n r = 0.01938 pu"),
        ("transformer[tap < 0.95]", "L10 5 6 0.25202 0.932"),
    ],
)
def test_show(pipe, subject, expected):
    outcome = pipe(f"{MODEL}:show {subject}")
    assert outcome.status == 0 and expected in squeezed(outcome.out)


@pytest.mark.parametrize(
    ("subject", "complaint"),
    [
        ("bus[99]", "<stdin>:11:11: there is no bus 99\n  11 | :show bus[99]\n"),
        ("bus[1", "<stdin>:11:10: this `[` is never closed"),
        ("buses", "did you mean `bus[*]`?"),
        ("outag", "did you mean `outage`?"),
        ("1 + 1", "`:show` needs elements"),
    ],
)
def test_show_explains_a_mistake(pipe, subject, complaint):
    assert complaint in pipe(f"{MODEL}:show {subject}").err


def test_names_cannot_steer_the_terminal(pipe):
    name = '"[red]\x1b]0;title\x07"'
    outcome = pipe(f"bus {name}\n:show bus[*]\n:show {name}\n:undo\n:help {name}\n")
    assert outcome.out.count(r"[red]\x1b]0;title\x07") == 3
    assert "\x1b" not in outcome.out + outcome.err
