"""Each question of the script, in order, with its answer or its picture."""

import base64
from collections.abc import Sequence

from ...dsl.source import Source
from ..answers import Answer, evidence_for
from ..comparison import comparison_layout
from ..interpreter import Answered, Event, Unanswered
from ..pictures.describe import chart_of
from ..tabular import layout_of
from .markup import Content, Html, joined, notes, prose, table, tag
from .provenance import place_of
from .verdicts import verdict_badge

_LEGEND = (
    "A number after ± is one standard error of sampling: the truth lies within two of them about 95 times in 100."
    " In pictures, the sampling error is drawn as that 95 % range."
)


def question_section(events: Sequence[Event], script: Source) -> Html:
    outcomes = [event for event in events if isinstance(event, Answered | Unanswered)]
    lead = tag("p", _LEGEND if outcomes else "The script asks no questions.", class_="aside")
    return tag(
        "section",
        joined([tag("h2", "Questions"), lead, *(_question(outcome, script) for outcome in outcomes)], "\n"),
        id="questions",
    )


def _question(outcome: Answered | Unanswered, script: Source) -> Html:
    request = outcome.request
    asked = ", ".join(dict.fromkeys(query.text for query in request.queries))
    studies = ", ".join(dict.fromkeys(query.study.name for query in request.queries if query.study))
    where = tag("span", f"in {studies}, " if studies else None, place_of(request.span, script), class_="aside")
    heading = tag("h3", tag("code", asked if request.verb == "print" else f"{request.verb} {asked}"), where)
    if isinstance(outcome, Unanswered):
        body: list[Content] = [tag("p", verdict_badge(outcome), " ", prose(outcome.reason))]
    else:
        body = _answer(outcome)
    return tag("article", heading, *body, class_="question")


def _answer(outcome: Answered) -> list[Content]:
    request, first = outcome.request, outcome.answers[0]
    written = tag("p", "Written to ", tag("code", str(path)), class_="aside") if (path := request.destination) else None
    if request.verb == "plot":
        return [_picture(outcome.answers), written]
    if request.verb == "export":
        return [written, notes(first.notes)]
    if request.verb == "assert":
        return [tag("p", verdict_badge(outcome), " ", prose(evidence_for(first) or "")), notes(first.notes)]
    layout = comparison_layout(outcome.answers) if request.verb == "compare" else layout_of(first)
    line = layout.line and tag("p", layout.line, class_="answer")
    return [line, *(table(each.headings, each.rows, each.caption) for each in layout.tables), notes(layout.notes)]


def _picture(answers: Sequence[Answer]) -> Html:
    """An image of its own, whose styles and ids cannot meet those of the page or of another picture."""
    from ..pictures.files import chart_bytes  # late: matplotlib is slow to load

    chart = chart_of(answers)
    data = base64.b64encode(chart_bytes(chart, "svg")).decode("ascii")
    limits = (f"{rule.label} {rule.risk}".strip() for rule in chart.rules)
    description = ". ".join([chart.title, *limits, *(key.label for key in chart.keys), *chart.remarks, *chart.notes])
    return tag("img", src=Html(f"data:image/svg+xml;base64,{data}"), alt=description)
