"""Attributes and options, declared once: checks, hints and the reference pages all read these declarations."""

from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from ..errors import ModelError, Problem
from ..uncertainty.distributions import Distribution
from .amount import Amount

REQUIRED: Any = ...
_BOUND_WORDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}

ValueKind = Literal["number", "integer", "flag", "text", "choice", "states", "amount"]
States = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Attribute:
    name: str
    kind: ValueKind
    unit: str  # of an amount, all that it may have: `ohm or ohm/km`
    help: str
    default: Any
    allowed: str  # the valid range, in words
    choices: tuple[str, ...]
    random: bool
    replaces: tuple[str, ...]  # attributes that say the same thing another way


def attribute(default: Any, help: str, unit: str = "", replaces: tuple[str, ...] = (), **bounds: Any) -> Any:
    """Declare a field that users can write. `bounds` are pydantic's `gt`, `ge`, `lt` and `le`."""
    allowed = " and ".join(f"{_BOUND_WORDS[key]} {_plain(limit)}" for key, limit in bounds.items())
    extra: dict[str, Any] = {"unit": unit, "allowed": allowed, "replaces": list(replaces)}
    return Field(default, description=help, json_schema_extra=extra, **bounds)


def _plain(number: float) -> str:
    return f"{number:,}" if isinstance(number, int) else f"{number:g}"


def conflict(name: str, message: str, hint: str | None = None) -> PydanticCustomError:
    """An error for validators to raise when attributes, each valid alone, do not fit together."""
    return PydanticCustomError("conflict", "{problem}", {"problem": Problem(message, hint, attribute=name)})


class Record(BaseModel):
    """An immutable set of attributes."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )
    hidden: ClassVar[tuple[str, ...]] = ()  # inherited attributes that do not apply, and keep their defaults

    @classmethod
    def checked(cls, values: dict[str, Any]) -> Self:
        """Validate `values`, and word each fault for the user."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise ModelError(*(_problem(cls, details) for details in error.errors())) from None


@cache
def attributes_of(record: type[Record]) -> dict[str, Attribute]:
    """The attributes that users can write, by their lower-case names."""
    found = {}
    for name, field in record.model_fields.items():
        extra: Any = field.json_schema_extra
        if extra is None or name in record.hidden:
            continue
        types = get_args(field.annotation) or (field.annotation,)
        is_choice = Literal in (get_origin(field.annotation), get_origin(types[0]))
        types = (get_args(types[0]) or types) if is_choice else types
        kinds: dict[Any, ValueKind] = {
            bool: "flag",
            int: "integer",
            str: "text",
            float: "number",
            tuple[float, float]: "states",
            Amount: "amount",
        }
        found[name.lower()] = Attribute(
            name=name,
            kind="choice" if is_choice else kinds[types[0]],
            unit=extra["unit"],
            help=field.description or "",
            default=REQUIRED if field.is_required() else field.default,
            allowed=extra["allowed"],
            choices=types if is_choice else (),
            random=Distribution in types,
            replaces=tuple(extra["replaces"]),
        )
    return found


def _problem(record: type[Record], details: ErrorDetails) -> Problem:
    if details["type"] == "conflict":
        problem: Problem = details["ctx"]["problem"]
        return problem
    declared = attributes_of(record)[str(details["loc"][0]).lower()]
    if details["type"] == "missing":
        return Problem(f"`{declared.name}` is missing", f"it is the {declared.help}", attribute=declared.name)
    is_range = details["type"].startswith(("greater_than", "less_than"))
    wanted = declared.allowed if is_range else f"a finite {declared.kind}"
    given = details["input"]
    shown = _plain(given) if isinstance(given, int | float) else given
    hint = None
    if details["type"].startswith("less_than") and declared.allowed.endswith(" 1") and given <= 100:
        hint = f"for a percentage, write `{shown} %`"
    return Problem(f"`{declared.name}` must be {wanted}, not {shown}", hint, attribute=declared.name)
