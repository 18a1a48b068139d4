"""How long work tells its caller how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]  # stage, done, total
LOGGERS = ("pithedge", "pithedge_geostat", "pithedge_experiments")  # which give the notices


def silent(stage: str, done: int, total: int) -> None:
    """Show nothing."""


def prefixed(progress: Progress, name: str) -> Progress:
    return lambda stage, done, total: progress(f"{name}: {stage}", done, total)
