"""The syntax tree. Every node knows its place in the source; places do not count when trees are compared."""

from collections import abc
from dataclasses import dataclass, field

from .source import Span


@dataclass(slots=True)
class Node:
    span: Span = field(compare=False, repr=False)


@dataclass(slots=True)
class Word(Node):
    """A word in an expression, or the name of an element, an attribute, a study or a unit."""

    text: str


@dataclass(slots=True)
class Text(Node):
    text: str


@dataclass(slots=True)
class Number(Node):
    value: float
    unit: Word | None


@dataclass(slots=True)
class Group(Node):
    """An expression in parentheses, perhaps with a unit after them, or a list with one."""

    inner: "Expression"
    unit: Word | None


@dataclass(slots=True)
class Operation(Node):
    operator: str
    operands: tuple["Expression", ...]


@dataclass(slots=True)
class Member(Node):
    owner: "Expression"
    name: Word


@dataclass(slots=True)
class Indexed(Member):
    """`owner.name[keys]`."""

    keys: tuple["Expression", ...]  # none for `[*]`


@dataclass(slots=True)
class Select(Node):
    kind: Word
    keys: tuple["Expression", ...]  # none for `[*]`


@dataclass(slots=True)
class Argument(Node):
    """`value`, `name = value` or `key: value`."""

    value: "Expression"
    name: Word | None = None
    key: "Expression | None" = None


@dataclass(slots=True)
class Call(Node):
    function: Word
    arguments: tuple[Argument, ...]


@dataclass(slots=True)
class Sequence(Node):
    items: tuple[Argument, ...]


Expression = Word | Text | Number | Group | Operation | Member | Select | Call | Sequence


def one_or_several(node: Expression) -> list[Expression]:
    """The items of a list, or else the expression alone."""
    return [item.value for item in node.items] if isinstance(node, Sequence) else [node]


@dataclass(slots=True)
class Setting(Node):
    name: Word
    is_random: bool
    value: Expression


@dataclass(slots=True)
class Version(Node):
    number: Word


@dataclass(slots=True)
class UseFile(Node):
    path: Text


@dataclass(slots=True)
class UseCase(Node):
    library: Word
    case: Word
    version: Word | None


@dataclass(slots=True)
class Base(Node):
    value: Expression


@dataclass(slots=True)
class Feeder(Node):
    settings: tuple[Setting, ...]


@dataclass(slots=True)
class Let(Node):
    name: Word
    value: Expression


@dataclass(slots=True)
class Profile(Let):
    pass


@dataclass(slots=True)
class Declaration(Node):
    kind: Word
    name: Word | None
    buses: tuple[Word, ...]
    settings: abc.Sequence[Setting]


@dataclass(slots=True)
class Set(Node):
    selector: Expression
    settings: tuple[Setting, ...]


@dataclass(slots=True)
class Remove(Node):
    selector: Expression


@dataclass(slots=True)
class Correlate(Node):
    inputs: tuple[Expression, ...]
    value: Expression


@dataclass(slots=True)
class Outage(Node):
    name: Word
    settings: tuple[Setting, ...]


@dataclass(slots=True)
class Scenario(Node):
    name: Word
    changes: tuple["Statement", ...]


@dataclass(slots=True)
class Study(Node):
    name: Word
    method: Word
    options: tuple[Setting, ...]


@dataclass(slots=True)
class Question(Node):
    verb: str  # one of `tokens.VERBS`
    expression: Expression
    destination: Expression | None
    studies: tuple[Word, ...]


@dataclass(slots=True)
class Unreadable(Node):
    """A statement with a syntax error. What it would have named is kept, so that later uses raise no further errors."""

    keyword: str
    name: str | None


Statement = (
    Version
    | UseFile
    | UseCase
    | Base
    | Feeder
    | Let
    | Declaration
    | Set
    | Remove
    | Correlate
    | Outage
    | Scenario
    | Study
    | Question
    | Unreadable
)
