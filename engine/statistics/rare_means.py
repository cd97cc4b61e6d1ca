"""Which probabilities, if they are aimed at, also aim at the mean of a quantity that is nearly always 0."""

from collections.abc import Iterator

from ..questions.expressions import Constant, Expression, Operation

_ZERO = Constant((0.0,))


def events_behind(quantity: Expression) -> Iterator[Expression]:
    """Events without which the quantity is 0, such as `x > c` for `max(x - c, 0)`."""
    yield quantity  # it may be an event itself
    yield from _above(quantity, _ZERO)
    yield Operation("!=", (quantity, _ZERO))
    match quantity:
        case Operation("*", factors):
            for factor in factors:
                yield from events_behind(factor)
        case Operation("/", (numerator, _)):
            yield from events_behind(numerator)
        case Operation("max", (Operation("-", sides), other) | (other, Operation("-", sides))) if other == _ZERO:
            yield from _above(*sides)


def _above(left: Expression, right: Expression) -> tuple[Expression, ...]:
    return Operation(">", (left, right)), Operation("<", (right, left))
