"""Random balanced networks, lightly enough loaded to have a solution. Values are in the usual units, on 100 MVA."""

from dataclasses import dataclass, replace

from hypothesis import strategies as st

from .examples import between, some_of


@dataclass(frozen=True)
class Element:
    kind: str
    name: str
    buses: tuple[str, ...]
    values: dict


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float


@dataclass(frozen=True)
class Amount:
    """A number or a matrix, and what one of its first unit is in each."""

    value: float | list
    units: dict


def of_kind(network, *kinds):
    return [element for element in network if element.kind in kinds]


def at_the_means(network):
    def fixed(values):
        return {name: value.mean if isinstance(value, Normal) else value for name, value in values.items()}

    return [replace(element, values=fixed(element.values)) for element in network]


LOAD_MODELS = st.sampled_from(["power", "current", "impedance"])
_SWITCH = st.sampled_from([True, True, False])
_ENDS = {name: between(0, 0.02) for name in ("g_from", "b_from", "g_to", "b_to")}


@st.composite
def networks(draw, plain=False):
    """Meshed, with parallel circuits, and with islands where branches are off. `plain` keeps to what MATPOWER has."""
    buses = [str(number) for number in range(1, draw(st.integers(2, 7)) + 1)]
    any_bus, network = st.sampled_from(buses), []

    def add(kind, letter, at, values, **optional):
        name = f"{letter}{1 + sum(each.name[0] == letter for each in network)}" if letter else buses[len(network)]
        network.append(Element(kind, name, at, values | draw(some_of(**optional))))

    for _ in buses:
        add("bus", "", (), {"kv": draw(st.sampled_from([11, 132, 400]))}, vmin=between(0.9, 0.99))
    kv = {bus.name: bus.values["kv"] for bus in network}

    tree = [draw(st.permutations([bus, draw(st.sampled_from(buses[:k]))])) for k, bus in enumerate(buses) if k]
    for ends in tree + draw(st.lists(st.lists(any_bus, min_size=2, max_size=2, unique=True), max_size=3)):
        values = {"r": draw(between(0.001, 0.02)), "x": draw(between(0.02, 0.1)), "rating": draw(between(5, 60))}
        values |= {} if plain else {"failure_rate": draw(between(1, 9)), "repair_time": draw(between(10, 200))}
        optional = {"b": between(0, 0.05), "in_service": _SWITCH} | ({} if plain else _ENDS)
        if kv[ends[0]] == kv[ends[1]]:
            add("line", "L", tuple(ends), values, **optional)
        else:
            add("transformer", "L", tuple(ends), values, tap=between(0.97, 1.03), shift=between(-3, 3), **optional)

    set_point = {bus: draw(between(1, 1.02)) for bus in buses}
    holds = {bus: bus == buses[0] or draw(st.booleans()) for bus in buses}  # in MATPOWER it is the bus that says so
    for k, bus in enumerate([buses[0], *draw(st.lists(any_bus, max_size=3))]):
        # Sizes differ, since among equals it is the first declared that takes over an island.
        values = {"p": draw(between(0, 15)), "size": 37.5 - 3 * k}
        optional = {} if plain else {"share": between(0, 3), "FOR": between(0.01, 0.2)}
        if k == 0:
            add("generator", "G", (bus,), values | {"v": set_point[bus], "slack": True}, angle=between(-40, 40))
        elif holds[bus] if plain else draw(st.booleans()):
            limits = {"qmin": between(-10, 0), "qmax": between(0, 10), "in_service": _SWITCH}
            add("generator", "G", (bus,), values | {"v": set_point[bus]}, **limits, **optional)
        else:
            add("generator", "G", (bus,), values | {"q": draw(between(-3, 3))}, **optional)

    for k, bus in enumerate(draw(st.lists(any_bus, min_size=1, max_size=5, unique=plain))):
        p = draw(between(1, 20)) * draw(st.sampled_from([1, 1, -0.5] if k else [1]))
        p = p if plain else Normal(p, draw(between(0.1, 2)))
        optional = ({} if plain else {"model": LOAD_MODELS}) | ({"in_service": _SWITCH} if k else {})
        add("load", "D", (bus,), {"p": p, "q": draw(between(-2, 8))}, **optional)
    for bus in draw(st.lists(any_bus, max_size=2)):
        add("shunt", "C", (bus,), {"p": draw(between(0, 2)), "q": draw(between(-5, 5))})
    return network
