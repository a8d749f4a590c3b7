"""How kernels are compiled and cached.

Nothing uses full `fastmath`: it assumes that infinities never occur, and it lets results depend
on the processor. Nothing allocates either, which lets Numba drop its reference counts. Those are
atomic operations on every array view, and threads would contend for them.
"""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching
from numba.extending import register_jitable
from numba.misc.appdirs import AppDirs

Record = Any
"""An element of a structured array, or a named tuple. Kernels use its fields as attributes."""

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_PACKAGE = Path(__file__).parent
_LAYERS_WITH_KERNELS = ("physics", "scenarios", "receivers", "envs")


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


def kernel(function: _Function) -> _Function:
    """Compile `function` as an entry point from Python, cached and free of the GIL."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = _Cache(function) if _cache_folder() else _NoCache()
    return cast(_Function, dispatcher)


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


@functools.cache
def _source_stamp() -> str:
    """A digest of all that a kernel can call. Numba's own stamp covers the kernel's file only."""
    digest = hashlib.sha256()
    layers = (file for layer in _LAYERS_WITH_KERNELS for file in (_PACKAGE / layer).rglob("*.py"))
    for file in sorted([*_PACKAGE.glob("*.py"), *layers]):
        digest.update(file.read_bytes())
    return digest.hexdigest()


@functools.cache
def _cache_folder() -> Path | None:
    """The first that can be written of Numba's setting, the package and the user's cache."""
    folders = [_PACKAGE / "__pycache__", Path(AppDirs("mmw-gym", False).user_cache_dir)]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        folders.insert(0, Path(chosen) / "mmw-gym")
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@functools.cache
def _announce_compilation() -> None:
    later = (
        "later runs load them from a cache"
        if _cache_folder()
        else "set NUMBA_CACHE_DIR to a folder that can be written to keep them"
    )
    print(f"mmw-gym: compiling kernels for this machine; {later}.", file=sys.stderr, flush=True)


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._module, self._py_file = function.__module__, file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(_cache_folder())

    def get_source_stamp(self) -> str:
        return _source_stamp()

    def get_disambiguator(self) -> str:
        return self._module


class _CacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _announce_compilation()
        return compiled


class _NoCache(caching.NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _announce_compilation()
