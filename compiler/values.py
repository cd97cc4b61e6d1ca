"""What an expression can stand for while a script is compiled."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices
from ..dsl.source import Span
from ..engine.questions.expressions import Constant, Expression
from ..engine.questions.listing import Listing
from .distances import Route
from .draft import FAMILY_OF, Entry
from .tables import Table
from .units import PLAIN, Bases, Unit

Limits = tuple[tuple[float, float], ...]
"""The lower and upper limit of each row, infinite where there is none. Empty if the quantity has no limits."""


class Stage(IntEnum):
    CONSTANT = 0  # known now
    RANDOM = 1  # has a value in each sample
    ESTIMATE = 2  # a statistic, or arithmetic on statistics


@dataclass(frozen=True)
class Rows:
    """The elements of a table."""

    family: str
    labels: tuple[str, ...]


@dataclass(frozen=True)
class Origin:
    """The attribute or quantity that a term measures, for turning kV, ohms or pu into its unit."""

    name: str
    bases: tuple[Bases, ...]


@dataclass(frozen=True)
class Term:
    """A number or a truth value, or a table of them."""

    expression: Expression
    unit: Unit = PLAIN
    stage: Stage = Stage.CONSTANT
    rows: Rows | None = None
    is_event: bool = False
    is_percent: bool = False
    lost_percent: bool = False  # a percentage went into it, and it is none
    is_literal: bool = False  # made of written numbers only
    origin: Origin | None = None
    limits: Limits = ()

    noun = "a number"

    @property
    def is_bare(self) -> bool:
        """A number with no unit, which takes the unit of whatever it meets."""
        return self.is_literal and self.unit == PLAIN and not self.is_percent and not self.is_event

    @property
    def constants(self) -> tuple[float, ...]:
        assert isinstance(self.expression, Constant)
        return self.expression.values


def literal(value: float, unit: Unit = PLAIN, is_percent: bool = False) -> Term:
    return Term(Constant((value,)), unit, is_percent=is_percent, is_literal=True)


@dataclass(frozen=True)
class Text:
    text: str

    noun = "text"


@dataclass(frozen=True)
class Labels:
    """A text attribute of each element. `bus` of a branch has two texts, and either may match."""

    attribute: str
    texts: tuple[tuple[str, ...], ...]
    rows: Rows | None

    noun = "text"


@dataclass(frozen=True)
class Nothing:
    """`none`, which clears an attribute."""

    noun = "`none`"


@dataclass(frozen=True)
class Selection:
    kind: str  # a kind of element, `branch` or `system`
    entries: tuple[Entry, ...]
    is_set: bool
    at_to_end: bool = False

    noun = "an element"

    @property
    def family(self) -> str:
        return FAMILY_OF.get(self.kind, self.kind)

    @property
    def rows(self) -> Rows | None:
        return Rows(self.family, tuple(entry.name for entry in self.entries)) if self.is_set else None


@dataclass(frozen=True)
class Item:
    value: "Value"
    span: Span
    key: "Item | None" = None


@dataclass(frozen=True)
class Items:
    items: tuple[Item, ...]

    noun = "a list"


@dataclass(frozen=True)
class Recipe:
    """A distribution as written. It becomes one when it meets its attribute, which gives it a unit and a centre."""

    name: str
    arguments: Mapping[str, Item]
    span: Span

    noun = "a distribution"


@dataclass(frozen=True)
class Csv:
    table: Table
    column: str | int | None
    unit: Term | None  # one of the column's unit
    span: Span

    noun = "a CSV file"


@dataclass(frozen=True)
class Profile:
    """A value for each period: each hour, each group of hours or each level."""

    period_noun: str
    values: tuple[float, ...]
    unit: Unit
    is_percent: bool
    shares: tuple[float, ...]  # of time
    labels: tuple[str, ...]
    references: tuple[int, ...] = ()  # of groups: the hour that stands for each, from 0
    deviations: tuple[float, ...] = ()
    hours: int = 0  # before they were grouped

    noun = "a profile"


@dataclass(frozen=True)
class Fields:
    """Named numbers, such as outage data. Given to an attribute, it stands for the field of that name."""

    terms: Mapping[str, Term]
    listing: Listing  # what printing or plotting it shows

    noun = "a set of figures"

    def field(self, word: tree.Word) -> Term:
        found = next((term for name, term in self.terms.items() if name.lower() == word.text.lower()), None)
        if found is None:
            raise InputError(
                word.span, f"these figures have no `{word.text}`", choices(word.text, self.terms, "they are")
            )
        return found


@dataclass(frozen=True)
class Display:
    """An answer that can be shown, but not computed with: an interval, a summary, a distribution or a ranking."""

    form: str
    columns: Mapping[str, Term]
    top: int | None = None
    of: Term | None = None  # the random quantity
    subject: Span | None = None  # where that is written
    level: float | None = None
    over_time: bool = False
    listing: Listing | None = None  # if it is known without a study
    route: Route | None = None  # if it is drawn along a feeder

    noun = "a finished answer"


Value = Term | Text | Labels | Nothing | Selection | Items | Recipe | Csv | Profile | Fields | Display


@dataclass(frozen=True)
class Formula:
    """A `let` of elements or their quantities, which is read anew wherever it is used."""

    expression: tree.Expression
    scope: "Scope"
    in_the_model: Term | None = None  # its value at its own line, with quantities read as attributes


@dataclass(frozen=True)
class Binding:
    value: Value | Formula | None  # None after an error
    span: Span


Scope = Mapping[str, Binding]
Wanted = TypeVar("Wanted", bound=Value)


def expect(item: Item, kind: type[Wanted], what: str) -> Wanted:
    """The item's value, if it is of this kind. `what` begins the message, as in "`sd` takes a number"."""
    value = item.value
    if isinstance(value, kind):
        return value
    hint = None
    if isinstance(value, Selection):
        example = {"bus": "v", "system": "losses", "shunt": "q"}.get(value.family, "p")
        hint = f"name one of its quantities, as in `{item.span.text}.{example}`"
    elif isinstance(value, Recipe):
        hint = "a distribution goes after `~`, as in `p ~ normal(50 MW, 5 %)`"
    raise InputError(item.span, f"{what}, not {value.noun}", hint)


def one_number(item: Item, name: str) -> Term:
    """A single number that is known now."""
    term = expect(item, Term, f"`{name}` takes a number")
    if term.is_event or term.rows is not None or term.stage is not Stage.CONSTANT:
        given = "true or false" if term.is_event else "a table" if term.rows else "a result of the study"
        raise InputError(item.span, f"`{name}` takes one fixed number, not {given}")
    return term


def plain_number(item: Item, name: str) -> float:
    term = one_number(item, name)
    if term.unit != PLAIN:
        raise InputError(item.span, f"`{name}` has no unit, so it cannot be in {term.unit}")
    return term.constants[0]


def as_name(value: Value | Formula | None) -> str | None:
    """The name of an element that text or a whole number stands for."""
    if isinstance(value, Text):
        return value.text
    if isinstance(value, Term) and value.is_bare and value.constants[0].is_integer() and value.constants[0] >= 0:
        return str(int(value.constants[0]))
    return None
