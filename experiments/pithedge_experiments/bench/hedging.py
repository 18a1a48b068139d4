"""Scenario plans at mine size, run as a user runs them."""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import xarray as xr

from pithedge import ultimate_pit
from pithedge.errors import PithedgeError
from pithedge_experiments.bench.trial import Figures, apart
from pithedge_experiments.config.load import load_config
from pithedge_experiments.launch.children import PITHEDGE
from pithedge_experiments.launch.cores import thread_limits
from pithedge_experiments.mining import configured_mine

_STUDY = Path(__file__).with_name("porphyry.yaml")


def at_mine_size() -> pd.DataFrame:
    """`direct` on all the cores, and `ph` on one and two ranks of one thread each."""
    cases = ("direct", 1, 0), ("ph", 1, 1), ("ph", 2, 1)
    table = pd.DataFrame([apart(_measure, *case) for case in cases]).drop(columns="cpu_seconds")
    hedged, schedules = table["method"] == "ph", table.pop("schedule")
    return table.assign(
        speed_up=(table["hedging_seconds"][1] / table["hedging_seconds"]).round(2),
        same_schedule=(schedules == schedules[1]).where(hedged),
    )


def _measure(method: str, ranks: int, threads: int) -> Figures:
    with TemporaryDirectory() as folder:
        _run(Path(folder), method, ranks, threads)
        return {"method": method, "ranks": ranks, **_figures(Path(folder))}


def _run(folder: Path, method: str, ranks: int, threads: int) -> None:
    command = [*PITHEDGE, "run", str(_STUDY), "--out", str(folder), "--ranks", str(ranks)]
    ran = subprocess.run(
        [*command, f"--set=plans.hedged.method={method}"],
        env=os.environ | (thread_limits(threads) if threads else {}),
        capture_output=True,
        text=True,
    )
    if ran.returncode:
        raise PithedgeError(f"the run failed: {ran.stderr.strip()}")


def _figures(folder: Path) -> Figures:
    plan = json.loads((folder / "summary.json").read_text())["plans"]["hedged"]
    return {
        "pit_blocks": _pit_blocks(folder),
        "value": round(plan["objective"]),
        "gap": f"{plan['gap']:.3%}",
        "seconds": round(plan["seconds"], 1),
        "schedule": (folder / "plans/hedged/schedule.csv").read_text(),
        **_iterations(pd.read_csv(folder / "plans/hedged/history.csv")),
    }


def _pit_blocks(folder: Path) -> int:
    orebody = xr.load_dataset(folder / "blocks.nc", engine="h5netcdf")
    mine = configured_mine(load_config(folder / "config.yaml"), None, orebody)
    return int(ultimate_pit(mine).blocks.sum())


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
