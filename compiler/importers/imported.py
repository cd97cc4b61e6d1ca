"""What every importer gives."""

from dataclasses import dataclass, field

from ...dsl.diagnostics import Diagnostic
from ...dsl.source import Span
from ...engine.model.grid import Feeder
from ..draft import Entry


@dataclass
class Imported:
    base: float
    base_span: Span
    entries: list[Entry] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)  # what was left out or changed, once for each kind
    merged: dict[str, str] = field(default_factory=dict)  # each bus that was merged, and the bus that it is part of
    feeder: Feeder | None = None  # of a three-phase feeder: its settings, without elements
