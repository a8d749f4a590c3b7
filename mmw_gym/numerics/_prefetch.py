"""Fetching the next episode's state while a kernel works on this one.

A large batch does not fit the cache, and the processor cannot guess where the next row's data are.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from mmw_gym.numerics._jit import hint, inlined

CACHE_LINE_BYTES = 64


@hint
def _prefetch_line(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word = cgutils.int32_t
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0i8")
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        builder.call(fetch, [pointer, word(0), word(2), word(1)])  # to read, keep, as data

    return types.void(types.intp), emit


@inlined
def prefetch(contiguous: np.ndarray) -> None:
    start = int(np.intp(contiguous.ctypes.data))
    for address in range(start, start + contiguous.nbytes, CACHE_LINE_BYTES):
        _prefetch_line(address)


@inlined
def row_after(rows: np.ndarray, index: int) -> int:
    return rows[min(index + 1, len(rows) - 1)]
