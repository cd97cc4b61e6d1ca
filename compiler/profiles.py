"""Profiles: the `profile` statement, and the functions that make one."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.source import Span
from ..engine.studies.indices import HOURS_OF_A_YEAR
from ..engine.uncertainty.distributions import PROBABILITY_SUM_TOLERANCE
from .context import Context
from .signatures import Signature, signatures
from .units import PLAIN, Period, PeriodNeeded
from .values import Csv, Item, Items, Profile, Term, expect, literal, one_number, plain_number

PROFILE_FUNCTIONS = signatures(
    Signature("steps", ("level: share", "..."), "a profile of load levels, each with its share of time"),
    Signature(
        "groups", ("hourly", "[first, last]: reference", "..."), "hours in groups, each solved at its reference hour"
    ),
    Signature("deviation", ("grouped",), "each group's largest relative distance from its reference hour"),
    Signature("repeat", ("shape", "factors"), "an hourly shape once for each factor, multiplied by it"),
    Signature("daily", ("peaks",), "a profile with one value for each day: its peak"),
    Signature("duration_curve", ("share: level", "..."), "the level exceeded for each share of time, joined by lines"),
)
MOST_PERIODS = 100_000
_SLICES = 200
_GROUP_COLUMNS = ("first_hour", "last_hour", "reference_hour")


def value_in(profile: Profile, period: Period | None, word: tree.Word) -> Term:
    """What a profile stands for where it is used as a number."""
    if period is None:
        hint = "a profile can stand for a number only in the attributes of a study that has a `profile`"
        raise PeriodNeeded(word.span, f"`{word.text}` has a value for each period, but there are no periods here", hint)
    if period.is_trial:
        index = 0
    elif len(profile.values) == period.count:
        index = period.index
    elif len(profile.values) == period.hours:
        index = period.hour
    else:
        message = f"`{word.text}` has {len(profile.values)} values, but the study's profile has {period.count}"
        raise InputError(word.span, message)
    return literal(profile.values[index], profile.unit, profile.is_percent)


def _named_profile(node: tree.Expression, context: Context) -> Profile | None:
    binding = context.scope.get(node.text) if isinstance(node, tree.Word) else None
    return binding.value if binding and isinstance(binding.value, Profile) else None


def profile_of(node: tree.Expression, context: Context) -> Profile:
    if (named := _named_profile(node, context)) is not None:
        return named
    if isinstance(node, tree.Sequence) and not any(each.key or each.name for each in node.items):
        parts = tuple(
            Item(_named_profile(each.value, context) or context.value(each.value), each.span) for each in node.items
        )
        item = Item(Items(parts), node.span)
    else:
        item = context.item(node)
    if isinstance(item.value, Profile):
        return item.value
    if isinstance(item.value, Csv):
        table, unit = item.value.table, item.value.unit or literal(1.0)
        _check_hours(table.length, item.span, table.source.name)
        values = table.series(table.column_index(item.value.column, item.span)) * unit.constants[0]
        return _hourly(values.tolist(), unit, item)
    items = expect(item, Items, "a profile is a list, `steps(...)`, `groups(...)` or `csv(...)`").items
    if not items or any(each.key for each in items):
        raise InputError(
            item.span, "a list for a profile holds one number for each hour", "for levels, write `steps(...)`"
        )
    if any(isinstance(each.value, Profile) for each in items):
        return _joined(items, item)
    return _hourly(*_in_one_unit(items), item)


def _joined(parts: tuple[Item, ...], whole: Item) -> Profile:
    """Hourly profiles, one after another."""
    profiles = [_plain_hours(expect(each, Profile, "profiles are joined to profiles"), each.span) for each in parts]
    for profile, part in zip(profiles, parts, strict=True):
        if profile.unit != profiles[0].unit:
            raise InputError(part.span, "the values of a profile must all have the same kind of unit")
    _check_hours(sum(len(profile.values) for profile in profiles), whole.span)
    unit = literal(1.0, profiles[0].unit, all(profile.is_percent for profile in profiles))
    return _hourly([value for profile in profiles for value in profile.values], unit, whole)


def _plain_hours(profile: Profile, span: Span) -> Profile:
    if profile.period_noun != "hour" or profile.deviations:
        raise InputError(span, "this takes a plain sequence of values, not levels, days or groups")
    return profile


def _check_hours(hours: int, span: Span, what: str = "this profile") -> None:
    if hours > MOST_PERIODS:
        raise InputError(span, f"{what} has {hours:,} hours, and the limit is {MOST_PERIODS:,}")


def _hourly(values: list[float], unit: Term, item: Item) -> Profile:
    _check_hours(len(values), item.span)
    if not all(map(math.isfinite, values)):
        raise InputError(item.span, "this profile has a value that is too large a number")
    labels = tuple(str(hour) for hour in range(1, len(values) + 1))
    return Profile("hour", tuple(values), unit.unit, unit.is_percent, (1 / len(values),) * len(values), labels)


def _in_one_unit(items: tuple[Item, ...]) -> tuple[list[float], Term]:
    terms = [one_number(item, "profile") for item in items]
    model = next((term for term in terms if not term.is_bare), terms[0])
    for term, item in zip(terms, items, strict=True):
        if (term.unit, term.is_percent) != (model.unit, model.is_percent) and not (
            term.is_bare and term.constants[0] in (0, 1) and (model.is_percent or not term.constants[0])
        ):
            raise InputError(item.span, "the values of a profile must all have the same kind of unit")
    return [term.constants[0] for term in terms], model


def profile_call(name: str, node: tree.Call, context: Context) -> Profile | Term:
    if name == "steps":
        return _steps(node, context)
    if name == "groups":
        return _groups(node, context)
    if name == "repeat":
        return _repeat(node, context)
    if name == "duration_curve":
        return _duration_curve(node, context)
    if name == "daily":
        return _daily(node, context)
    given = PROFILE_FUNCTIONS[name].bind(node)["grouped"]
    grouped = profile_of(given, context)
    if not grouped.deviations:
        raise InputError(given.span, "`deviation` takes a profile made by `groups`")
    deviations = replace(grouped, values=grouped.deviations, unit=PLAIN, is_percent=True)
    return (
        deviations
        if context.makes_profile
        else value_in(deviations, context.draft.period, tree.Word(node.span, node.span.text))
    )


def _repeat(node: tree.Call, context: Context) -> Profile:
    bound = PROFILE_FUNCTIONS["repeat"].bind(node)
    shape, factors = (_plain_hours(profile_of(bound[name], context), bound[name].span) for name in ("shape", "factors"))
    if PLAIN not in (shape.unit, factors.unit):
        raise InputError(node.span, "only one of the shape and the factors can have a unit")
    _check_hours(len(shape.values) * len(factors.values), node.span)
    unit = factors.unit if shape.unit == PLAIN else shape.unit
    model = literal(1.0, unit, unit == PLAIN and (shape.is_percent or factors.is_percent))
    return _hourly(
        [factor * value for factor in factors.values for value in shape.values], model, Item(shape, node.span)
    )


def _daily(node: tree.Call, context: Context) -> Profile:
    given = PROFILE_FUNCTIONS["daily"].bind(node)["peaks"]
    peaks = _plain_hours(profile_of(given, context), given.span)
    if len(peaks.values) in HOURS_OF_A_YEAR:
        hint = "give the hourly profile itself to the study: `lole_days` finds each day's peak in it"
        raise InputError(given.span, "`daily` takes one peak for each day, and this is a year of hours", hint)
    return replace(peaks, period_noun="day")


def _duration_curve(node: tree.Call, context: Context) -> Profile:
    """In slices of time, each at its middle level. They come in equal pairs, from which a method can tell the slope."""
    usage = "it is written like `duration_curve(0 %: 100 %, 20 %: 80 %, 100 %: 40 %)`"
    keys = [argument.key for argument in node.arguments if argument.key is not None]
    if len(keys) < max(len(node.arguments), 2):
        raise InputError(node.span, "`duration_curve` takes two or more `share of time: level` pairs", usage)
    times = [plain_number(context.item(key), "share") for key in keys]
    levels, unit = _in_one_unit(tuple(context.item(argument.value) for argument in node.arguments))
    if (times[0], times[-1]) != (0, 1) or np.any(np.diff(times) < 0):
        raise InputError(node.span, "the shares of time must rise from 0 to 100 %", usage)
    if np.any(rises := np.diff(levels) > 0):
        raise InputError(node.arguments[int(rises.argmax()) + 1].span, "a duration curve never rises", usage)
    if min(levels) < 0:
        raise InputError(node.arguments[-1].span, "a duration curve cannot fall below 0")
    values: list[float] = []
    shares: list[float] = []
    for (start, first), (end, last) in pairwise(zip(times, levels, strict=True)):
        if end > start:
            count = 2 * math.ceil(_SLICES / 2 * (end - start) - 1e-9) or 2
            values += [first + (last - first) * (k + 0.5) / count for k in range(count)]
            shares += [(end - start) / count] * count
    labels = tuple(str(k) for k in range(1, len(values) + 1))
    return Profile("slice", tuple(values), unit.unit, unit.is_percent, tuple(shares), labels)


def _steps(node: tree.Call, context: Context) -> Profile:
    keys = [argument.key for argument in node.arguments if argument.key is not None]
    if not keys or len(keys) < len(node.arguments):
        hint = "it is written like `steps(60 %: 0.3, 80 %: 0.5, 100 %: 0.2)`"
        raise InputError(node.span, "`steps` takes `level: share of time` pairs", hint)
    values, unit = _in_one_unit(tuple(map(context.item, keys)))
    shares = [plain_number(context.item(argument.value), "share") for argument in node.arguments]
    if min(shares) <= 0:
        raise InputError(node.arguments[int(np.argmin(shares))].value.span, "a share of time must be above 0")
    if abs((total := math.fsum(shares)) - 1) > PROBABILITY_SUM_TOLERANCE:
        raise InputError(node.span, f"the shares of time sum to {total:.8g}, not to 1")
    labels = [f"{100 * value:.10g} %" if unit.unit == PLAIN else f"{value:.10g} {unit.unit}" for value in values]
    labels = [
        label if labels.index(label) == k else f"{label} #{labels[: k + 1].count(label)}"
        for k, label in enumerate(labels)
    ]
    return Profile(
        "level", tuple(values), unit.unit, unit.is_percent, tuple(share / total for share in shares), tuple(labels)
    )


def _groups(node: tree.Call, context: Context) -> Profile:
    usage = "it is written like `groups(day, [1, 5]: 2, [6, 24]: 13)`, or `groups(day, csv(...))`"
    if len(node.arguments) < 2 or node.arguments[0].key:
        raise InputError(node.span, "`groups` takes an hourly profile, and its groups", usage)
    hourly = profile_of(node.arguments[0].value, context)
    if hourly.period_noun != "hour" or hourly.deviations:
        raise InputError(node.arguments[0].span, "only an hourly profile can be grouped")
    count, groups = len(hourly.values), []
    for argument in node.arguments[1:]:
        item, key = context.item(argument.value), context.value(argument.key) if argument.key else None
        if isinstance(item.value, Csv):
            table = item.value.table
            rows = np.column_stack(
                [table.column(table.column_index(name, item.span)) for name in _GROUP_COLUMNS]
            ).tolist()
        elif isinstance(key, Items) and len(key.items) == 2:
            rows = [[plain_number(each, "hour") for each in (*key.items, item)]]
        else:
            raise InputError(argument.span, "a group is `[first hour, last hour]: reference hour`", usage)
        groups += [_group(row, count, argument) for row in rows]
    covered = np.bincount([hour for hours, _ in groups for hour in hours], minlength=count)
    if np.any(covered != 1):
        hour = int(np.argmax(covered != 1))
        raise InputError(node.span, f"hour {hour + 1} is in {'several groups' if covered[hour] else 'no group'}")
    values = np.array(hourly.values)
    if any(values[reference] == 0 for _, reference in groups):
        raise InputError(node.span, "the profile is 0 at a reference hour, which cannot stand for other hours")
    return replace(
        hourly,
        values=tuple(hourly.values[reference] for _, reference in groups),
        shares=tuple(len(hours) / count for hours, _ in groups),
        labels=tuple(f"{hours[0] + 1}-{hours[-1] + 1}" for hours, _ in groups),
        references=tuple(reference for _, reference in groups),
        deviations=tuple(float(np.abs(values[hours] / values[reference] - 1).max()) for hours, reference in groups),
        hours=count,
    )


def _group(row: list[float], count: int, argument: tree.Argument) -> tuple[list[int], int]:
    """The hours and the reference, from 0. Hour 0 is the last one, and a group may run past it into the first."""
    if not all(hour.is_integer() and 0 <= hour <= count for hour in row):
        raise InputError(argument.span, f"hours are whole numbers from 1 to {count}")
    first, last, reference = ((int(hour) - 1) % count for hour in row)
    hours = [(first + k) % count for k in range((last - first) % count + 1)]
    if reference not in hours:
        raise InputError(
            argument.span, f"the reference hour {reference + 1} is not in its group, {first + 1} to {last + 1}"
        )
    return hours, reference
