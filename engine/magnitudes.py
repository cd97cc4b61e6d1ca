"""The range of a model's numbers. Within it, no product of a few of them overflows."""

from .errors import ModelError, Problem

LARGEST = 1e30
SMALLEST = 1e-30


def ordinary(name: str, value: float, largest: float = LARGEST) -> float:
    """The value of an attribute or a parameter, with round-off too small to matter as 0."""
    if abs(value) > largest:
        message = f"`{name}` is {value:g}, which is too large a number"
        raise ModelError(Problem(message, f"the limit is {largest:g}", attribute=name))
    return 0.0 if abs(value) < SMALLEST else value
