"""What all commands print: tables or JSON on standard output, the rest on standard error."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console, Group

from mmw_gym.support._files import strict_json
from mmw_gym.support._tables import titled_table

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object, not a table.")]


def print_json(value: dict[str, Any]) -> None:
    print(strict_json(value))


def print_table(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: int = 1,
    note: str = "",
) -> None:
    show(titled_table(title, headers, rows, text_columns=text_columns, note=note))


def report(result: Any, as_json: bool, saved_to: Path | None = None) -> None:
    """Print the result of a command, which has both a dict and a table."""
    if as_json:
        print_json(result.to_dict())
    else:
        show(result.__rich__())
    if saved_to is not None:
        print(f"Saved to {saved_to}", file=sys.stderr)


def show(table: Group) -> None:
    console = Console()
    console.print(table)
    console.print()
