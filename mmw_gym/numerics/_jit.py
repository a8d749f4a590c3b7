"""How kernels are compiled and cached.

Nothing uses full `fastmath`: it assumes that infinities never occur, and it lets results depend
on the processor. Nothing allocates either, which lets Numba drop its reference counts. Those are
atomic operations on every array view, and threads would contend for them.
"""

import functools
import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import intrinsic, register_jitable

Record = Any
"""An element of a structured array, or a named tuple. Kernels use its fields as attributes."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def jitable(function: _Function) -> _Function:
    """Let kernels call `function`. Called from Python, it stays plain Python."""
    return cast(_Function, register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """As `jitable`, for the body of a hot loop: a call would keep it from vectorising."""
    compiled = register_jitable(no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function)
    return cast(_Function, compiled)


def reordered(function: _Function) -> _Function:
    """As `jitable`, for a float64 sum of float32 terms, which may be added in any order.

    That lets it vectorise. Round the result to float32, so that the order does not show.
    """
    compiled = register_jitable(no_cfunc_wrapper=True, fastmath={"reassoc"}, **_OPTIONS)(function)
    return cast(_Function, compiled)


def hint(definition: Callable[..., Any]) -> Any:
    """An intrinsic that only makes compiled code faster, so that plain Python can skip it."""
    return (lambda *_: None) if numba.config.DISABLE_JIT else intrinsic(definition)


def kernel(function: _Function) -> _Function:
    """Compile `function` as an entry point from Python, cached and free of the GIL."""
    if numba.config.DISABLE_JIT:
        from mmw_gym.numerics._interpreted import interpreted

        return cast(_Function, interpreted(function))
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    _attach_cache(dispatcher, function)
    return cast(_Function, dispatcher)


def _attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Our cache extends private classes of Numba's, which any of its releases may change."""
    try:
        from mmw_gym.numerics._cache import cache_for

        dispatcher._cache = cache_for(function)
    except (AttributeError, ImportError, TypeError):
        warnings.warn(
            f"mmw-gym cannot cache its kernels with Numba {numba.__version__}, so each run "
            "compiles them. Upgrade mmw-gym, or install an earlier Numba.",
            stacklevel=1,
        )


def stage(function: _Function) -> _Function:
    """A `kernel` that every step calls, always with arguments of the same types and layouts.

    After the first call it skips Numba's look-up by type, which is most of a lone environment's
    step. So pass it only contiguous arrays that the engine made.
    """
    dispatcher: Any = kernel(function)
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return dispatcher if numba.config.DISABLE_JIT else cast(_Function, call)
