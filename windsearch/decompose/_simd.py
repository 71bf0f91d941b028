"""Explicit vectors and raw pointers for compiled kernels.

numba's own vectoriser gives up on compare-to-bitmask loops and on stores that overlap, and
reorders sums differently from one loop shape to the next. These few LLVM operations do what they
say on any processor. Nothing here checks bounds: callers pad their arrays.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from windsearch.core.jit import kernel

Pointer = Any
"""The address of a number in an array. It is indexed as in C, and keeps nothing alive."""
Vector = Any
"""Several float64 lanes. ``+ - * /`` work lane by lane, between vectors of one width."""

LANES = 4

routine = kernel(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""Compiles a function that only kernels may call, without the costly entry for Python."""

_CACHE_LINE = 64
_INT32, _INT64 = ir.IntType(32), ir.IntType(64)


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no whole vector straddles two."""
    size = 8 * math.prod(shape)
    space = np.zeros(size + _CACHE_LINE, dtype=np.uint8)
    start = -space.ctypes.data % _CACHE_LINE
    return space[start : start + size].view(np.float64).reshape(shape)


class _VectorType(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(f"float64x{lanes}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _VectorType) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.lanes))


def _operation(result: Callable[..., Any], emit: Callable[..., Any]) -> Any:
    """A compiled function: ``result`` maps its argument types, ``emit`` writes its LLVM."""

    def handle(*_: Any) -> None:
        raise TypeError("vector operations exist in compiled kernels only")

    _define(handle, result, emit, types.VarArg(types.Any))
    return handle


def _define(function: Any, result: Callable[..., Any], emit: Callable[..., Any], *on: Any) -> None:
    type_callable(function)(lambda _: result)
    lower_builtin(function, *on)(lambda _, builder, __, values: emit(builder, *values))


def _call(builder: Any, name: str, *values: Any) -> Any:
    signature = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _vector_at(builder: Any, pointer: Any, index: Any, lanes: int) -> Any:
    vector = ir.VectorType(ir.DoubleType(), lanes)
    return builder.bitcast(builder.gep(pointer, [index]), vector.as_pointer())


def _loader(lanes: int) -> Any:
    return _operation(
        lambda pointer, index: _VectorType(lanes),
        lambda builder, at, index: builder.load(_vector_at(builder, at, index, lanes), align=8),
    )


def _spreader(lanes: int) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        vector = ir.Constant(ir.VectorType(ir.DoubleType(), lanes), None)
        for lane in range(lanes):
            vector = builder.insert_element(vector, value, _INT32(lane))
        return vector

    return _operation(lambda value: _VectorType(lanes) if value == types.float64 else None, emit)


def _emit_store(builder: Any, pointer: Any, index: Any, vector: Any) -> Any:
    builder.store(vector, _vector_at(builder, pointer, index, vector.type.count), align=8)
    return cgutils.voidptr_t(None)


def _emit_total(builder: Any, vector: Any) -> Any:
    result = builder.extract_element(vector, _INT32(0))
    for lane in range(1, vector.type.count):
        result = builder.fadd(result, builder.extract_element(vector, _INT32(lane)))
    return result


def _emit_above(builder: Any, left: Any, right: Any) -> Any:
    lanes = builder.fcmp_ordered(">", left, right)
    return builder.zext(builder.bitcast(lanes, ir.IntType(left.type.count)), _INT64)


def _same_vector(left: Any, right: Any) -> Any:
    return left if isinstance(left, _VectorType) and left == right else None


for _operators, _emit in [
    ((operator.add, operator.iadd), ir.IRBuilder.fadd),
    ((operator.sub, operator.isub), ir.IRBuilder.fsub),
    ((operator.mul, operator.imul), ir.IRBuilder.fmul),
    ((operator.truediv, operator.itruediv), ir.IRBuilder.fdiv),
]:
    for _operator in _operators:
        _define(_operator, _same_vector, _emit, _VectorType, _VectorType)

load = _loader(LANES)
"""``load(pointer, i)``: the four values from ``pointer[i]`` on."""
load_pair = _loader(2)
"""``load_pair(pointer, i)``: the two values from ``pointer[i]`` on."""
spread = _spreader(LANES)
"""``spread(x)``: a float in all four lanes."""
spread_pair = _spreader(2)
"""``spread_pair(x)``: a float in both lanes."""
ramp = _operation(
    lambda: _VectorType(LANES),
    lambda _: ir.VectorType(ir.DoubleType(), LANES)([float(lane) for lane in range(LANES)]),
)
"""``ramp()``: the lanes 0, 1, 2, 3."""
store = _operation(lambda pointer, index, vector: types.none, _emit_store)
"""``store(pointer, i, vector)``: write its lanes from ``pointer[i]`` on."""
fma = _operation(
    lambda a, b, c: a,
    lambda builder, a, b, c: _call(builder, f"llvm.fmuladd.v{a.type.count}f64", a, b, c),
)
"""``fma(a, b, c)``: ``a * b + c``, in one instruction where the processor has it."""
total = _operation(lambda vector: types.float64, _emit_total)
"""``total(vector)``: the sum of its lanes, first to last."""
above = _operation(lambda left, right: types.int64, _emit_above)
"""``above(a, b)``: an integer whose bit ``i`` says whether ``a > b`` in lane ``i``."""
count_bits = _operation(lambda bits: types.int64, lambda builder, bits: builder.ctpop(bits))
"""``count_bits(bits)``: how many are set."""
lowest_bit = _operation(
    lambda bits: types.int64, lambda builder, bits: builder.cttz(bits, cgutils.true_bit)
)
"""``lowest_bit(bits)``: the position of the lowest one set; there must be one."""
shifted = _operation(lambda pointer, by: pointer, lambda builder, p, by: builder.gep(p, [by]))
"""``shifted(pointer, i)``: the address of ``pointer[i]``."""


@intrinsic
def address(_: Any, array: Any) -> Any:
    """A pointer to the first element of a contiguous array, which the caller keeps alive."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (types.CPointer(array.dtype)(array), emit) if array.layout == "C" else None
