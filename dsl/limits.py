"""How large an input may be. Each limit is far above real use, and docs/limits.md states them all."""

from dataclasses import dataclass

from .diagnostics import InputError
from .source import Span


@dataclass(frozen=True, eq=False)
class Limit:
    most: int
    unit: str

    def __str__(self) -> str:
        return f"{self.most:,} {self.unit}"

    def check(self, count: float, span: Span | None, subject: str, hint: str | None = None) -> None:
        """Refuse a `count` that is too large. Call it before the work that the count would cost."""
        if count > self.most:
            raise self.error(span, subject, hint)

    def error(self, span: Span | None, subject: str, hint: str | None = None) -> InputError:
        return BeyondLimit(self, span, subject, hint)


class BeyondLimit(InputError):
    def __init__(self, limit: Limit, span: Span | None, subject: str, hint: str | None) -> None:
        super().__init__(span, f"{subject} is beyond the limit of {limit}", hint)
        self.limit = limit


FILE_SIZE = Limit(500, "MB")  # also of what a compressed file unpacks to
NESTING = Limit(60, "levels")  # of brackets, in any format
STATEMENT_LENGTH = Limit(1_000_000, "words, numbers and signs")
ERRORS = Limit(100, "errors")  # after which reading stops
USE_DEPTH = Limit(32, "files within files")
FILES_USED = Limit(10_000, "files")  # each time counted, since 32 levels that each name a file twice are 2^32
ELEMENTS = Limit(2_000_000, "elements")  # of all kinds, in one model
TABLE_ROWS = Limit(2_000_000, "rows")
TABLE_COLUMNS = Limit(20_000, "columns")
TABLE_CELLS = Limit(40_000_000, "cells")  # of a CSV file, or of a matrix or an array in any format

COMPUTED_NUMBERS = Limit(10_000_000, "numbers")  # by the statements of a MATPOWER file, beyond those written out

MEGABYTE = 2**20
