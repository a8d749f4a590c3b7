"""Getting the most from the processor's vector units. Neither helper changes a result."""

import math
from typing import Any

import numpy as np
from numba import types

from mmw_gym.numerics._jit import hint
from mmw_gym.numerics._prefetch import CACHE_LINE_BYTES


@hint
def prefer_wide_vectors(_: Any) -> Any:
    """Let the calling function's loops use 512-bit vectors, which LLVM avoids on Intel."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        # llvmlite's own `add` knows only the attributes without a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return types.void(), emit


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """In float32, from the start of a cache line, so that no vector straddles two."""
    count = math.prod(shape)
    padded = np.zeros(count + CACHE_LINE_BYTES // 4, np.float32)
    start = -padded.__array_interface__["data"][0] % CACHE_LINE_BYTES // 4
    return padded[start : start + count].reshape(shape)
