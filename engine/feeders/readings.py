"""What can be read of each element: its parts, such as a phase, and the terminals whose values make them up.

A quantity of a feeder has a row for each element and part: `part * count + element`, with `count` the number of
elements in the family and `part` a place in `PARTS`. The rows of whole elements are thus their places in the grid.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Indices
from ..model.feeder_elements import Source
from ..model.phases import CONDUCTORS, PHASES
from ..network.network import Sparse
from .network import FeederNetwork
from .ports import SEQUENCES

WHOLE = ""
BETWEEN = ("ab", "bc", "ca", "ba", "cb", "ac", "an", "bn", "cn")
PARTS = (WHOLE, *CONDUCTORS, *BETWEEN, *SEQUENCES)


def element_count(network: FeederNetwork, family: str) -> int:
    return 1 if family == "system" else len(network.grid.elements(family))


def row_of(element: int, part: str, count: int) -> int:
    return PARTS.index(part) * count + element


def split_rows(rows: Sequence[int], count: int) -> tuple[Indices, list[str]]:
    parts, elements = np.divmod(np.array(rows or (0,), dtype=np.intp), count)
    return elements, [PARTS[part] for part in parts]


def conductors_of(network: FeederNetwork, family: str, element: int, at_to_end: bool = False) -> tuple[str, str]:
    """The bus at which an element is read, and its conductors there."""
    wiring = network.wiring
    if family == "system":
        return "", PHASES
    if family == "branch":
        return wiring.ends[element][at_to_end]
    if family == "bus":
        return (name := wiring.buses[element].name), wiring.conductors[name]
    attached = {"load": wiring.loads, "generator": wiring.generators, "shunt": wiring.shunts}[family][element]
    return attached.bus, "".join(letter for letter in CONDUCTORS if letter in attached.phases)


def has_part(conductors: str, part: str) -> bool:
    return set(PHASES if part in SEQUENCES else part) <= set(conductors)


def _weights(part: str, conductors: str) -> dict[str, complex]:
    if part in SEQUENCES:
        return dict(zip(PHASES, SEQUENCES[part], strict=True))
    if part in BETWEEN:
        return {part[0]: 1.0, part[1]: -1.0}
    return {letter: 1.0 for letter in conductors if part in (WHOLE, letter)}


def _matrix(rows: list[dict[int, complex]], columns: int) -> Sparse:
    values = np.array([value for row in rows for value in row.values()], dtype=complex)
    places = np.array([column for row in rows for column in row], dtype=np.intp)
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((values if values.imag.any() else values.real.copy(), places, starts), (len(rows), columns))


def voltage_reading(network: FeederNetwork, buses: Sequence[str], parts: Sequence[str]) -> Sparse:
    """From the nodes' voltages to those of the parts, in pu of the phase base or, between phases, of the line base."""
    rows = []
    for bus, part in zip(buses, parts, strict=True):
        base = network.wiring.line_base(bus) if part in BETWEEN and part[1] in PHASES else 1.0
        weights = _weights(part, network.wiring.conductors[bus])
        rows.append({network.wiring.node(bus, letter): weight / base for letter, weight in weights.items()})
    return _matrix(rows, network.size)


class Terminals(NamedTuple):
    """The conductors of some elements, and how the rows of a quantity are made of them."""

    elements: Indices  # of each terminal
    nodes: Indices
    combining: Sparse  # [row, terminal]
    is_sequence: Floats  # [row, 1]
    amperes: Floats  # [row, 1]: the base of the current


def terminals_of(
    network: FeederNetwork, family: str, elements: Indices, parts: Sequence[str], at_to_end: bool
) -> Terminals:
    wiring, found, rows, kvs = network.wiring, dict[tuple[int, int], int](), [], []
    for element, part in zip(elements.tolist(), parts, strict=True):
        bus, conductors = conductors_of(network, family, element, at_to_end)
        weights = _weights(part, conductors) if has_part(conductors, part) else {}
        rows.append({found.setdefault((element, wiring.node(bus, each)), len(found)): w for each, w in weights.items()})
        kvs.append(wiring.bus(bus).kv)
    owners, nodes = np.array(list(found), dtype=np.intp).reshape(-1, 2).T
    is_sequence = np.array([part in SEQUENCES for part in parts])[:, None]
    return Terminals(owners, nodes, _matrix(rows, len(found)), is_sequence, 1000 * np.sqrt(3) / np.array(kvs)[:, None])


def is_source(network: FeederNetwork, generator: int) -> bool:
    return isinstance(network.wiring.generators[generator], Source)
