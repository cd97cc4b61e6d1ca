"""What cannot be computed is refused by name before anything runs, and what is doubtful is said."""

import subprocess
import sys

import pytest

from gridrisk.engine.errors import ModelError
from gridrisk.engine.reliability.options import ReliabilityOptions

RBTS = "use std.rbts@1\n"


@pytest.mark.parametrize(
    ("change", "options", "index", "words"),
    [
        ("", "network = ac, remedy = redispatch", "lolp", "`network = ac` with `remedy = redispatch` is not supported"),
        ("", "method = montecarlo, order = 2", "lolp", "no use for `order`"),
        ("", "order = 2, samples = 100", "lolp", "no use for `samples`"),
        ("", "", "left_out", "sampling leaves no states out"),
        ("set G3 { FOR = 0.1 }", "", "lolf", "only `FOR` is given for G3"),
        ("set L3 { FOR = 0.1 }", "", "curtailed", "give `failure_rate` and `repair_time`"),
        ("set G1 { derated = [50 %: 0.02] }", "", "lold", "the derated states of G1"),
        ("profile p = steps(1: 0.5, 0.6: 0.5)", "profile = p", "lolf", "give an hourly profile"),
        ("", "profile = daily_peaks", "lolp", "daily peaks"),
        ("", "network = ac, order = 1", "lolf", "`outages = branches`"),
        ("generator W at 3 { p ~ uniform(0, 9) }", "", "lolf", "the random W.p"),
        ("set D3 { p ~ normal(sd = 5 %) }", "order = 1", "lolp", "cannot take the random D3.p"),
        ("set D3 { q ~ normal(0, 1) }", "network = ac", "lolp", "cannot take the random D3.q"),
        ("set G1 { size = none, p = none }", "", "lolp", "G1 has no capacity"),
        ("set L1 { x = 0 }", "", "lolp", "`x = 0`, as on L1"),
        ("correlate G1.units_available, G2.units_available = 0.2", "", "lolp", "the outages of G1 and G2"),
        ("remove load[*]", "", "lolp", "no load to lose"),
        ("set G1 { units = 50000 }", "", "lolp", "over 20,000 units"),
        ("set G1 { units = 51 }", "method = enumerate", "lolp", "there are 1.2e21 states"),
        ("set G1 { units = 51 }", "order = 5", "lolp", "give `order = 4` (974,121 states)"),
        ("set G1 { units = 900 }", "cutoff = 1e-30", "lolp", "raise `cutoff`"),
    ],
)
def test_a_refusal_says_what_to_change(run, change, options, index, words):
    outcome = run(f"{RBTS}{change}\nstudy s: reliability {{ {options} }}\nprint system.{index}")
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err


def test_dc_with_no_remedy_is_refused_by_name():
    with pytest.raises(ModelError, match="`network = dc` with `remedy = none` is not supported"):
        ReliabilityOptions.checked({"remedy": "none"})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ("set G2 { scale = 0.5 }", "the capacity of G2 is `units` times `size`"),
        ("set G2 { size = 0 }", "the `p` of G2 is left out"),
        ("generator pump at 3 { p = -1 }", "the negative `p` of pump"),
        ("shunt S at 3 { p = 1 }", "the `p` of shunt S"),
        ("set L9 { in_service = false }", "no source reaches bus 6"),
        ("set L9 { repair_time = 0 }", "failures of L9 are repaired in no time"),
        ("set branch[*] { rating = none }", "no branch has a `rating`"),
        ("", "the states left out are likelier"),
        ("set D6 { p = 75 }", "is lost at the peak even with nothing out"),
        ("set branch[*] { FOR = 0 }\nset generator[*] { FOR = 0 }", "nothing in this study fails"),
    ],
)
def test_a_doubtful_model_is_named(ask, change, words):
    assert words in ask(f"{RBTS}{change}\nstudy s: reliability {{ order = 0 }}\nprint system.lolp").err


def test_a_ranking_with_no_loss_can_be_printed_and_plotted(run):
    outcome = run(RBTS + "study s: reliability { order = 0 }\nprint system.outages\nplot bus[1].outages")
    assert outcome.status == 0
    assert "no state that was enumerated loses load" in outcome.out


def test_checking_a_script_loads_no_solver(tmp_path):
    script = tmp_path / "study.grid"
    script.write_text(RBTS + "study s: reliability\nprint bus[*].lolf", encoding="utf-8")
    code = "import sys; from gridrisk.app.cli import main; status = main(['check', sys.argv[1]]); "
    code += "print(status, 'numba' in sys.modules, 'highspy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, script], capture_output=True, text=True, check=True)
    assert done.stdout.split()[-3:] == ["0", "False", "False"]


def test_ac_warns_that_it_misses_what_the_outage_of_a_remote_unit_does_to_the_flows(ask):
    outcome = ask("""
        bus 1
        bus 2
        generator G at 1 { slack = true, size = 200 }
        generator H at 2 { v = 1, size = 50, FOR = 0.2 }
        line from 1 to 2 { x = 0.1, rating = 60 }
        load at 2 { p = 100 }
        study s: reliability { network = ac, order = 2 }
    """)
    assert "the flows take H to work" in outcome.err
