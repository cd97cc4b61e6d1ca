"""`fmt` and `convert` keep meaning."""

import re

from hypothesis import given
from support import command

from .answers import answers, assert_same
from .examples import examples, randoms
from .networks import networks
from .scripts import Style, matpower_case, script

STUDY = "\nstudy s: powerflow { q_limits = true, tolerance = 1e-11 }"
ASKED = ["bus[*].v", "bus[*].angle", "branch[*].p", "branch[*].i", "generator[*].p", "generator[*].q"]
ASKED += ["branch[*].loading", "system.unserved"]


def untidy(text, random):
    """With odd spaces, line breaks, comments and capitals."""
    breaks = [",", " , ", "\n", ",\n\n", '  # a {comment}, with a " in it\n']
    text = re.sub(r"(?m)^\w+", lambda word: random.choice([word[0], word[0].upper(), f"\n\t{word[0]}"]), text)
    text = re.sub(r" ([=~]) ", lambda sign: random.choice([sign[1], f"\t{sign[1]}  ", f" {sign[1]}\n"]), text)
    text = re.sub(r"-(?=\d+\.)", lambda _: random.choice(["-", "- ", "\u2212"]), text)
    return re.sub(", ", lambda _: random.choice(breaks), text)


@examples(12)
@given(network=networks(), random=randoms)
def test_fmt(tmp_path, network, random):
    path, text = tmp_path / "drawn.grid", untidy(script(network, Style(units=random)), random)
    path.write_text(text, encoding="utf-8", newline=random.choice(["\n", "\r\n"]))
    assert command("fmt", path).status == 0
    tidy = path.read_text(encoding="utf-8")
    assert command("fmt", "--check", path).status == 0
    assert re.findall("#.*", tidy) == re.findall("#.*", text)
    study, asked = "\nstudy s: pointestimate", ["mean(branch[*].q)", "sd(branch[*].p)"]
    assert answers(tidy + study, asked) == answers(text + study, asked)


@examples(12)
@given(network=networks(plain=True))
def test_convert(tmp_path, network):
    case, converted = tmp_path / "drawn.m", tmp_path / "drawn.grid"
    case.write_text(matpower_case(network), encoding="utf-8")
    assert command("convert", case, "-o", converted).status == 0
    assert command("fmt", "--check", converted).status == 0
    read, written = (answers(f'use "{path.as_posix()}"{STUDY}', ASKED) for path in (case, converted))
    assert written == read
    assert_same(read, answers(script(network) + STUDY, ASKED))
