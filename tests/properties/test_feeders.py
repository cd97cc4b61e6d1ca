"""Random feeders obey Ohm's and Kirchhoff's laws, however they are written."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from gridrisk.dsl.formatter import formatted
from gridrisk.dsl.source import Source

from .answers import answers, assert_same, session_of
from .examples import examples, randoms
from .feeders import KV, feeders
from .networks import of_kind
from .scripts import Style, awkward_names, script

TIGHT = "tolerance = 1e-11"
FLOW = f"study s: powerflow {{ {TIGHT} }}"
ASKED = ["bus[*].v", "branch[*].i", "load[*].p[*]", "system.losses"]


@pytest.mark.parametrize(
    "study", [f"powerflow {{ {TIGHT}, solver = sweep }}", f"montecarlo {{ {TIGHT}, samples = 20 }}"]
)
@examples(12)
@given(feeder=feeders(transformers=False))
def test_every_phase_of_every_bus_balances(feeder, study):
    session = session_of(f"{script(feeder)}study s: {study}")

    def columns(quantity):
        return dict(zip(session.ask(f"mean({quantity})").labels, session.samples(quantity).T, strict=True))

    angle = columns("bus[*].angle")
    kv = {node: KV / 3**0.5 * v * np.exp(1j * np.radians(angle[node])) for node, v in columns("bus[*].v").items()}
    left, losses = Counter(), 0
    for line in of_kind(feeder, "line"):
        r, x, length = (np.array(line.values[name].value) for name in ("r", "x", "length"))
        near, far = ([f"{bus}.{phase}" for phase in line.values["phases"]] for bus in line.buses)
        drops = np.array([kv[one] - kv[other] for one, other in zip(near, far, strict=True)])
        currents = np.linalg.solve((r + 1j * x) * length, drops)
        losses += (drops * currents.conj()).real.sum(axis=0)
        for node, current in zip(near + far, [*currents, *-currents], strict=True):
            left[node] -= kv[node] * current.conj()
    for kind, sign in (("source", 1), ("generator", 1), ("load", -1), ("capacitor", 1)):
        for element in of_kind(feeder, kind):
            p, q = (columns(f"{kind}[name == {element.name}].{part}[*]") for part in "pq")
            for label in p:
                drawn = -1 if kind == "capacitor" else 1  # as for any shunt, `p` is drawn and `q` injected
                left[f"{element.buses[0]}.{label[-1]}"] += sign * (drawn * p[label] + 1j * q[label])
    assert np.abs(list(left.values())).max() < 1e-7
    assert session.samples("system.losses") == approx(losses, abs=1e-8)


@pytest.mark.parametrize("study", [FLOW, f"study s: montecarlo {{ {TIGHT}, samples = 20 }}"])
@examples(8)
@given(feeder=feeders(), random=randoms)
def test_order_units_and_layout(feeder, random, study):
    asked = [f"mean({each})" for each in ASKED]
    other = formatted(Source("drawn.grid", script(feeder, Style(order=random, units=random))))
    assert_same(answers(other + study, asked), answers(script(feeder) + study, asked))


@examples(12)
@given(feeder=feeders(), random=randoms)
def test_the_names_of_elements_and_of_phases(feeder, random):
    style, turn = Style(names=awkward_names(feeder, random)), str.maketrans("abc", "bca")

    def turned(element):
        phases = element.values.get("phases", "abc")
        if phases == "abc" and element.kind != "line":
            return element
        return replace(element, values=element.values | {"phases": phases.translate(turn)})

    def label(row):
        return row and f"{style.name(row[:-2])}.{row[-1].translate(turn)}"

    expected = {(question, label(row)): each for (question, row), each in answers(script(feeder) + FLOW, ASKED).items()}
    assert_same(answers(script([*map(turned, feeder)], style) + FLOW, ASKED), expected)
