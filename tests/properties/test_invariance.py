"""No answer depends on the order of a script, on its names, or on its units and base."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from .answers import answers, assert_same
from .examples import examples, randoms
from .networks import at_the_means, networks, of_kind
from .scripts import Style, awkward_names, script

FLOWS = ["bus[*].angle", "branch[*].p", "generator[*].p", "system.unserved"]
AC = [*FLOWS, "bus[*].v", "branch[*].q", "branch[*].i", "generator[*].q", "branch[*].loading"]
MOMENTS = [f"{statistic}({each})" for statistic in ("mean", "sd") for each in ("bus[*].v", "branch[*].p")]
INDICES = ["system.lolp", "system.edns"]
TIGHT = "tolerance = 1e-11"

EXACT = {
    f"powerflow {{ q_limits = true, {TIGHT} }}": [*AC, "system.insecure"],
    "powerflow { network = dc }": FLOWS,
    "cumulant": MOMENTS,
    "convolution { network = dc }": ["P(branch[*].overloaded)"],
    f"pointestimate {{ {TIGHT} }}": MOMENTS,
    "adequacy": INDICES,
    "reliability { order = 1 }": [*INDICES, "bus[*].edns"],
}
# Draws are keyed by names, so only these change with them.
SAMPLED = {
    f"montecarlo {{ samples = 40, branch_outages = true, {TIGHT} }}": [*MOMENTS, "P(system.insecure)"],
    "montecarlo { samples = 64, network = dc, sampling = lhs }": ["mean(branch[*].p)"],
    "montecarlo { samples = 64, network = dc, sampling = sobol }": ["mean(branch[*].p)"],
    "reliability { samples = 40 }": INDICES,
}
QUESTIONS = EXACT | SAMPLED


def outcome(network, study, style):
    network = at_the_means(network) if "order" in study else network
    correlated = [f"load[{style.written(each.name)}].p" for each in of_kind(network, "load")][:3]
    text = script(network, style) + ("set load[*] { model = power }\n" if study == "cumulant" else "")
    if len(correlated) > 1 and "order" not in study:
        text += f"correlate {', '.join(style.shuffled(correlated))} = 0.4\n"
    return answers(f"{text}study s: {study}", QUESTIONS[study])


@pytest.mark.parametrize("study", QUESTIONS)
@examples(5)
@given(network=networks(), order=randoms)
def test_order(network, order, study):
    assert_same(outcome(network, study, Style(order=order)), outcome(network, study, Style()))


@pytest.mark.parametrize("study", EXACT)
@examples(5)
@given(network=networks(), random=randoms)
def test_names(network, random, study):
    style = Style(names=awkward_names(network, random))
    expected = {
        (question, style.name(row)): value for (question, row), value in outcome(network, study, Style()).items()
    }
    assert_same(outcome(network, study, style), expected)


@pytest.mark.parametrize("study", QUESTIONS)
@examples(5)
@given(network=networks(), units=randoms, base=st.sampled_from([100, 10, 37.5, 1000]))
def test_units_and_base(network, units, base, study):
    assert_same(outcome(network, study, Style(base=base, units=units)), outcome(network, study, Style()))


@examples(10)
@given(network=networks())
def test_the_direction_of_lines(network):
    def turned(line):
        ends = {"g_from": "g_to", "b_from": "b_to", "g_to": "g_from", "b_to": "b_from"}
        return replace(line, buses=line.buses[::-1], values={ends.get(k, k): v for k, v in line.values.items()})

    study = f"study s: powerflow {{ q_limits = true, {TIGHT} }}"
    asked = ["bus[*].v", "bus[*].angle", "generator[*].q", "branch[*].loss", "branch[*].loading"]
    other = [turned(each) if each.kind == "line" else each for each in network]
    assert_same(answers(script(other) + study, asked), answers(script(network) + study, asked))
