"""Progress on standard error: a bar on a terminal, and a line per quarter in a log."""

import contextlib
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn


@contextlib.contextmanager
def progress_bar(label: str, total: int, *, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar by a number of units."""
    if not show:  # in older versions of Rich, even a disabled bar prints a line break
        yield lambda _: None
        return
    console = Console(stderr=True)
    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        console=console,
        redirect_stdout=False,
    )
    task = bar.add_task(label, total=total)
    done = 0

    def advance(units: int) -> None:
        nonlocal done
        bar.advance(task, units)
        before, done = done, done + units
        quarter_passed = done < total and 4 * before // total < 4 * done // total
        if quarter_passed and not console.is_terminal:
            console.print(bar.get_renderable())

    with bar:
        yield advance
