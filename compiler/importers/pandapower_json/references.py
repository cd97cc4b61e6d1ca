"""Leaves one reference in each island.

pandapower holds the voltage and the angle of every external grid. An island here has one slack, so the others keep the
power that the file's stored load flow found for them. That gives the same state, until something changes.
"""

from ....dsl.diagnostics import InputError
from ....engine.errors import listing
from ...draft import Entry
from ..merging import Groups
from ..notices import Notices
from .tables import Net, Row


def keep_one_reference(entries: list[Entry], net: Net, notices: Notices) -> None:
    off = {each.name for each in entries if each.kind == "bus" and not each.values.get("in_service", True)}
    live = [each for each in entries if each.values.get("in_service", True) and off.isdisjoint(each.buses)]
    islands: Groups[str] = Groups()
    for branch in live:
        if len(branch.buses) == 2:
            islands.join(*branch.buses)
    leaders: dict[str, Entry] = {}
    results = {row.name.removeprefix("res_"): row for table in ("res_ext_grid", "res_gen") for row in net[table]}
    voltages = {str(row.index): row for row in net["res_bus"]}
    for slack in (each for each in live if each.values.get("slack")):
        leader = leaders.setdefault(islands.of(slack.buses[0]), slack)
        if leader.buses == slack.buses:
            continue
        is_solved = net.settings.flag("converged", False) and all(_is_at(each, voltages) for each in (leader, slack))
        if not is_solved or slack.name not in results:
            message = f"{listing([leader.name, slack.name])} are references of one island, which can have only one"
            hint = "run pandapower's `runpp` before `to_json`, so that the others can keep their solved power"
            raise InputError(slack.span, message, hint)
        slack.values = {key: value for key, value in slack.values.items() if key not in ("slack", "angle")}
        slack.values["p"] = results[slack.name].number("p_mw")
        what = "fixed at the power of the stored results, not at an angle, as the island has a slack already"
        notices.add(slack.span, "further reference", what, slack.name)


def _is_at(slack: Entry, voltages: dict[str, Row]) -> bool:
    """Whether the stored results are those for its set points."""
    stored = voltages.get(slack.buses[0])
    return stored is not None and all(
        stored.has(column) and abs(stored.number(column) - slack.values.get(attribute, 0)) < 1e-6
        for column, attribute in (("vm_pu", "v"), ("va_degree", "angle"))
    )
