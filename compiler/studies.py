"""A `study` statement's options, and the study that they make of a draft."""

from dataclasses import replace

from ..dsl import tree
from ..dsl.diagnostics import Diagnostic, choices
from ..engine.diagnosis.doubts import model_doubts
from ..engine.errors import ModelError, listing
from ..engine.feeders.studies import FEEDER_METHODS
from ..engine.studies.methods import METHODS
from ..engine.studies.study import Study
from .context import Context
from .draft import Draft
from .freeze import faults, freeze, located
from .periods import study_over_periods
from .settings import record_of
from .units import TRIAL_PERIOD

COMMON_OPTIONS = {
    "scenario": "a scenario, or a list of them, to apply for this study only",
    "profile": "a profile: the study is run at each of its levels or hours",
    "follow": "what the profile multiplies; `load[*]` by default",
    "sweep": "a `let`: the study is repeated for each of `values`",
    "values": "the list of values for `sweep`",
}


def split_options(
    statement: tree.Study, errors: list[Diagnostic]
) -> tuple[dict[str, tree.Setting], list[tree.Setting]]:
    """The options that every method takes, by name, and the method's own."""
    common: dict[str, tree.Setting] = {}
    for setting in statement.options:
        name = setting.name.text.lower()
        if name in COMMON_OPTIONS and common.setdefault(name, setting) is not setting:
            hint = f"list them: `{name} = [a, b]`" if name in ("scenario", "follow") else None
            errors.append(Diagnostic(setting.name.span, f"`{name}` is given twice", hint))
    if "follow" in common and "profile" not in common:
        errors.append(Diagnostic(common["follow"].span, "there is no `profile` to follow"))
    return common, [setting for setting in statement.options if setting.name.text.lower() not in COMMON_OPTIONS]


def build_study(
    statement: tree.Study,
    common: dict[str, tree.Setting],
    own: list[tree.Setting],
    context: Context,
    errors: list[Diagnostic],
) -> Study | None:
    """`context` holds the study's own draft. All that is wrong goes into `errors`."""
    draft, name = context.draft, statement.method
    method = (FEEDER_METHODS if draft.feeder else METHODS).get(name.text.lower())
    if method is None and name.text.lower() in METHODS:
        hint = f"use {listing([f'`{each}`' for each in FEEDER_METHODS], last='or')}"
        errors.append(Diagnostic(name.span, f"`{name.text.lower()}` does not apply to three-phase feeders", hint))
    elif method is None:
        errors.append(
            Diagnostic(name.span, f"there is no method `{name.text}`", choices(name.text, METHODS, "the methods are"))
        )
    wording = f"`{name.text.lower()}`", "option", tuple(COMMON_OPTIONS)
    options = record_of(method.Options, own, {}, wording, statement.span, context, errors) if method else None
    if method is None or options is None:
        errors += faults_in_any_period(draft)
        return None
    study = None
    try:
        if "profile" in common and common["profile"].value.span.text.lower() != "none":
            study = study_over_periods(method, options, common["profile"].value, common.get("follow"), context)
        else:
            study = method(freeze(draft), options)
        problems = [*study.warnings, *model_doubts(study.grid)]
    except ModelError as error:
        problems = list(error.problems)
    errors += [located(problem, draft, statement.span) for problem in problems]
    return study


def faults_in_any_period(draft: Draft, buses_may_follow: bool = False) -> list[Diagnostic]:
    return faults(replace(draft, period=TRIAL_PERIOD), draft, buses_may_follow)
