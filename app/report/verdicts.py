"""What the reader must see first: the asserts, the errors and the warnings."""

from collections.abc import Sequence

from ...dsl.diagnostics import Diagnostic
from ...dsl.source import Source
from ...engine.errors import counted
from ..answers import evidence_for, holds, is_doubtful, verdict_of
from ..interpreter import Answered, Event, Trouble, Unanswered
from .markup import Content, Html, joined, notes, prose, table, tag
from .provenance import place_of

Outcome = Answered | Unanswered


def verdict_badge(claim: Outcome) -> Html:
    if isinstance(claim, Unanswered):
        return tag("span", "not computed", class_="badge bad")
    answer = claim.answers[0]
    doubt = ", in doubt" if is_doubtful(answer) else ""
    tone = "bad" if not holds(answer) else "doubt" if doubt else "good"
    return tag("span", ("holds" if holds(answer) else "FAILED") + doubt, class_=f"badge {tone}")


def verdict_section(events: Sequence[Event], script: Source) -> Html:
    outcomes = [event for event in events if isinstance(event, Answered | Unanswered)]
    claims = [outcome for outcome in outcomes if outcome.request.verb == "assert"]
    # What is said about an assert that has a verdict stands in its row already.
    told = [
        diagnostic for claim in claims if isinstance(claim, Answered) for diagnostic in verdict_of(claim.answers[0])
    ]
    troubles = [event.diagnostic for event in events if isinstance(event, Trouble) and event.diagnostic not in told]
    errors, warnings = ([each for each in troubles if each.severity == kind] for kind in ("error", "warning"))
    parts: list[Content] = [_banner(claims, outcomes, errors, warnings)]
    if claims:
        rows = [_claim_row(claim, script) for claim in claims]
        parts += [tag("h3", "Asserts"), table(["verdict", "claim", "evidence", "where"], rows, text_columns=4)]
    for title, diagnostics in (("Errors", errors), ("Warnings", warnings)):
        if diagnostics:
            rows = [[_explanation(each), place_of(each.span, script)] for each in diagnostics]
            parts += [tag("h3", title), table(["what happened", "where"], rows, text_columns=2)]
    return tag("section", joined(parts, "\n"), id="verdicts")


def _banner(
    claims: list[Outcome], outcomes: list[Outcome], errors: list[Diagnostic], warnings: list[Diagnostic]
) -> Html:
    answers = [claim.answers[0] for claim in claims if isinstance(claim, Answered)]
    failed, doubtful = sum(not holds(each) for each in answers), sum(map(is_doubtful, answers))
    unanswered = sum(isinstance(outcome, Unanswered) for outcome in outcomes)
    if failed:
        headline = f"{failed:,} of {counted(len(claims), 'assert')} failed"
    elif errors or unanswered:
        headline = "The run is incomplete"
    elif claims:
        headline = "The assert holds" if len(claims) == 1 else f"All {len(claims):,} asserts hold"
    else:
        headline = "The script has no assert, so nothing was judged"
    caveats = [
        f"{counted(count, noun)}{rest}."
        for count, noun, rest in (
            (doubtful, "verdict", " could be turned by the sampling error or by samples with no solution"),
            (len(errors), "error", ""),
            (unanswered, "question", " with no answer"),
            (len(warnings), "warning", " to read"),
        )
        if count
    ]
    tone = "bad" if failed or errors or unanswered else "doubt" if caveats else "good" if claims else "plain"
    return tag(
        "div", tag("strong", headline), tag("p", " ".join(caveats)) if caveats else None, class_=f"banner {tone}"
    )


def _claim_row(claim: Outcome, script: Source) -> list[Content]:
    query = claim.request.queries[0]
    if isinstance(claim, Answered):
        evidence = joined([prose(evidence_for(claim.answers[0]) or ""), notes(claim.answers[0].notes)])
    else:
        evidence = prose(claim.reason)
    study = tag("p", f"study {query.study.name}", class_="aside") if query.study else None
    return [verdict_badge(claim), joined([tag("code", query.text), study]), evidence, place_of(query.span, script)]


def _explanation(diagnostic: Diagnostic) -> Html:
    return joined([prose(diagnostic.message), diagnostic.hint and tag("p", prose(diagnostic.hint), class_="aside")])
