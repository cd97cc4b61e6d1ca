"""Maps an IEEE Common Data Format case to the model. `docs/formats.md` states the rules for users."""

from ...dsl.diagnostics import InputError
from ...dsl.source import Source
from ..files import Files
from .assembly import Assembly, label_of, tap_range
from .cdf_cards import Card, CdfCase, read_cdf
from .imported import Imported
from .notices import Notices

_HOLDS_MVAR, _HOLDS_VOLTAGE, _SWING = 1, 2, 3
_REGULATING_BRANCHES, _TAP_CHANGERS = (2, 3, 4), (2, 3)
_OTHER_SECTIONS = {"LOSS ZONES": "zone name", "INTERCHANGE": "area interchange", "TIE LINES": "tie line record"}


def import_cdf(source: Source, files: Files) -> Imported:
    case = read_cdf(source)
    grid = Assembly(case.base, case.base_span, Notices())
    for card in case.buses:
        _map_bus(grid, card)
    for number, card in enumerate(case.branches, 1):
        _map_branch(grid, card, f"L{number}")
    if case.tab_stop:
        grid.notices.add(case.base_span, "file", f"holds tabs, which are taken to stop every {case.tab_stop} columns")
    _note_sections(case, grid.notices)
    return grid.finish()


def _name(number: float) -> str:
    return str(int(number))


def _map_bus(grid: Assembly, card: Card) -> None:
    name, kind, span = _name(card["bus number"]), card["bus type"], card.span
    if card["bus number"] <= 0:
        raise InputError(span, "the bus number in columns 1 to 4 must be above 0")
    if not 0 <= kind <= _SWING:
        raise InputError(span, f"the bus type is {kind:g}, and must be 0, 1, 2 or 3")
    grid.add(
        "bus",
        name,
        (),
        span,
        kv=card["base kV"] or None,
        vmin=(card["minimum"] or None) if kind == _HOLDS_MVAR else None,
        vmax=(card["maximum"] or None) if kind == _HOLDS_MVAR else None,
        area=_name(card["area"]),
        zone=_name(card["zone"]),
        label=label_of(card.name),
        v_start=card["final voltage"] or None,
        angle_start=card["final angle"],
    )
    if card["load MW"] or card["load Mvar"]:
        grid.add("load", f"D{name}", (name,), span, p=card["load MW"], q=card["load Mvar"])
    if card["shunt G"] or card["shunt B"]:
        grid.add(
            "shunt", f"C{name}", (name,), span, p=card["shunt G"] * grid.base or None, q=card["shunt B"] * grid.base
        )
    if kind >= _HOLDS_VOLTAGE or card["generation MW"] or card["generation Mvar"]:
        _map_generator(grid, card, name)


def _map_generator(grid: Assembly, card: Card, bus: str) -> None:
    name, kind, span, notices = f"G{bus}", card["bus type"], card.span, grid.notices
    hint = "for adequacy or reliability, `set` a `size`"
    notices.add(span, "generator", "the format gives no capacity, so the output stands for it", hint=hint)
    if kind < _HOLDS_VOLTAGE:
        if kind == _HOLDS_MVAR and (card["maximum"] or card["minimum"]):
            notices.add(span, "generator", "fixed at the stored Mvar, even beyond the voltage limits", name)
        grid.add("generator", name, (bus,), span, p=card["generation MW"], q=card["generation Mvar"])
        return
    voltage = card["desired voltage"] or card["final voltage"]
    if card["remote bus"] not in (0, card["bus number"]):
        voltage = card["final voltage"]
        notices.add(span, "generator", "holding the stored terminal voltage, in place of a remote bus's", name)
    has_limits = kind != _SWING or card["maximum"] != card["minimum"]
    grid.add(
        "generator",
        name,
        (bus,),
        span,
        slack=kind == _SWING or None,
        p=card["generation MW"],
        v=voltage,
        angle=(card["final angle"] or None) if kind == _SWING else None,
        qmin=card["minimum"] if has_limits else None,
        qmax=card["maximum"] if has_limits else None,
    )


def _map_branch(grid: Assembly, card: Card, name: str) -> None:
    ends = _name(card["tap bus"]), _name(card["Z bus"])
    z, tap, shift = complex(card["resistance"], card["reactance"]), card["turns ratio"], card["phase shift"]
    if not 0 <= card["branch type"] <= _REGULATING_BRANCHES[-1]:
        raise InputError(card.span, f"the branch type is {card['branch type']:g}, and must be from 0 to 4")
    if not z and tap in (0, 1) and not shift:
        grid.add_jumper(name, ends, card.span, True, 1j * card["charging"])
        return
    if card["branch type"] in _REGULATING_BRANCHES:
        grid.notices.add(card.span, "transformer", "fixed at the stored ratio and angle, not regulating", name)
    # The archive's own cases give taps to branches that they type as lines.
    kind = "transformer" if tap or shift or card["branch type"] else "line"
    values = {"b": card["charging"], "tap": tap, "shift": shift, "rating": card["rating"]}
    if card["branch type"] in _TAP_CHANGERS:
        low, high, step = card["minimum tap"], card["maximum tap"], card["step"]
        values |= tap_range(low, high, (high - low) / step if step else 0)
    grid.add_branch(kind, name, ends, card.span, True, z, (0, 0), **values)


def _note_sections(case: CdfCase, notices: Notices) -> None:
    for name, section in case.sections.items():
        found = len(section.lines)
        if name not in ("BUS", "BRANCH"):
            if found:
                notices.add(section.lines[0], _OTHER_SECTIONS.get(name, "card"), "left out", count=found)
        elif section.announced not in (None, found):
            example = f"{found:,} for {section.announced:,}"
            notices.add(section.heading, "section", "not of the length that the heading gives", example)
