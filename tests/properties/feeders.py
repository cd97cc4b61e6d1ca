"""Random three-phase feeders, with laterals, a loop, and unbalanced loads of every model."""

import numpy as np
from hypothesis import strategies as st

from .examples import between
from .networks import LOAD_MODELS, Amount, Element, Normal

KV = 12.47
_OHMS_PER_KM = {"ohm/km": 1, "ohm/mi": 1.609344, "ohm/m": 1e-3, "ohm/kft": 0.3048}
_KM = {"km": 1, "m": 1000, "mi": 1 / 1.609344, "ft": 1000 / 0.3048}
_KW, _KVAR = {"kW": 1, "W": 1000, "MW": 1e-3, "": 1e-3}, {"kvar": 1, "Mvar": 1e-3, "": 1e-3}
_WITHIN = {"abc": ["abc", "abc", "ab", "bc", "ca", "a", "b", "c"]}


def _parts_of(phases):
    return st.sampled_from(_WITHIN.get(phases, [phases, *phases]))


@st.composite
def feeders(draw, transformers=True):
    network = [Element("bus", "1", (), {"kv": KV})]
    wired = {"1": "abc"}

    def add(kind, letter, buses, **values):
        network.append(Element(kind, f"{letter}{len(network)}", buses, values))

    def line(ends, phases):
        def matrix(own, mutual):
            upper = np.triu([[draw(mutual) for _ in phases] for _ in phases], 1)
            return Amount((upper + upper.T + np.diag([draw(own) for _ in phases])).tolist(), _OHMS_PER_KM)

        r, x = matrix(between(0.2, 0.6), between(0, 0.09)), matrix(between(0.5, 0.8), between(0.1, 0.2))
        add("line", "L", ends, phases=phases, r=r, x=x, length=Amount(draw(between(0.1, 3)), _KM))

    add("source", "S", ("1",), v=draw(between(1, 1.05)), short_circuit=Amount(200, {"MVA": 1, "kVA": 1000}))
    for bus in map(str, range(2, draw(st.integers(2, 5)) + 1)):
        parent = draw(st.sampled_from(list(wired)))
        wired[bus] = draw(_parts_of(wired[parent]))
        network.append(Element("bus", bus, (), {"kv": KV}))
        line((parent, bus), wired[bus])
    if draw(st.booleans()):
        line(("1", bus), wired[bus])
    if transformers and draw(st.booleans()):
        parent = draw(st.sampled_from([bus for bus, phases in wired.items() if phases == "abc"]))
        network.append(Element("bus", "9", (), {"kv": 0.48}))
        rating, connection = Amount(3000, {"kVA": 1, "MVA": 1e-3}), draw(st.sampled_from(["wye_wye", "delta_wye"]))
        add(
            "transformer", "T", (parent, "9"), connection=connection, rating=rating, r=0.01, x=draw(between(0.03, 0.06))
        )
        wired["9"] = "abc"

    for kind in ["load", *draw(st.lists(st.sampled_from(["load", "load", "generator", "capacitor"]), max_size=4))]:
        bus = draw(st.sampled_from(list(wired)[::-1]))
        values = {"phases": draw(_parts_of(wired[bus])), "q": Amount(draw(between(10, 100)), _KVAR)}
        if values["phases"] == "abc":
            values["connection"] = draw(st.sampled_from(["wye", "delta"]))
        if kind != "capacitor":
            values["p"] = Amount(Normal(draw(between(20, 250)), draw(between(1, 20))), _KW)
        add(kind, kind[0].upper(), (bus,), **values, **({"model": draw(LOAD_MODELS)} if kind == "load" else {}))
    return network
