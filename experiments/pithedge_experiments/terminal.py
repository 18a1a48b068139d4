"""What a command shows: results on standard output, progress and notices on standard error."""

from __future__ import annotations

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich import progress as bars
from rich.console import Console
from rich.table import Table

from pithedge_experiments.findings import Findings, amount
from pithedge_experiments.progress import LOGGERS, Progress

if TYPE_CHECKING:
    from pithedge_experiments.orebody import Orebody

_SECONDS_BETWEEN_LINES = 15


@contextmanager
def reporting(source: str = "") -> Iterator[Progress]:
    """Show the packages' notices, and yield a callback that shows progress.

    One of several processes that share a terminal puts the name of its `source` on each line.
    """
    console, prefix = _console(stderr=True), f"{source}: " if source else ""
    handler = _Notices(console, prefix)
    for name in LOGGERS:
        logging.getLogger(name).addHandler(handler)
        logging.getLogger(name).setLevel(logging.INFO)
        logging.getLogger(name).propagate = False  # mpi-sppy gives the root logger a handler
    try:
        drawn = console.is_interactive and not source
        with _bars(console) if drawn else _lines(console, prefix) as progress:
            yield progress
    finally:
        for name in LOGGERS:
            logging.getLogger(name).removeHandler(handler)
            logging.getLogger(name).propagate = True


def show_findings(findings: Findings, out: Path) -> None:
    console = _console()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    table.add_column(overflow="fold")
    for name in findings.table:
        table.add_column(name, justify="right", overflow="fold")
    for label, cells in findings.rows().items():
        table.add_row(label, *cells)
    console.print(table)
    console.print(findings.answer, style="bold", soft_wrap=True)
    console.print(*findings.notes, f"Report: {out / 'report.html'}", sep="\n", soft_wrap=True)


def show_orebody(orebody: Orebody, out: Path) -> None:
    blocks = orebody.blocks
    _console().print(
        f"{out / 'blocks.nc'}: {blocks.sizes['block']:,} blocks, "
        f"{amount(float(blocks['tonnes'].sum()))} tonnes, "
        f"{orebody.realisation_count} realisations",
        soft_wrap=True,
    )


def _console(stderr: bool = False) -> Console:
    # Names are users' text, so nothing in them is taken as Rich's markup.
    console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 1000
    return console


class _Notices(logging.Handler):
    def __init__(self, console: Console, prefix: str) -> None:
        super().__init__()
        self.console, self.prefix = console, prefix

    def emit(self, record: logging.LogRecord) -> None:
        style = "yellow" if record.levelno >= logging.WARNING else None
        notice = f"{self.prefix}Notice: {record.getMessage()}"
        self.console.print(notice, style=style, soft_wrap=True)


@contextmanager
def _bars(console: Console) -> Iterator[Progress]:
    display = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=console,
        redirect_stdout=False,
    )
    tasks: dict[str, bars.TaskID] = {}

    def finish() -> None:
        """A stage may end before its total, as a search does when it converges."""
        for task in display.tasks:
            display.update(task.id, total=max(task.completed, 1), completed=max(task.completed, 1))

    def show(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            finish()
            tasks[stage] = display.add_task(stage)
        display.update(tasks[stage], completed=done, total=total)

    with display:
        yield show
        finish()


@contextmanager
def _lines(console: Console, prefix: str) -> Iterator[Progress]:
    """For a log file: a line when a stage starts, and now and then while it lasts."""
    start = time.monotonic()
    shown: dict[str, float] = {}

    def show(stage: str, done: int, total: int) -> None:
        elapsed = time.monotonic() - start
        if stage not in shown or elapsed - shown[stage] >= _SECONDS_BETWEEN_LINES:
            count = f" {done}/{total}" if stage in shown else ""
            shown[stage] = elapsed
            console.print(f"[{elapsed:5.0f} s] {prefix}{stage}{count}")

    yield show
