"""A set of arrays whose last axis runs over samples. One that is the same in every sample has a single column."""

from dataclasses import dataclass, fields
from typing import Any, Self

from ..arrays import Indices


@dataclass(frozen=True)
class Block:
    def take(self, samples: Indices) -> Self:
        return type(self)(*(_take(getattr(self, field.name), samples) for field in fields(self)))


def _take(part: Any, samples: Indices) -> Any:
    if isinstance(part, Block):
        return part.take(samples)
    return part if part is None or part.shape[-1] == 1 else part.take(samples, axis=-1)
