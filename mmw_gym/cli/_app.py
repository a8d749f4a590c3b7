"""The command's entry point. It imports nothing slow until a subcommand runs."""

import importlib
import io
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Annotated, Any

import typer

from mmw_gym.cli import commands
from mmw_gym.support._errors import InputError

_USER_MISTAKE = 2


def _print_version(asked: bool) -> None:
    if asked:
        print(metadata.version("mmw-gym"))
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Millimetre-wave beam selection with in-band positioning.

    \b
    Example:
      mmw-gym evaluate cbs c-jpbs ppo --scenario street-canyon
    """


def make_app(asked: str = "") -> typer.Typer:
    """With every command, or with the `asked` one alone if there is such, which starts sooner."""
    app = typer.Typer(
        callback=_root, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    own = [found.name.removeprefix("_") for found in pkgutil.iter_modules(commands.__path__)]
    plugins = list(metadata.entry_points(group="mmw_gym.commands"))
    if asked in own or any(plugin.name == asked for plugin in plugins):
        own = [name for name in own if name == asked]
        plugins = [plugin for plugin in plugins if plugin.name == asked]
    for name in own:
        module = importlib.import_module(f"{commands.__name__}._{name}")
        app.command(cls=getattr(module, "COMMAND_CLASS", None))(getattr(module, name))
    for plugin in plugins:
        try:
            app.command(plugin.name)(plugin.load())
        except Exception as error:  # another package's fault must not take our commands down
            warnings.warn(f"The command {plugin.name!r} does not load: {error!r}", stacklevel=1)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a legacy terminal may lack a sign of a table
        sys.stdout.reconfigure(errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            app = make_app(arguments[0] if arguments else "")
            app(arguments, prog_name="mmw-gym", obj=arguments)  # for runs to record
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            raise SystemExit(_USER_MISTAKE) from None
