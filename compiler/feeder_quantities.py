"""The quantities of a feeder's elements, whole or by phase: `bus[675].v[a]`, `line[*].i`, `system.losses[*]`."""

from dataclasses import replace
from math import inf, sqrt

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from ..engine.errors import counted, listing
from ..engine.feeders.limits import rating_of
from ..engine.feeders.network import FeederNetwork, network_of
from ..engine.feeders.quantities import FEEDER_QUANTITIES, FeederSpec
from ..engine.feeders.readings import BETWEEN, PARTS, WHOLE, conductors_of, element_count, has_part, row_of
from ..engine.model.phases import NEUTRAL, PHASES
from ..engine.questions.expressions import Quantity
from ..engine.questions.quantities import EVENT
from .context import Context
from .draft import Entry
from .units import PLAIN, Bases, usual
from .unlimited import never_limited
from .values import Origin, Rows, Selection, Stage, Term, as_name

_LIMITS = {
    ("bus", "violated"): (("vmin", "vmax"), "vmin = 0.95, vmax = 1.05"),
    ("branch", "overloaded"): (("rating",), "rating = 400 A"),
    ("generator", "overloaded"): (("i_max", "e_max", "qmax"), "i_max = 1"),
}
_SMALL_PHASORS = (NEUTRAL, "negative", "zero")


def _asked_parts(node: tree.Member, spec: FeederSpec, context: Context) -> list[str] | None:
    """What stands in the brackets, or None for each element's own phases."""
    name = node.name.text.lower()
    if not isinstance(node, tree.Indexed):
        return [WHOLE] if WHOLE in spec.parts else None
    if spec.parts == (WHOLE,):
        raise InputError(node.span, f"`{name}` takes nothing in brackets")
    parts = []
    for key in node.keys:
        binding = context.scope.get(key.span.text)
        part = key.span.text.strip('"').lower()
        part = (as_name(binding.value) or part).lower() if binding and part not in PARTS else part
        if not part or part not in spec.parts:
            known = [each for each in spec.parts if each and each not in BETWEEN[3:6]]
            raise InputError(key.span, f"`{name}` has no part `{key.span.text}`", choices(part, known, "it has"))
        parts.append(part)
    return list(dict.fromkeys(parts)) or None


def _lack(selection: Selection, name: str, entry: Entry, index: int, network: FeederNetwork) -> str | None:
    """What an element would need for a quantity, and does not have."""
    if name == "loading":
        return None if rating_of(network, index) else "`rating`"
    if name == "distance":
        is_known = network.kept("lengths", lambda: network.wiring.has_lengths) and network.wiring.paths[0][index] < inf
        return None if is_known else "path of known length from a source"
    if name == "step":
        return None if entry.kind == "regulator" else "tap changer"
    if name == "unbalance":
        return None if has_part(conductors_of(network, "bus", index)[1], PHASES) else "third phase"
    if selection.family == "generator" and name in ("emf", "limited", "overloaded"):
        return None if entry.values.get("model") == "synchronous" else "`model = synchronous`"
    return None


def _cells(
    selection: Selection, node: tree.Member, parts: list[str] | None, network: FeederNetwork, context: Context
) -> list[tuple[Entry | None, int, str]]:
    """Each row's element, its place in the grid, and its part. Those that lack what is asked for are left out."""
    family, name = selection.family, node.name.text.lower()
    if family == "system":
        return [(None, 0, part) for part in parts or PHASES]
    place = {key: index for index, key in enumerate(context.draft.entries[family])}
    cells: list[tuple[Entry | None, int, str]] = []
    lacking: dict[str, list[Entry]] = {}
    for entry in selection.entries:
        index = place[entry.name]
        bus, conductors = conductors_of(network, family, index, selection.at_to_end)
        own = list(conductors)
        if name in ("v", "angle"):
            conductors, own = network.wiring.conductors[bus], network.wiring.voltages_of(network.wiring.bus_index[bus])
        elif name == "loss":
            conductors += conductors_of(network, family, index, not selection.at_to_end)[1]
            own = sorted(set(conductors))
        for part in parts or own:
            missing = [letter for letter in (part if len(part) < 3 else PHASES) if letter not in conductors]
            lack = ("neutral" if missing == [NEUTRAL] else f"phase {missing[0]}") if missing else None
            if lack := lack or _lack(selection, name, entry, index, network):
                lacking.setdefault(lack, []).append(entry)
            else:
                cells.append((entry, index, part))
    for lack, entries in lacking.items():
        if not cells or not selection.is_set:
            who = f"no {selection.kind} here has a" if selection.is_set else f"{entries[0]} has no"
            hint = None if selection.is_set or "phase" not in lack else f"it has `{conductors}`"
            raise InputError(node.span, f"{who} {lack}, so there is no `{node.span.text}`", hint)
        names = list(dict.fromkeys(entry.name for entry in entries))
        how_many = counted(len(names), family, family + ("es" if family in ("bus", "branch") else "s"))
        context.findings.notes.append(f"leaves out {how_many} with no {lack}: {listing(names)}")
    return cells


def _limits(family: str, name: str, entry: Entry, index: int, part: str, network: FeederNetwork) -> tuple[float, float]:
    if (family, name) == ("bus", "v") and entry.values.get("in_service", True) and part not in _SMALL_PHASORS:
        bus = network.wiring.buses[index]
        return -inf if bus.vmin is None else bus.vmin, inf if bus.vmax is None else bus.vmax
    if (family, name) == ("branch", "i") and (rating := rating_of(network, index)) and rating.unit == "A":
        return -inf, rating.number
    return -inf, 1.0 if name == "loading" else inf


def _base_kv(network: FeederNetwork, family: str, index: int, part: str) -> float | None:
    """What 1 pu of a voltage stands for."""
    if family not in ("bus", "generator"):
        return None
    bus = network.wiring.bus(conductors_of(network, family, index)[0])
    is_between = part in BETWEEN[:6] or (family, part) == ("generator", "positive")
    return bus.kv * (network.wiring.line_base(bus.name) / sqrt(3)) if is_between else bus.kv / sqrt(3)


def _origin(name: str, kvs: list[float | None], context: Context) -> Origin | None:
    """Flows have none, so that they do not compare with pu: a feeder has no base of power."""
    return Origin(name, tuple(Bases(context.draft.base, kv) for kv in kvs)) if name in ("v", "available") else None


def _has_limit(network: FeederNetwork, family: str, name: str, index: int) -> bool:
    if family == "branch":
        return rating_of(network, index) is not None
    element = network.grid.elements(family)[index]
    return any(getattr(element, limit) is not None for limit in _LIMITS[family, name][0])


def _remarks(
    selection: Selection, node: tree.Member, cells: list[tuple[int, str]], network: FeederNetwork, context: Context
) -> None:
    family, name, wiring = selection.family, node.name.text.lower(), network.wiring
    if (family, name) == ("bus", "v"):
        floating = [wiring.buses[k].name for k, part in cells if part in tuple(PHASES) and not wiring.is_grounded[k]]
        if floating:
            context.findings.notes.append(
                f"bus {listing(list(dict.fromkeys(floating)))} is ungrounded, so stray admittances decide its "
                "voltages to ground: `v[ab]` is what loads see"
            )
    is_random = context.study is not None and context.study.method != "powerflow"
    if name == "angle" and is_random and any(part in _SMALL_PHASORS for _, part in cells):
        context.findings.notes.append("this angle may take any value, and jumps from 180 to -180 deg")
    if (family, name) in _LIMITS and not any(_has_limit(network, family, name, k) for k, _ in cells):
        limits, example = _LIMITS[family, name]
        never_limited(selection, name, limits, example, node.span, context)


def feeder_quantity(selection: Selection, node: tree.Member, context: Context) -> Term:
    family, name = selection.family, node.name.text.lower()
    spec = FEEDER_QUANTITIES[family][name]
    parts = _asked_parts(node, spec, context)
    if (family, name) == ("generator", "v") and not isinstance(node, tree.Indexed):
        parts = ["positive"]
    is_event = spec.unit == EVENT
    unit = PLAIN if is_event else usual(spec.unit)
    if context.study is None:
        # There is no study, or one with errors, and that is reported: only the shape of the answer matters.
        rows = selection.rows if parts and len(parts) == 1 else Rows("phase", tuple(PHASES))
        count = len(rows.labels) if rows else 1
        quantity = Quantity(family, name, (0,) * count, of_feeder=True)
        return Term(quantity, unit, Stage.RANDOM, rows, is_event, origin=_origin(name, [1.0] * count, context))
    network = network_of(context.study.grid)
    cells, count = _cells(selection, node, parts, network, context), element_count(network, family)
    numbers = tuple(row_of(index, part, count) for _, index, part in cells)
    quantity = Quantity(family, name, numbers, selection.at_to_end, of_feeder=True)
    if name == "failed":  # the same for every network, and known as such to importance sampling
        quantity = Quantity(family, name)
    context.heed(context.study.check(quantity), node.span)
    _remarks(selection, node, [cell[1:] for cell in cells], network, context)
    if parts and len(parts) == 1:
        rows = replace(selection, entries=tuple(entry for entry, _, _ in cells if entry)).rows
    elif selection.is_set:
        rows = Rows(family, tuple(f"{entry.name}.{part}" for entry, _, part in cells if entry))
    else:
        rows = Rows("phase", tuple(part for _, _, part in cells))
    origin = _origin(name, [_base_kv(network, family, index, part) for _, index, part in cells], context)
    limits = tuple(_limits(family, name, entry, index, part, network) for entry, index, part in cells if entry)
    has_limits = any(each != (-inf, inf) for each in limits)
    return Term(quantity, unit, Stage.RANDOM, rows, is_event, origin=origin, limits=limits * has_limits)
