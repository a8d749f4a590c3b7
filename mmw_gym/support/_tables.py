"""Tables that fit 80 columns. Long text folds, and none of it is read as markup."""

import io
import math
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, Group
from rich.table import Table
from rich.text import Text


def titled_table(
    title: str,
    headers: Sequence[str],
    rows: Iterable[Sequence[str]],
    *,
    text_columns: int = 1,
    note: str = "",
) -> Group:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0))
    for index, header in enumerate(headers):
        if index < text_columns:
            table.add_column(Text(header), overflow="fold")
        else:
            table.add_column(Text(f" {header}".replace("\n", "\n ")), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    notes = [Text("\n".join(map(printable, note.split("\n"))), style="dim")] if note else []
    return Group(Text(printable(title), style="bold"), table, *notes)


def as_plain_text(table: Group) -> str:
    text = io.StringIO()
    Console(file=text, width=80, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def printable(text: str) -> str:
    """Users' text, with control characters spelled out so that a terminal does not obey them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def number(value: float | None, style: str) -> str:
    """A cell: a dash stands for a figure that does not exist."""
    return format(value, style) if value is not None and math.isfinite(value) else "-"
