"""Solving a MineLib file."""

import time
from pathlib import Path

from pithedge import Result, minelib, read_minelib, solve, write_solution
from pithedge.errors import InputError
from pithedge.io.minelib.reader import precedence_file
from pithedge_experiments.config.header import Header
from pithedge_experiments.launch.interrupts import STOP, Interrupted, caught
from pithedge_experiments.progress import Progress, silent
from pithedge_experiments.run.summary import describe_study, strict_json
from pithedge_experiments.store.folder import SUMMARY, run_folder

SOLUTION = "solution.sol"


def run_instance(
    path: Path,
    out: Path,
    precedence: Path | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Result:
    """Write solution.sol, history.csv and summary.json. Reading counts against the time limit."""
    if time_limit is not None and not 0 < time_limit < float("inf"):
        raise InputError(f"--time-limit is a number of seconds above 0, not {time_limit}")
    started = time.perf_counter()
    instance = read_minelib(path, precedence)
    inputs = [path.resolve(), precedence_file(path, precedence).resolve()]
    with caught(deferred=True), run_folder(out, inputs) as folder:
        summary = describe_study(Header(kind=instance.kind, name=instance.name, seed=seed), inputs)
        if time_limit is not None:
            time_limit = max(time_limit - (time.perf_counter() - started), 0.1 * time_limit)
        result = solve(
            minelib(instance), seed=seed, time_limit=time_limit, progress=progress, stop=STOP
        )
        with folder.writing(SOLUTION) as solution:
            write_solution(result.schedule, instance, solution)
        folder.write("history.csv", result.history)
        figures = ("objective", "bound", "gap", "seconds", "stopped_by")
        folder.write(SUMMARY, strict_json(summary | {key: getattr(result, key) for key in figures}))
    if result.stopped_by == "interrupted":
        raise Interrupted(
            f"interrupted; the best so far is in {out / SOLUTION}: {result.summary()}"
        )
    return result
