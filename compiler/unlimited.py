"""The warning for an event that cannot happen, because no element has the limit that it is about."""

from collections.abc import Sequence

from ..dsl.source import Span
from ..engine.errors import listing
from .context import Context
from .values import Selection


def never_limited(
    selection: Selection, event: str, limits: Sequence[str], example: str, span: Span, context: Context
) -> None:
    who = f"no {selection.kind} here has a" if selection.is_set else f"{selection.entries[0]} has no"
    message = f"{who} {listing([f'`{limit}`' for limit in limits], last='or')}, so it is never {event}"
    context.findings.notes.append(message)
    context.warn(span, message, f"give it one before the study, as in `set {selection.kind}[*] {{ {example} }}`")
