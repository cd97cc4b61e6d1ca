"""From an expression to its form, and to the distribution of each of its rows."""

from collections.abc import Iterator
from functools import cache, lru_cache, reduce
from operator import add

import numpy as np

from ..errors import StudyError
from ..questions.expressions import Aggregate, Constant, Expression, Quantity, row_count
from ..questions.operations import AGGREGATES, COMPARISONS, LOGIC, OPERATIONS, Arithmetic, compare
from .apparent import apparent_power
from .forms import Form, Laws, Model
from .law import Law, certain
from .shaped import AtLeast, Magnitude, Mapped
from .shapes import Peeled, flows_of, is_event, is_magnitude, peeled, rewritten, some_rows

_VALUES_IN_BLOCK = 2**20
_HYPOT = Arithmetic(np.hypot, lambda p, q: (np.cos(np.arctan2(q, p)), np.sin(np.arctan2(q, p))))


class Reader:
    def __init__(self, model: Model) -> None:
        self.model = model
        self._block = int(np.clip(_VALUES_IN_BLOCK // max(model.columns, 2 * model.network.size), 16, model.most_rows))
        # Several statistics of one block, or many thresholds on it, then share the work.
        self.form = lru_cache(maxsize=8)(self._form)
        self.laws = lru_cache(maxsize=3)(self._laws)
        self._total = lru_cache(maxsize=16)(self._aggregated)

    def blocks(self, rows: int) -> Iterator[slice]:
        return (slice(first, min(first + self._block, rows)) for first in range(0, rows, self._block))

    def _form(self, x: Expression) -> Form:
        model = self.model
        if isinstance(x, Constant):
            return model.constant(x.values)
        if isinstance(x, Quantity):
            if is_event(x):
                return self.form(rewritten(x, model.network, model.dc))
            return self._magnitude_form(x) if is_magnitude(x) else model.quantity(x)
        if isinstance(x, Aggregate):
            return self._total(x)
        operands = [self.form(operand) for operand in x.operands]
        if x.name in COMPARISONS or x.name in LOGIC:  # only where nothing is random
            values, noise = [form.centre for form in operands], max(form.resolution.max() for form in operands)
            if x.name in LOGIC:
                return model.constant(LOGIC[x.name](*values))
            return model.constant(compare(x.name, values[0], np.clip(values[1], -1e300, 1e300), noise))
        result = self._arithmetic(x.name, operands, [isinstance(operand, Constant) for operand in x.operands])
        if not (np.isfinite(result.centre).all() and np.isfinite(result.changes).all()):
            fault = OPERATIONS[x.name].undefined_by or "overflows"
            raise StudyError(f"the question {fault}, at or near the inputs' means", "`montecarlo` tries each sample")
        return result

    def _arithmetic(self, name: str, operands: list[Form], is_constant: list[bool]) -> Form:
        first, last = operands[0], operands[-1]
        if name in ("+", "-"):
            return first + (last if name == "+" else last.times(-1.0))
        if name == "negate":
            return first.times(-1.0)
        if name in ("*", "/") and is_constant[1]:
            return first.times(last.centre if name == "*" else 1 / last.centre)
        if name == "*" and is_constant[0]:
            return last.times(first.centre)
        result = self.model.curved(name, OPERATIONS[name], operands)
        return self._minding_zero(result, [first]) if name == "abs" else result

    def _minding_zero(self, magnitude: Form, of: list[Form]) -> Form:
        variance = sum(self.model.covariance(form, form) for form in of)
        if np.any(magnitude.centre**2 < 9 * variance):
            return magnitude.noting("warning: a magnitude in it comes near zero, where this fails; ask `montecarlo`")
        return magnitude

    def _aggregated(self, x: Aggregate) -> Form:
        forms = (self.form(some_rows(x.operands[0], rows)) for rows in self.blocks(row_count(x.operands[0])))
        if x.name == "sum":
            return reduce(add, (form.total() for form in forms))
        return self.model.constant([AGGREGATES[x.name](np.concatenate([form.centre for form in forms]))])

    def _flows(self, magnitude: Quantity) -> list[Form]:
        return [self.form(flow) for flow in flows_of(magnitude, self.model.network, self.model.dc)]

    def _magnitude_form(self, x: Quantity) -> Form:
        model, flows = self.model, self._flows(x)
        if model.dc:
            return self._minding_zero(model.curved(x.name, OPERATIONS["abs"], flows), flows)
        ends = [model.curved(x.name, _HYPOT, flows[k : k + 2]) for k in range(0, len(flows), 2)]
        return self._minding_zero(
            ends[0] if len(ends) == 1 else model.curved(x.name, OPERATIONS["max"], ends), flows[:2]
        )

    def _laws(self, x: Expression) -> Laws:
        if not self.model.columns:
            laws = self.model.laws(self.form(x))
        elif isinstance(x, Quantity) and is_magnitude(x):
            laws = self._magnitude_laws(x)
        elif step := peeled(x):
            inner, constants = self.laws(step.inner), np.broadcast_to(step.constant.values, row_count(x))
            laws = cache(lambda row: _through(step, inner(row), float(constants[row])))
        else:
            laws = self.model.laws(self.form(x))
        return laws if row_count(x) > 1 else lambda _: laws(0)

    def _magnitude_laws(self, x: Quantity) -> Laws:
        if not self.model.dc:
            return apparent_power(self._flows(x), self.model)
        signed = self.model.laws(self._flows(x)[0])
        return cache(lambda row: Magnitude(signed(row)))


def _through(step: Peeled, law: Law, constant: float) -> Law:
    def affine(base: Law, slope: float, offset: float = 0.0) -> Law:
        if slope == 0:
            return certain(offset, 0.0)
        return Mapped(base, lambda x: slope * x + offset, lambda y: (y - offset) / slope)

    match step.name:
        case "abs":
            return Magnitude(law)
        case "^":
            return Mapped(Magnitude(law), lambda x: np.power(x, constant), lambda y: np.maximum(y, 0) ** (1 / constant))
        case "max":
            return AtLeast(law, constant)
        case "min":
            return affine(AtLeast(affine(law, -1.0), -constant), -1.0)
        case "+":
            return affine(law, 1.0, constant)
        case "-":
            return affine(law, -1.0, constant) if step.constant_first else affine(law, 1.0, -constant)
        case "negate":
            return affine(law, -1.0)
    return affine(law, constant if step.name == "*" else 1 / constant)
