"""What all commands print: tables or JSON on standard output, the rest on standard error."""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mmw_gym._files import strict_json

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
    """Print a table that fits 80 columns. Long text folds, and none of it is read as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        if index < text_columns:
            table.add_column(Text(header), overflow="fold")
        else:
            table.add_column(Text(header), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    console = Console()
    console.print(Text(title, style="bold"), table)
    if note:
        console.print(Text(note, style="dim"))
    console.print()
