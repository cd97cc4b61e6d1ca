"""What an importer leaves out or approximates: one warning for each kind, with a count."""

from dataclasses import dataclass, field

from ...dsl.diagnostics import Diagnostic
from ...dsl.source import Span
from ...engine.errors import counted, listing


@dataclass
class _Kind:
    first: Span
    hint: str | None
    count: int = 0
    examples: dict[str, None] = field(default_factory=dict)


class Notices:
    def __init__(self) -> None:
        self._kinds: dict[tuple[str, str], _Kind] = {}

    def add(self, span: Span, noun: str, what: str, *examples: str, hint: str | None = None, count: int = 1) -> None:
        """Count one more `noun` of which `what` is true. The warning stands at the first, and lists a few examples."""
        kind = self._kinds.setdefault((noun, what), _Kind(span, hint))
        kind.count += count
        kind.examples.update(dict.fromkeys(examples))

    def warnings(self) -> list[Diagnostic]:
        warnings = []
        for (noun, what), kind in self._kinds.items():
            subject = counted(kind.count, noun, noun + ("es" if noun.endswith(("s", "ch")) else "s"))
            examples = f" ({listing(list(kind.examples))})" if kind.examples else ""
            warnings.append(Diagnostic(kind.first, f"{subject}: {what}{examples}", kind.hint, "warning"))
        return warnings
