"""Loading and calling a user's classes: policies, channel models and receivers."""

import importlib
import importlib.util
import re
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

from mmw_gym.support._errors import InputError
from mmw_gym.support._users_modules import current_imports


def names_code(text: object) -> bool:
    """Whether this is of the form `file.py:Class` or `module:Class`."""
    return isinstance(text, str) and bool(re.fullmatch(r"(.+\.py|[\w.]+):[^\W\d]\w*", text))


def load_member(text: str, kinds: str, method: str) -> Any:
    """What `file.py:Class` or `module:Class` names. `kinds` are the classes with `method`."""
    source, _, member = text.rpartition(":")
    is_file = source.endswith(".py")
    with current_imports(Path(source).resolve().parent if is_file else None):
        module = _import_file(Path(source)) if is_file else _import_module(source)
    if not hasattr(module, member):
        found = [name for name, value in vars(module).items() if hasattr(value, method)]
        raise InputError(f"{source} has no {member}. Its {kinds}: {', '.join(found) or 'none'}.")
    return getattr(module, member)


def load_part(given: Any, kind: str, method: str) -> tuple[str, Any]:
    """The name and an instance of a user's part, from its text, its class or an instance."""
    if isinstance(given, str):
        name, given = given, load_member(given, f"{kind}s", method)
    else:
        name = (given if isinstance(given, type) else type(given)).__name__
    if isinstance(given, type):
        given = call_users_code(f"Making the {kind} {name!r}", given)
    return name, given


def _import_module(name: str) -> ModuleType:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    if not name.partition(".")[0] or importlib.util.find_spec(name.partition(".")[0]) is None:
        raise InputError(f"There is no module {name!r}. Install it, or give file.py:Class.")
    return call_users_code(f"Importing {name}", lambda: importlib.import_module(name))


def _import_file(path: Path) -> ModuleType:
    import cloudpickle

    spec = importlib.util.spec_from_file_location(f"_mmw_user_{path.stem}", path)
    if not path.is_file() or spec is None:
        raise InputError(f"There is no file {path}. Check the path.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # From the source, since cached bytecode misses an edit that keeps the size and the second.
    code = call_users_code(f"Importing {path}", lambda: compile(path.read_bytes(), path, "exec"))
    call_users_code(f"Importing {path}", lambda: exec(code, vars(module)))
    cloudpickle.register_pickle_by_value(module)  # a cluster's workers do not have the file
    return module


def call_users_code(what: str, call: Callable[[], Any]) -> Any:
    try:
        return call()
    except InputError:
        raise
    except Exception as error:
        raise failure(f"{what} failed", error) from error


def failure(what: str, error: Exception) -> InputError:
    """An error that carries the traceback of the user's own code, without our calling frame."""
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    details = "".join(traceback.format_exception(type(error), error, frames))
    return InputError(f"{what}:\n{details.rstrip()}")
