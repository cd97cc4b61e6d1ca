"""Matching the arguments of a call to a function's parameters."""

from dataclasses import dataclass

from ..dsl import tree
from ..dsl.diagnostics import InputError, choices


@dataclass(frozen=True)
class Signature:
    name: str
    parameters: tuple[str, ...]
    help: str
    optional: tuple[str, ...] = ()
    by_name: tuple[str, ...] = ()  # the last parameters, which must be given with their names

    def __str__(self) -> str:
        return f"{self.name}({', '.join(name for name in self.parameters if name not in self.by_name)})"

    def bind(self, node: tree.Call) -> dict[str, tree.Expression]:
        usage = f"it is written `{self}`"
        by_lower = {parameter.lower(): parameter for parameter in self.parameters}
        bound: dict[str, tree.Expression] = {}
        for place, argument in enumerate(node.arguments):
            if argument.key is not None:
                raise InputError(argument.span, f"`{self.name}` takes no `value: probability` pairs", usage)
            if argument.name is not None:
                parameter = by_lower.get(argument.name.text.lower())
                if parameter is None:
                    hint = choices(argument.name.text, self.parameters, "it takes")
                    raise InputError(argument.name.span, f"`{self.name}` has no `{argument.name.text}`", hint)
            elif place < len(self.parameters) - len(self.by_name):
                parameter = self.parameters[place]
            else:
                raise InputError(argument.span, f"this is one value too many for `{self.name}`", usage)
            if parameter in bound:
                raise InputError(argument.span, f"`{parameter}` is given twice", usage)
            bound[parameter] = argument.value
        for parameter in self.parameters:
            if parameter not in bound and parameter not in self.optional:
                raise InputError(node.span, f"`{self.name}` needs its `{parameter}`", usage)
        return bound


def signatures(*each: Signature) -> dict[str, Signature]:
    return {signature.name.lower(): signature for signature in each}
