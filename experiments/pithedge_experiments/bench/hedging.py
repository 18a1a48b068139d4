"""Scenario plans at mine size and on several ranks, run as a user runs them."""

import logging
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import xarray as xr

from pithedge import ultimate_pit
from pithedge.workers import thread_count
from pithedge_experiments.bench.metered import metered_run
from pithedge_experiments.bench.trial import Figures, data_file
from pithedge_experiments.config.load import load_config
from pithedge_experiments.mining import configured_mine

log = logging.getLogger(__name__)

_HERE = Path(__file__).parent
_GROWTH = (20, 1), (20, 4), (400, 1), (400, 4), (200, 1), (200, 2), (200, 8)  # scenarios, ranks


def at_mine_size() -> pd.DataFrame:
    """`direct` on two threads, and `ph` on two ranks and on one, of one thread each."""
    cases = ("direct", 1, 2), ("ph", 2, 1), ("ph", 1, 1)
    rows = [_measure("porphyry.yaml", [f"plans.hedged.method={m}"], r, t) for m, r, t in cases]
    table = pd.DataFrame({"method": [case[0] for case in cases]}).join(pd.DataFrame(rows))
    schedules = table.pop("schedule")
    return table.assign(same_schedule=(schedules == schedules[1]).where(table["method"] == "ph"))


def growth() -> pd.DataFrame:
    """`ph` on Marvin, as the scenarios and the ranks grow. Each rank has one thread."""
    data_file("minelib", "marvin")
    rows = [
        {
            "scenarios": count,
            **_measure("marvin.yaml", [f"realisations.plan={count}"], ranks, 1, True),
        }
        for count, ranks in _GROWTH
    ]
    table = pd.DataFrame(rows)
    first = table.groupby("scenarios")["schedule"].transform("first")
    return table.assign(same_schedule=table.pop("schedule") == first)


def a_million_blocks() -> pd.DataFrame:
    figures = _measure("million.yaml", [], 1, thread_count())
    return pd.DataFrame([figures]).drop(columns="schedule")


def _measure(
    config: str, changes: list[str], ranks: int, threads: int, sockets: bool = False
) -> Figures:
    log.info(f"{config} {' '.join(changes)} on {ranks} × {threads} threads")
    with TemporaryDirectory() as folder:
        run = metered_run(_HERE / config, Path(folder), changes, ranks, threads, sockets)
        pit_blocks = _pit_blocks(Path(folder))
    return {
        "ranks": ranks,
        "threads": threads,
        "pit_blocks": pit_blocks,
        "value": round(run.plan["objective"]),
        "gap": f"{run.plan['gap']:.3%}",
        "plan_seconds": round(run.plan["seconds"]),
        "run_seconds": round(run.seconds),
        "leader_cpu": round(run.cpu_seconds[0]),
        "other_cpu": round(max(run.cpu_seconds[1:])) if ranks > 1 else None,
        "leader_mb": round(run.megabytes[0]),
        "other_mb": round(max(run.megabytes[1:])) if ranks > 1 else None,
        **({"traffic_mb": run.traffic_mb} if sockets else {}),
        "schedule": run.schedule,
    }


def _pit_blocks(folder: Path) -> int:
    with xr.open_dataset(folder / "blocks.nc", engine="h5netcdf") as orebody:
        estimated = orebody.drop_dims("realisation").load()
    mine = configured_mine(load_config(folder / "config.yaml"), None, estimated)
    return int(ultimate_pit(mine).blocks.sum())
