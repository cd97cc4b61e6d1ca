"""A study's `profile` and `follow`: from one draft to a grid for each period."""

from dataclasses import replace
from itertools import cycle

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from ..engine.model.attributes import Record
from ..engine.model.elements import Element
from ..engine.model.grid import Grid, InputKey
from ..engine.periods import period_study
from ..engine.studies.indices import LoadProfile
from ..engine.studies.study import Study
from ..engine.uncertainty.distributions import mean_of
from .context import Context
from .draft import Draft, Entry, Relative
from .freeze import element_of, faults, freeze
from .profiles import profile_of
from .selectors import selection_of
from .units import PLAIN, Period, usual
from .values import Profile

_HIGHEST_LEVEL = 20


def study_over_periods(
    method: type[Study], options: Record, profile_node: tree.Expression, follow: tree.Setting | None, context: Context
) -> Study:
    """`context` holds the study's own draft."""
    draft = context.draft
    if isinstance(profile_node, tree.Word) and profile_node.text not in context.scope:
        known = [name for name, binding in context.scope.items() if isinstance(binding.value, Profile)]
        hint = choices(profile_node.text, known, "the profiles are") if known else "declare it with `profile`"
        raise context.unknown(profile_node.text, profile_node.span, f"there is no profile `{profile_node.text}`", hint)
    profile = profile_of(profile_node, replace(context, makes_profile=True))
    followers = _followers(follow, context)
    grids = _grids(draft, profile)
    levels = _levels(profile, followers, follow, profile_node, context)
    if method.takes_profile:
        if any(grid is not grids[0] for grid in grids) or profile.references:
            message = f"`{method.method}` takes one plain profile, and no groups or attributes that differ by period"
            raise InputError(profile_node.span, message)
        whole = LoadProfile(profile.period_noun, tuple(levels), profile.shares, frozenset(followers))
        study = method(grids[0], options, whole)  # type: ignore[call-arg]
    else:
        periods = [
            period_study.Period(*each) for each in zip(profile.labels, profile.shares, levels, grids, strict=True)
        ]
        study = period_study.PeriodStudy(method, options, profile.period_noun, periods, followers)
    if profile.references:
        study.note = "each group of hours is solved at its reference hour only"
    elif profile.period_noun == "slice" and not method.integrates_slices:
        study.note = f"approximate: the duration curve is taken in {len(levels)} slices, each at its middle level"
    return study


def _periods(profile: Profile) -> list[Period]:
    count = len(profile.values)
    return [
        Period(index, count, hour, profile.hours or count)
        for index, hour in enumerate(profile.references or range(count))
    ]


def _varying(draft: Draft) -> list[tuple[Entry, str]]:
    """The attributes that differ from period to period."""
    return [
        (entry, name)
        for entry in draft
        for name, value in entry.values.items()
        if isinstance(value, Relative) and value.by_period
    ]


def _grids(draft: Draft, profile: Profile) -> list[Grid]:
    periods, varying = _periods(profile), _varying(draft)
    first = freeze(replace(draft, period=periods[0]))  # also reports all faults at once, as reading values would not
    if not varying:
        return [first] * len(periods)
    grids: dict[tuple[object, ...], Grid] = {}
    keys, changing = [], {id(entry) for entry, _ in varying}
    rows = ((family, row, entry) for family, named in draft.entries.items() for row, entry in enumerate(named.values()))
    places = {(family, row): entry for family, row, entry in rows if id(entry) in changing}
    for period in periods:
        at_period = replace(draft, period=period)
        keys.append(tuple(at_period.value(entry, name) for entry, name in varying))
        if keys[-1] not in grids:
            grids[keys[-1]] = _refrozen(first, at_period, places)
    return [grids[key] for key in keys]


def _refrozen(first: Grid, draft: Draft, places: dict[tuple[str, int], Entry]) -> Grid:
    """Only the elements that vary are built anew, for a year may have thousands of grids."""
    if first.feeder or {family for family, _ in places} - {"load", "generator"} or faults(draft, places.values()):
        return freeze(draft)
    elements = {"load": list[Element](first.loads), "generator": list[Element](first.generators)}
    for (family, row), entry in places.items():
        elements[family][row] = element_of(draft, entry)
    return first.model_copy(update={"loads": tuple(elements["load"]), "generators": tuple(elements["generator"])})


def _followers(follow: tree.Setting | None, context: Context) -> set[InputKey]:
    if follow is None:
        return {InputKey("load", name, part) for name in context.draft.entries["load"] for part in "pq"}
    nodes = tree.one_or_several(follow.value)
    followers = set()
    for node in () if follow.value.span.text.lower() == "none" else nodes:
        owner, parts = (node.owner, [node.name.text.lower()]) if isinstance(node, tree.Member) else (node, ["p", "q"])
        selection = selection_of(owner, context, "follow")
        if selection.family not in ("load", "generator") or parts[0] not in ("p", "q"):
            hint = "write it like `follow = [load[*].p, generator[*]]`"
            raise InputError(node.span, "only `p` and `q` of loads and generators can follow a profile", hint)
        followers |= {InputKey(selection.family, entry.name, part) for entry in selection.entries for part in parts}
    return followers


def _levels(
    profile: Profile, followers: set[InputKey], follow: tree.Setting | None, node: tree.Expression, context: Context
) -> list[float]:
    levels = list(profile.values)
    if profile.unit == usual("MW"):
        # The total is that of the case itself, or the profile would undo a scenario's growth.
        case = context.case if context.case and context.case.entries["load"] else context.draft
        counted = followers if follow else _followers(None, replace(context, draft=case))
        periods = _periods(profile)[: None if _varying(case) else 1]
        totals = [_following_load(replace(case, period=period), counted) for period in periods]
        if min(totals) <= 0:
            raise InputError(
                node.span, "a profile in MW is divided by the total load that follows it, and there is none"
            )
        levels = [value / total for value, total in zip(levels, cycle(totals))]
    elif profile.unit != PLAIN and not profile.unit.is_ratio:
        raise InputError(node.span, f"a study's profile is in MW or has no unit, and this one is in {profile.unit}")
    if min(levels) < 0:
        raise InputError(
            node.span, f"this profile is negative at {profile.period_noun} {profile.labels[levels.index(min(levels))]}"
        )
    if max(levels) > _HIGHEST_LEVEL:
        hint = "if its numbers are a demand or percentages, give their unit, as in `csv(..., unit = MW)`"
        raise InputError(node.span, f"this profile would multiply the load by {max(levels):.6g}", hint)
    return levels


def _following_load(case: Draft, followers: set[InputKey]) -> float:
    loads = (entry for entry in case.of_kind("load") if InputKey("load", entry.name, "p") in followers)
    return sum(
        mean_of(case.value(load, "p") or 0.0) * mean_of(case.value(load, "scale"))
        for load in loads
        if case.value(load, "in_service")
    )
