"""`--set NAME=VALUE`."""

from collections.abc import Sequence

from ..dsl import tree
from ..dsl.diagnostics import InputError
from ..dsl.parser import parse_expression
from ..dsl.source import Source
from ..dsl.text import normalised


def overrides_from(assignments: Sequence[str]) -> dict[str, tree.Expression]:
    """Parse the `NAME=VALUE` of each `--set`."""
    overrides = {}
    for assignment in assignments:
        name, sign, value = normalised(assignment).partition("=")
        if not sign or not name.strip().isidentifier() or not value.strip():
            raise InputError(
                None, f"`--set {assignment}` is not of the form NAME=VALUE", "write it like `--set spread=10%`"
            )
        overrides[name.strip()] = parse_expression(Source(f"--set {name.strip()}", value))
    return overrides
