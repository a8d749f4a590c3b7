"""Sixteen float32 numbers that kernels treat as one, and keep in vector registers.

LLVM unrolls a loop this short instead of vectorising it, so these functions emit the vector
instructions themselves. Each lane is rounded as it would be alone, so the bits are the same on any
processor. Called from Python, they work on NumPy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 16
Lanes = Any

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def load(flat: np.ndarray, start: int | np.int32) -> Lanes:
    """The lanes from `start` on, of a contiguous float32 array. Kernels check no bounds."""
    return flat[start : start + LANES].copy()


def store(flat: np.ndarray, start: int, lanes: Lanes) -> None:
    flat[start : start + LANES] = lanes


def repeated(value: Any) -> Lanes:
    return np.full(LANES, value, np.float32)


def greatest(first: Lanes, second: Lanes) -> Lanes:
    return np.maximum(first, second)


def total(lanes: Lanes) -> Any:
    """The sum of the lanes, by adding halves."""
    while len(lanes) > 1:
        lanes = lanes[: len(lanes) // 2] + lanes[len(lanes) // 2 :]
    return lanes[0]


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [start]), _VECTOR.as_pointer())


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


@type_callable(load)
def _type_load(_: Any) -> Any:
    return lambda flat, start: _LANES if flat.dtype == types.float32 else None


@lower_builtin(load, types.Array, types.Integer)
def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=4)


@type_callable(store)
def _type_store(_: Any) -> Any:
    return lambda flat, start, lanes: types.none if flat.dtype == types.float32 else None


@lower_builtin(store, types.Array, types.Integer, _LanesType)
def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=4)
    return context.get_dummy_value()


@type_callable(repeated)
def _type_repeated(_: Any) -> Any:
    return lambda value: _LANES


@lower_builtin(repeated, types.Float)
def _emit_repeated(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[0], signature.args[0], types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), value, ir.IntType(32)(0))
    return _shuffled(builder, first, [0] * LANES)


@type_callable(total)
def _type_total(_: Any) -> Any:
    return lambda lanes: types.float32


@lower_builtin(total, _LanesType)
def _emit_total(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = values[0]
    while half := vector.type.count // 2:
        low, high = list(range(half)), list(range(half, 2 * half))
        vector = builder.fadd(_shuffled(builder, vector, low), _shuffled(builder, vector, high))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _lane_by_lane(function: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    type_callable(function)(lambda _: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(function, _LanesType, _LanesType)(
        lambda context, builder, signature, values: emit(builder, *values)
    )


_lane_by_lane(operator.add, lambda builder, a, b: builder.fadd(a, b))
_lane_by_lane(operator.sub, lambda builder, a, b: builder.fsub(a, b))
_lane_by_lane(operator.mul, lambda builder, a, b: builder.fmul(a, b))
_lane_by_lane(greatest, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
