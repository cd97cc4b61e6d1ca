"""A numba type for one value in each of `WIDTH` samples, so that kernels read like the arithmetic of one sample.

A `Lanes` value is an LLVM vector: it lives in registers, and every operation on it is a vector instruction on any
processor, with no reliance on loop vectorisation. Arithmetic mixes lanes with plain numbers. A comparison gives a mask
for `where` and `any_of`, and is false for NaN. Lanes never influence each other.

Nothing here checks bounds. `load` and `store` take work arrays `[row, WIDTH]`; `load_at` and `store_at` take
C-ordered blocks `[row, sample]` that have `WIDTH` samples from `first` on.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import DTypeLike, NDArray

from ..arrays import empty_block

WIDTH = 16

Lanes = Any  # exists only inside compiled code
_Typed = tuple[Any, Callable[..., Any]] | None

_INT = ir.IntType(32)
_ELEMENTS = {types.float64: ir.DoubleType(), types.float32: ir.FloatType(), types.boolean: ir.IntType(1)}


def work_array(rows: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros `[rows, WIDTH]` that start on a cache line."""
    block = empty_block(rows, WIDTH * np.dtype(dtype).itemsize // 8)
    block.fill(0.0)
    return block.view(dtype)


def padded(block: NDArray[Any]) -> NDArray[np.float64]:
    """A block as kernels take it: C-ordered doubles, with one column or a multiple of `WIDTH`."""
    missing = -block.shape[1] % WIDTH if block.shape[1] > 1 else 0
    if missing:
        block = np.concatenate([block, np.repeat(block[:, -1:], missing, axis=1)], axis=1)
    return np.require(block, np.float64, ["C", "W"])


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _vector(lanes))


def _vector(lanes: _LanesType) -> Any:
    return ir.VectorType(_ELEMENTS[lanes.element], WIDTH)


_DOUBLES, _MASK = _LanesType(types.float64), _LanesType(types.boolean)


def _intrinsic(definition: Callable[..., _Typed]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(definition)
    return compiled


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    if given == wanted:
        return value
    if isinstance(given, _LanesType):
        convert = builder.fpext if wanted == _DOUBLES else builder.fptrunc
        return convert(value, _vector(wanted))
    number = context.cast(builder, value, given, wanted.element)
    first = builder.insert_element(ir.Constant(_vector(wanted), ir.Undefined), number, _INT(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INT, WIDTH), None))


def _common(*operands: Any) -> _LanesType | None:
    kinds = [operand for operand in operands if isinstance(operand, _LanesType)]
    return None if not kinds else _DOUBLES if _DOUBLES in kinds else kinds[0]


def _define_binary(operators: list[Any], emit: Callable[..., Any], result: _LanesType | None = None) -> None:
    @_intrinsic
    def apply(typing: Any, left: Any, right: Any) -> _Typed:
        common = _common(left, right)
        assert common is not None

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            return emit(builder, *(_as_lanes(context, builder, value, given, common) for value, given in pairs))

        return (result or common)(left, right), generate

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba wants the lambda's exact signature
        return (lambda left, right: apply(left, right)) if _common(left, right) else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(choose)


_FUSE = ("contract",)  # lets a product and a sum become one instruction, and changes nothing else
_define_binary([operator.add, operator.iadd], lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_define_binary([operator.sub, operator.isub], lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_define_binary([operator.mul, operator.imul], lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_define_binary([operator.truediv], lambda builder, a, b: builder.fdiv(a, b))
_define_binary([operator.and_, operator.iand], lambda builder, a, b: builder.and_(a, b))
_define_binary([operator.or_, operator.ior], lambda builder, a, b: builder.or_(a, b))
_define_binary([operator.xor, operator.ixor], lambda builder, a, b: builder.xor(a, b))
_define_binary([operator.le], lambda builder, a, b: builder.fcmp_ordered("<=", a, b), _MASK)
_define_binary([operator.lt], lambda builder, a, b: builder.fcmp_ordered("<", a, b), _MASK)
_define_binary([operator.gt], lambda builder, a, b: builder.fcmp_ordered(">", a, b), _MASK)


@_intrinsic
def spread(typing: Any, value: Any) -> _Typed:
    """A number, or a truth value, in every lane."""
    lanes = _MASK if isinstance(value, types.Boolean) else _DOUBLES
    return lanes(value), lambda context, builder, _, values: _as_lanes(context, builder, values[0], value, lanes)


def _converter(lanes: _LanesType) -> Callable[..., Any]:
    def definition(typing: Any, value: Any) -> _Typed:
        return lanes(value), lambda context, builder, _, values: _as_lanes(context, builder, values[0], value, lanes)

    return _intrinsic(definition)


single = _converter(_LanesType(types.float32))
double = _converter(_DOUBLES)


@_intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> _Typed:
    lanes = _common(chosen, other) or _DOUBLES

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(
            values[0], *(_as_lanes(context, builder, values[k], signature.args[k], lanes) for k in (1, 2))
        )

    return lanes(mask, chosen, other), generate


@_intrinsic
def but_not(typing: Any, mask: Any, excluded: Any) -> _Typed:
    return _MASK(mask, excluded), lambda context, builder, _, values: builder.and_(values[0], builder.not_(values[1]))


@_intrinsic
def any_of(typing: Any, mask: Any) -> _Typed:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), generate


def _llvm_function(name: str) -> Callable[..., Any]:
    def definition(typing: Any, value: Any) -> _Typed:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            kind = ir.FunctionType(_vector(value), [_vector(value)])
            full_name = f"llvm.{name}.v{WIDTH}f{value.element.bitwidth}"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

        return value(value), generate

    return _intrinsic(definition)


magnitude = _llvm_function("fabs")
nearest_whole = _llvm_function("rint")
square_root = _llvm_function("sqrt")

_WORDS = ir.VectorType(ir.IntType(64), WIDTH)


def _words(value: int) -> Any:
    return ir.Constant(_WORDS, [value] * WIDTH)


@_intrinsic
def mantissa_of(typing: Any, value: Any) -> _Typed:
    """The m of a positive double m 2^e, with m from 1 to 2."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fraction = builder.and_(builder.bitcast(values[0], _WORDS), _words(2**52 - 1))
        return builder.bitcast(builder.or_(fraction, _words(1023 << 52)), _vector(_DOUBLES))

    return _DOUBLES(value), generate


@_intrinsic
def exponent_of(typing: Any, value: Any) -> _Typed:
    """Its e."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], _WORDS), _words(52))
        return builder.sitofp(builder.sub(biased, _words(1023)), _vector(_DOUBLES))

    return _DOUBLES(value), generate


def _pointer(context: Any, builder: Any, signature: Any, values: Any, indices: int) -> Any:
    array_type = signature.args[0]
    assert array_type.ndim == 2 and array_type.layout == "C"
    array = context.make_array(array_type)(context, builder, values[0])
    row, *first = (context.cast(builder, values[k], signature.args[k], types.intp) for k in range(1, indices + 1))
    if first:
        offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), first[0])
    else:
        offset = builder.mul(row, row.type(WIDTH))
    return builder.bitcast(builder.gep(array.data, [offset]), _vector(_LanesType(array_type.dtype)).as_pointer())


def _loading(array: Any, *indices: Any) -> _Typed:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values, len(indices)), align=4)

    return _LanesType(array.dtype)(array, *indices), generate


def _storing(array: Any, *rest: Any) -> _Typed:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = _as_lanes(context, builder, values[-1], rest[-1], _LanesType(array.dtype))
        builder.store(value, _pointer(context, builder, signature, values, len(rest) - 1), align=4)
        return context.get_dummy_value()

    return types.none(array, *rest), generate


@_intrinsic
def prefetch_at(typing: Any, array: Any, row: Any, first: Any) -> _Typed:
    """Ask for `WIDTH` doubles of a block to be brought near. They may lie beyond its end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        byte = ir.IntType(8).as_pointer()
        start = builder.bitcast(_pointer(context, builder, signature, values, 2), byte)
        kind = ir.FunctionType(ir.VoidType(), [byte, _INT, _INT, _INT])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for offset in range(0, 8 * WIDTH, 64):
            builder.call(prefetch, [builder.gep(start, [_INT(offset)]), _INT(0), _INT(2), _INT(1)])
        return context.get_dummy_value()

    return types.none(array, row, first), generate


@_intrinsic
def stream_at(typing: Any, array: Any, row: Any, first: Any, value: Any) -> _Typed:
    """`store_at`, past the cache: the memory is not read first. The place must start on a cache line."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stored = builder.store(values[-1], _pointer(context, builder, signature, values, 2), align=64)
        stored.set_metadata("nontemporal", builder.module.add_metadata([_INT(1)]))
        return context.get_dummy_value()

    return types.none(array, row, first, value), generate


load = _intrinsic(lambda typing, array, row: _loading(array, row))
load_at = _intrinsic(lambda typing, array, row, first: _loading(array, row, first))
store = _intrinsic(lambda typing, array, row, value: _storing(array, row, value))
store_at = _intrinsic(lambda typing, array, row, first, value: _storing(array, row, first, value))
