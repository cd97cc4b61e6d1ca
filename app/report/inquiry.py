"""Asks a finished study the report's own questions, on the same samples and without touching the script's answers."""

from collections.abc import Sequence

from ...compiler.plan import PlannedStudy, Request
from ...dsl.source import Source
from ...engine.periods.period_study import PeriodStudy
from ..answers import Answer
from ..interpreter import Answered, Interpreter, Unanswered

Finding = Answer | str
"""An answer, or why there is none."""


def ask(interpreter: Interpreter, planned: PlannedStudy, expressions: Sequence[str]) -> dict[str, Finding]:
    """All in one pass over the samples. A study with a profile answers for its whole time."""
    compiler = interpreter.compiler.copy()
    # The study is asked as if it were the last line of a script with no `let` to shadow a name.
    compiler.studies, compiler.revision, compiler.editor.scope = {planned.name: planned}, planned.revision, {}
    findings: dict[str, Finding] = {}
    requests: dict[int, str] = {}
    steps: list[Request] = []
    scripts_own, planned.questions = planned.questions, []
    try:
        for expression in expressions:
            text = f"overall({expression})" if isinstance(planned.study, PeriodStudy) else expression
            compilation = compiler.compile_more(Source("report", f"print {text}"))
            if errors := [each for each in compilation.diagnostics if each.severity == "error"]:
                findings[expression] = "; ".join(filter(None, (errors[0].message, errors[0].hint)))
            for step in compilation.steps:
                assert isinstance(step, Request)
                steps.append(step)
                requests[id(step)] = expression
        for event in interpreter.execute([planned, *steps] if steps else []):
            if isinstance(event, Answered | Unanswered):
                findings[requests[id(event.request)]] = (
                    event.answers[0] if isinstance(event, Answered) else event.reason
                )
    finally:
        planned.questions = scripts_own
    return findings
