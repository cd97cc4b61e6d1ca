"""Quantities as functions of the random inputs, and what every analytic method must be able to do with them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..network.network import Network
from ..questions.expressions import Quantity
from ..questions.operations import Arithmetic
from .law import ROUND_OFF, Law

Laws = Callable[[int], Law]  # of each row


def joined(*notes: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for each in notes for note in each))


@dataclass(frozen=True)
class Form:
    """Rows of quantities, each a value and how it moves from there.

    `changes` `[row, column]` holds slopes by the inputs in a linearised model, and the differences from `centre` at
    each point in a point estimate. Either way, forms add and scale as their quantities do.
    """

    centre: Floats
    changes: Floats
    resolution: Floats  # differences below it are the solver's noise
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.centre)

    def __add__(self, other: "Form") -> "Form":
        # Where large values cancel, their round-off stays.
        round_off = ROUND_OFF * np.minimum(np.abs(self.centre), np.abs(other.centre))
        resolution = np.maximum(np.maximum(self.resolution, other.resolution), round_off)
        return Form(
            self.centre + other.centre, self.changes + other.changes, resolution, joined(self.notes, other.notes)
        )

    def times(self, factor: Any) -> "Form":
        factor = np.atleast_1d(factor)
        return Form(self.centre * factor, self.changes * factor[:, None], self.resolution * np.abs(factor), self.notes)

    def total(self) -> "Form":
        resolution = np.maximum(self.resolution, ROUND_OFF * np.abs(self.centre)).max(keepdims=True)
        return Form(self.centre.sum(keepdims=True), self.changes.sum(axis=0, keepdims=True), resolution, self.notes)

    def noting(self, *notes: str) -> "Form":
        return replace(self, notes=joined(self.notes, notes))


@dataclass(frozen=True)
class Cumulants:
    values: Floats  # [order, row]: the mean, the variance, and on from there
    notes: tuple[str, ...] = ()


class States(NamedTuple):
    """The joint values of some discrete inputs."""

    shifts: Floats  # [form, state]: how far each form then is from its mean
    masses: Floats


class Model(ABC):
    network: Network
    dc: bool
    columns: int  # of a form; none if nothing is random
    most_rows = 256  # whose distributions may be held at once

    def constant(self, values: Any) -> Form:
        values = np.asarray(values, dtype=float)
        return Form(values, np.zeros((len(values), self.columns)), np.zeros(len(values)))

    def prepare(self, quantities: Sequence[Quantity]) -> None:  # noqa: B027
        """Get ready to give these quantities, or any of their rows."""

    def given_states(self, forms: list[Form], guides: list[Form]) -> tuple[list[Form], dict[int, States]]:
        """Take out of the forms the few discrete inputs that move the guides most, and give their states by row."""
        return forms, {}

    @abstractmethod
    def quantity(self, quantity: Quantity) -> Form:
        """A quantity that is a number, and no magnitude of others."""

    @abstractmethod
    def curved(self, name: str, operation: Arithmetic, operands: Sequence[Form]) -> Form:
        """An operation that is not linear."""

    @abstractmethod
    def covariance(self, one: Form, other: Form) -> Floats:
        """Row by row."""

    @abstractmethod
    def cumulants(self, form: Form, order: int) -> Cumulants: ...

    @abstractmethod
    def laws(self, form: Form) -> Laws: ...
