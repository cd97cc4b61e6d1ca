import random
from pathlib import Path

import pytest
from support import ROOT, command

from gridrisk.dsl.formatter import formatted
from gridrisk.dsl.parser import parse
from gridrisk.dsl.source import Source
from gridrisk.dsl.tokens import scan

MESSY = """

# A study
USE   std . ieee14 @ 1# the case
let  spread=5%    # of each load


SET load [ * ]{scale~normal ( 1,2*spread ),q=-0.5*q}
line FROM 1 TO 3{x=0.4 ohm/km*2 km,
r=0.01   # last
   }
scenario  big{
      set G2{
  p=-(1- -2)^2
}
  # nothing more
}
study s:montecarlo{}
print P(NOT line[1,2].overloaded AND bus[14].v>=0.95)In s
plot[density(L1.p),density(L2.p)]to \u201ca #1.png\u201d

"""
TIDY = """\
# A study
use std.ieee14@1  # the case
let spread = 5 %  # of each load

set load[*] { scale ~ normal(1, 2 * spread), q = -0.5 * q }
line from 1 to 3 { x = 0.4 ohm/km * 2 km,
    r = 0.01  # last
}
scenario big {
    set G2 {
        p = -(1 - -2)^2
    }
    # nothing more
}
study s: montecarlo {}
print P(not line[1, 2].overloaded and bus[14].v >= 0.95) in s
plot [density(L1.p), density(L2.p)] to "a #1.png"
"""


def test_the_standard_layout():
    assert formatted(Source("a", MESSY)) == TIDY


@pytest.mark.parametrize("seed", range(20))
def test_random_spacing_keeps_meaning_and_comments_and_settles_at_once(seed):
    choose = random.Random(seed).choice
    source = Source("a", "".join(token.span.text + choose([" ", "\t", "  "]) for token in scan(Source("a", TIDY))))
    once = Source("a", formatted(source))
    assert parse(once) == parse(Source("a", TIDY))
    assert [line.partition("# ")[2] for line in once.text.splitlines()] == [
        line.partition("# ")[2] for line in TIDY.splitlines()
    ]
    assert formatted(once) == once.text


def test_the_library_and_the_examples_are_in_the_standard_layout():
    outcome = command("fmt", "--check", ROOT / "stdlib", ROOT / "examples")
    assert (outcome.status, outcome.out) == (0, "")


def test_check_changes_nothing_and_a_bad_file_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.grid").write_text("bus   1", encoding="utf-8")
    Path("b.grid").write_text("bus   {", encoding="utf-8")
    assert command("fmt", "--check", "a.grid").status == 1
    assert Path("a.grid").read_text(encoding="utf-8") == "bus   1"
    outcome = command("fmt", "b.grid", "a.grid")
    assert (outcome.status, outcome.out) == (2, "formatted a.grid\n")
    assert [Path(name).read_text(encoding="utf-8") for name in ("a.grid", "b.grid")] == ["bus 1\n", "bus   {"]
