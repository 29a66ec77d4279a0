"""Sixteen float32 values as one numba value, with the ordinary operators.

numba's own vectoriser keeps such short loops in memory. An explicit LLVM vector stays in registers, and LLVM
splits it into whatever the processor has: AVX-512, AVX2, SSE or NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from mclc.support.compiling import compile_with
from mclc.support.compiling import compiled as compiled

WIDTH = 16
intrinsic: Callable[..., Any] = extending.intrinsic  # its own annotations keep the typing context as an argument
index = np.uintp  # an unsigned index spares numba the test for a negative one
# For a small function that allocates nothing: counting references to its arrays is a waste.
compiled_leaf = compile_with(_nrt=False)

_FLOATS, _INTEGERS, _BITS = (ir.VectorType(kind, WIDTH) for kind in (ir.FloatType(), ir.IntType(32), ir.IntType(1)))


class _LanesType(types.Type):
    pass


_LANES, _TRUTHS = _LanesType("Lanes"), _LanesType("LaneTruths")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _LANES else _BITS)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Numbers are repeated across the lanes."""

    def spread(value: Any, kind: Any) -> Any:
        if not isinstance(kind, types.Number):
            return value
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS(None))

    return [spread(value, kind) for value, kind in zip(values, signature.args, strict=True)]


def _generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, values))

    return generate


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x: (_LANES(x), _generator(emit)))


def _binary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    return intrinsic(lambda _, x, y: (result(x, y), _generator(emit)))


def _define(symbol: Any, emit: Callable[..., Any], result: Any) -> None:
    operation = _binary(emit, result)

    @overload(symbol, strict=False)  # strict would compare the annotations too
    def _(x: Any, y: Any) -> Any:
        return (lambda x, y: operation(x, y)) if isinstance(x, _LanesType) or isinstance(y, _LanesType) else None


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(
            getattr(operator, _prefix + _name),
            lambda b, x, y, i=_instruction: getattr(b, i)(x, y, flags=["contract"]),
            _LANES,
        )
for _name, _relation in {"lt": "<", "le": "<=", "gt": ">", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), lambda b, x, y, r=_relation: b.fcmp_ordered(r, x, y), _TRUTHS)
_define(operator.and_, lambda b, x, y: b.and_(x, y), _TRUTHS)

lanes = _unary(lambda b, x: x)
truncate = _unary(lambda b, x: b.sitofp(b.fptosi(x, _INTEGERS), _FLOATS))
bits_as_number = _unary(lambda b, x: b.sitofp(b.bitcast(x, _INTEGERS), _FLOATS))
number_as_bits = _unary(lambda b, x: b.bitcast(b.fptosi(x, _INTEGERS), _FLOATS))
smaller = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
larger = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))


@intrinsic
def where(_: Any, condition: Any, x: Any, y: Any) -> Any:
    """In each lane, x if the condition holds there, else y."""
    return _LANES(condition, x, y), lambda c, b, s, v: b.select(*_operands(c, b, s, v))


@intrinsic
def true_lanes(_: Any, condition: Any) -> Any:
    """An integer with bit i set where lane i holds."""
    return types.int64(condition), lambda c, b, s, v: b.zext(b.bitcast(v[0], ir.IntType(WIDTH)), ir.IntType(64))


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum over the lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for shift in (8, 4, 2, 1):
            vector = builder.fadd(
                vector, builder.shuffle_vector(vector, vector, _INTEGERS([i ^ shift for i in range(WIDTH)]))
            )
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(x), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""
    return types.uint64(types.int64), lambda c, b, s, v: b.cttz(v[0], ir.IntType(1)(1))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    return cgutils.pointer_add(builder, data, builder.mul(index, index.type(4 * WIDTH)), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous float32 array of shape (rows, WIDTH). Bounds are not checked."""
    return _LANES(array, row), lambda c, b, s, v: b.load(_address(c, b, s, v), align=4, typ=_FLOATS)


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """Write the lanes to a row of the array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.none(array, row, _LANES), emit


@compiled
def allocate(rows: int) -> np.ndarray:
    """Uninitialised rows that start on a cache line: a load that straddles two costs double."""
    raw = np.empty((rows + 1) * WIDTH, np.float32)
    start = -np.int64(raw.ctypes.data // 4) % WIDTH
    return raw[start : start + rows * WIDTH].reshape(rows, WIDTH)


@compiled
def rough_power(x: Any, exponent: float) -> Any:
    """Within 6 % of x ** exponent, for x > 0: a float's bits are nearly its logarithm."""
    return number_as_bits((bits_as_number(x) - 1064866805.0) * exponent + 1064866805.0)


@compiled
def exp(x: Any) -> Any:
    """e ** x for x <= 0, to about 1e-4."""
    biased = larger(x * 1.442695, -60.0) + 127.0
    whole = truncate(biased)
    part = biased - whole
    return number_as_bits(whole * 2.0**23) * (1.0 + part * (0.695121 + part * (0.227632 + part * 0.077073)))
