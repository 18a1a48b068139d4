"""How long work tells its caller how far it has come, and what it has noticed."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str, int, int], None]  # stage, done, total
LOGGERS = ("pithedge", "pithedge_geostat", "pithedge_experiments")  # which give the notices


def silent(stage: str, done: int, total: int) -> None:
    """Show nothing."""


def prefixed(progress: Progress, name: str) -> Progress:
    return lambda stage, done, total: progress(f"{name}: {stage}", done, total)


@contextmanager
def recorded_notices() -> Iterator[list[tuple[int, str]]]:
    """A stage's notices, to be given again whenever it is reused."""
    notices: list[tuple[int, str]] = []
    fallback = None if logging.getLogger(__name__).hasHandlers() else logging.lastResort

    class Recorder(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.name.split(".")[1:2] not in (["launch"], ["run"], ["store"], ["sweep"]):
                notices.append((record.levelno, record.getMessage()))
            if fallback and record.levelno >= fallback.level:
                fallback.handle(record)

    recorder = Recorder()
    for name in LOGGERS:
        logging.getLogger(name).addHandler(recorder)
    try:
        yield notices
    finally:
        for name in LOGGERS:
            logging.getLogger(name).removeHandler(recorder)
