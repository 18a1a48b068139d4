"""Scenario plans at mine size, and on one rank against two, run as a user runs them."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from pithedge import ultimate_pit
from pithedge.errors import PithedgeError
from pithedge_experiments.bench.trial import Figures, apart
from pithedge_experiments.launch.children import PITHEDGE
from pithedge_experiments.launch.cores import thread_limits
from pithedge_experiments.study import load_study

_STUDY = Path(__file__).with_name("porphyry.yaml")
_COARSE = "deposit.block_size=[24, 24, 18]", "deposit.synthetic.shape=[60, 60, 20]"


def at_mine_size() -> pd.DataFrame:
    """`direct` on all the cores, and `ph` on two ranks that share them."""
    with TemporaryDirectory() as folder:
        rows = [apart(_run, Path(folder), *case) for case in (("direct", 1), ("ph", 2))]
    return pd.DataFrame(rows).drop(columns=["schedule", "cpu_seconds"])


def on_ranks() -> pd.DataFrame:
    """Each rank has one thread. The same deposit is cut into larger blocks."""
    rows = []
    for ranks in (1, 2):
        with TemporaryDirectory() as folder:
            rows.append(apart(_run, Path(folder), "ph", ranks, 1, _COARSE))
    table = pd.DataFrame(rows).drop(columns="cpu_seconds")
    table["speed_up"] = (table["hedging_seconds"][0] / table["hedging_seconds"]).round(2)
    schedules = table.pop("schedule")
    return table.assign(same_schedule=schedules == schedules[0])


def _run(
    folder: Path, method: str, ranks: int, threads: int = 0, overrides: tuple[str, ...] = ()
) -> Figures:
    overrides = *overrides, f"plans.hedged.method={method}"
    command = [*PITHEDGE, "run", str(_STUDY), "--out", str(folder), "--ranks", str(ranks)]
    ran = subprocess.run(
        [*command, *(f"--set={override}" for override in overrides)],
        env=os.environ | (thread_limits(threads) if threads else {}),
        capture_output=True,
        text=True,
    )
    if ran.returncode:
        raise PithedgeError(f"the run failed: {ran.stderr.strip()}")
    plan = json.loads((folder / "summary.json").read_text())["plans"]["hedged"]
    return {
        "method": method,
        "ranks": ranks,
        "pit_blocks": _pit_blocks(folder),
        "value": round(plan["objective"]),
        "gap": f"{plan['gap']:.3%}",
        "seconds": round(plan["seconds"], 1),
        "schedule": (folder / "plans/hedged/schedule.csv").read_text(),
        **_iterations(pd.read_csv(folder / "plans/hedged/history.csv")),
    }


def _pit_blocks(folder: Path) -> int:
    return int(ultimate_pit(load_study(folder / "config.yaml").mine()).blocks.sum())


def _iterations(history: pd.DataFrame) -> Figures:
    """Compute and traffic are the means of an iteration."""
    if "hedging_seconds" not in history:
        return {}
    rows = history.dropna(subset="hedging_seconds")
    return {
        "iterations": len(rows),
        "hedging_seconds": round(rows["hedging_seconds"].sum(), 1),
        "compute_seconds": round(rows["compute_seconds"].mean(), 1),
        "traffic_mb": round(rows["traffic_mb"].mean(), 1),
        "hedging_mb": round(rows["memory_mb"].max()),
    }
