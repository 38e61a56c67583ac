"""Progress on standard error: a bar on a terminal, and an occasional line in a log or notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_LINE_SECONDS = 10.0

Show = Callable[[int, int], None]
"""Takes the designs evaluated so far, and the most that there will be."""


@contextmanager
def shown(title: str, wanted: bool, noun: str = "designs") -> Iterator[Show]:
    if not wanted:
        yield lambda _done, _total: None
    elif console := _terminal():
        from rich import progress

        with progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TextColumn("{task.completed:,} of {task.total:,} " + noun),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
            console=console,
            refresh_per_second=4,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task("Searching", total=0, visible=False)
            yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)
    else:
        yield _lines(title, noun)


def _terminal() -> Any:
    """A console on standard error, if a bar can be drawn there."""
    if not (sys.stderr and sys.stderr.isatty()):  # rich would take Jupyter for a terminal
        return None
    from rich.console import Console

    console = Console(stderr=True, force_jupyter=False)
    return console if console.is_interactive else None


def _lines(title: str, noun: str) -> Show:
    due = time.monotonic() + _LINE_SECONDS

    def show(done: int, total: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            print(f"{title}: {done:,} of {total:,} {noun}", file=sys.stderr, flush=True)
            due = time.monotonic() + _LINE_SECONDS

    return show
