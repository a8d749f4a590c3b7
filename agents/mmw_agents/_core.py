"""The one door to the private parts of `mmw_gym`. `_core.pyi` lists what comes through it.

Each name is imported on first use, so that the command starts without loading Numba.
"""

import ast
import importlib
from pathlib import Path
from typing import Any

_MODULES = {
    alias.name: node.module
    for node in ast.parse(Path(__file__).with_suffix(".pyi").read_text(encoding="utf-8")).body
    if isinstance(node, ast.ImportFrom) and node.module
    for alias in node.names
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"{__name__} has no {name!r}: list it in _core.pyi.")
    return getattr(importlib.import_module(_MODULES[name]), name)
