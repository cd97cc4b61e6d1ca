"""A section for each study: how it was run, its riskiest elements and its failed samples."""

from ...compiler.plan import PlannedStudy
from ...dsl.source import Source
from ...engine.errors import counted
from ...engine.studies.sweep import Sweep
from ..answers import Answer
from ..interpreter import Interpreter
from ..tabular import method_of
from .failures import failure_section, total_load
from .indices import index_findings
from .inquiry import ask
from .markup import Content, Html, joined, notes, tag
from .provenance import place_of
from .risks import HAZARDS, hazard_section, is_one_state


def study_section(interpreter: Interpreter, planned: PlannedStudy, has_run: bool, anchor: str, script: Source) -> Html:
    study = planned.study
    assert study is not None
    grid = study.grid
    size = [
        counted(len(grid.buses), "bus", "buses"),
        counted(len(grid.elements("branch")), "branch", "branches"),
        counted(sum(not (grid.feeder and each.slack) for each in grid.generators), "generator"),
        counted(len(grid.loads), "load"),
    ]
    parts: list[Content] = [
        tag("h2", f"Study {planned.name}"),
        tag("p", f"{method_of(planned)}; {', '.join(size)}; ", place_of(planned.span, script), class_="aside"),
    ]
    if has_run:
        parts += _findings(interpreter, planned)
    else:
        parts.append(tag("p", tag("span", "not computed", class_="badge bad"), " The errors at the top say why."))
    return tag("section", joined(parts, "\n"), class_="study", id=anchor)


def _findings(interpreter: Interpreter, planned: PlannedStudy) -> list[Content]:
    assert planned.study is not None
    if isinstance(planned.study, Sweep):
        return [
            part
            for label, member in planned.members.items()
            for part in (
                tag("h3", f"With {planned.study.parameter} = {label}"),
                *_findings(interpreter, member.planned),
            )
        ]
    if not planned.study.has_quantities:
        return index_findings(interpreter, planned)
    insecure = "system.insecure" if is_one_state(planned) else "P(system.insecure)"
    questions = [insecure, *(question for hazard in HAZARDS for question in hazard.questions(planned))]
    mean_load = f"mean(system.{total_load(planned.study)})"
    findings = ask(interpreter, planned, questions + [mean_load] * bool(planned.study.record.failed))
    parts: list[Content] = []
    if isinstance(answer := findings[insecure], Answer):
        meaning = " Insecure means that there is no solution, or load is unserved, or a limit is broken."
        if not any(hazard.count(planned)[0] for hazard in HAZARDS):
            meaning += " This model has no limits to break."
        cell = answer.cells("value")[0]
        if cell.is_event:
            claim = f"The system is {'insecure' if cell.value else 'secure'}."
        else:
            claim = f"P(insecure) {'' if cell.is_bound else '= '}{cell.in_full()}."
        parts += [tag("p", tag("strong", claim), meaning), notes(answer.notes)]
    parts += [hazard_section(hazard, planned, findings) for hazard in HAZARDS]
    return [*parts, failure_section(planned.study, findings.get(mean_load))]
