"""On random networks, the reported voltages give the reported flows, and the powers at every bus sum to nothing."""

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from .answers import session_of
from .examples import examples
from .networks import networks, of_kind
from .scripts import script

TOLERANCE = 1e-5  # MW; the solvers stop at a mismatch of 1e-6 MW at each bus
OUTAGES = "samples = 40, branch_outages = true"


def columns_of(network, study):
    session = session_of(f"{script(network)}study s: {study}")

    def columns(family, quantity):
        kinds = ("line", "transformer") if family == "branch" else (family,)
        if family == "system":
            return session.samples(f"system.{quantity}")
        names = [each.name for each in of_kind(network, *kinds)]
        return dict(zip(names, session.samples(f"{family}[*].{quantity}").T, strict=True))

    return columns


def pi_section(values, near, far):
    """The MVA into each end."""
    value = {"tap": 1} | dict.fromkeys(("shift", "b", "g_from", "b_from", "g_to", "b_to"), 0) | values
    inner = near / (value["tap"] * np.exp(1j * np.radians(value["shift"])))
    current = (inner - far) / complex(value["r"], value["x"])
    own = [complex(value[f"g_{end}"], value[f"b_{end}"] + value["b"] / 2) for end in ("from", "to")]
    return 100 * inner * np.conj(current + own[0] * inner), 100 * far * np.conj(own[1] * far - current)


def assert_balanced(network, power_of, flows_of, v, columns):
    left = {bus: np.zeros(len(each), complex) for bus, each in v.items()}
    losses = unserved = 0
    out, reported = columns("branch", "out"), power_of("branch")
    for branch in of_kind(network, "line", "transformer"):
        flows = np.array(flows_of(branch)) * (1 - out[branch.name])
        assert reported[branch.name] == approx(flows[0], abs=TOLERANCE), branch
        losses += flows.sum(axis=0).real
        for bus, flow in zip(branch.buses, flows, strict=True):
            left[bus] -= flow
    outputs, demands = power_of("generator"), power_of("load")
    for element in of_kind(network, "generator", "load", "shunt"):
        (bus,) = element.buses
        if element.kind == "generator":
            left[bus] += outputs[element.name]
        elif element.kind == "load":
            left[bus] -= demands[element.name] * (v[bus] > 0)
            unserved += np.maximum(demands[element.name].real, 0) * (v[bus] == 0)
        else:
            left[bus] -= complex(element.values["p"], -element.values["q"]) * v[bus] ** 2
    assert columns("system", "losses") == approx(losses, abs=TOLERANCE)
    assert columns("system", "unserved") == approx(unserved, abs=TOLERANCE)
    return np.array(list(left.values()))


@pytest.mark.parametrize(
    "study",
    [
        "powerflow",
        "powerflow { solver = sweep }",
        "powerflow { solver = fast_decoupled, q_limits = true }",
        f"montecarlo {{ {OUTAGES} }}",
        f"montecarlo {{ {OUTAGES}, q_limits = true }}",
    ],
)
@examples(10)
@given(network=networks())
def test_ac(network, study):
    columns = columns_of(network, study)
    v, angle = columns("bus", "v"), columns("bus", "angle")

    def power_of(family):
        q = columns(family, "q")
        return {name: p + 1j * q[name] for name, p in columns(family, "p").items()}

    def flows_of(branch):
        return pi_section(branch.values, *(v[bus] * np.exp(1j * np.radians(angle[bus])) for bus in branch.buses))

    assert np.abs(assert_balanced(network, power_of, flows_of, v, columns)).max() < TOLERANCE


@pytest.mark.parametrize("study", ["powerflow { network = dc }", f"montecarlo {{ {OUTAGES}, network = dc }}"])
@examples(10)
@given(network=networks())
def test_dc(network, study):
    columns = columns_of(network, study)
    angle = columns("bus", "angle")
    # The same draws kill the same buses under either model.
    live = {bus: v > 0 for bus, v in columns_of(network, study.replace("= dc", "= ac"))("bus", "v").items()}

    def flows_of(branch):
        (near, far), values = branch.buses, branch.values
        across = np.radians(angle[near] - angle[far] - values.get("shift", 0))
        flow = 100 * across / (values["x"] * values.get("tap", 1)) * live[near]
        return flow, -flow

    left = assert_balanced(network, lambda family: columns(family, "p"), flows_of, live, columns)
    assert np.abs(left.real).max() < TOLERANCE
