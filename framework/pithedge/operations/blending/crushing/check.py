"""What a simulation's record of loads really gives. It shares no code with the simulator."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pithedge.errors import CheckError
from pithedge.operations.blending.crushing.yard import Yard

COLUMNS = ["period", "source", "destination", "grade", "build", "lowest", "highest"]


def check_loads(yard: Yard, loads: pd.DataFrame) -> pd.DataFrame:
    """A row for each build that was begun. Raises `CheckError` if the record is impossible."""
    crushed = loads[loads["destination"] == "crusher"]
    faults = [*_digger_faults(yard, loads), *_stockpile_faults(yard, loads)]
    if (crushed.groupby("period").size() > yard.crusher_rate).any():
        faults.append("the crusher runs above its rate")
    if (crushed.loc[crushed["source"].isin(yard.diggers), "grade"] < yard.cutoff).any():
        faults.append("waste is crushed")
    if not np.array_equal(crushed["build"], np.arange(len(crushed)) // yard.loads + 1):
        faults.append("the builds are not filled one after another")
    if faults:
        raise CheckError(faults)
    builds = (
        crushed.assign(direct=crushed["source"].isin(yard.diggers))
        .astype({"build": int, "grade": float})
        .groupby("build", as_index=False)
        .agg(
            grade=("grade", "mean"),
            loads=("grade", "size"),
            direct=("direct", "sum"),
            first=("period", "min"),
            last=("period", "max"),
        )
    )
    builds.insert(1, "target", np.array(yard.targets[: len(builds)], float))
    on_grade = abs(builds["grade"] - builds["target"]) <= yard.tolerance + 1e-8
    return builds.assign(on_target=on_grade & (builds["loads"] == yard.loads))


def _digger_faults(yard: Yard, loads: pd.DataFrame) -> Iterator[str]:
    for name, digger in yard.diggers.items():
        moved = loads[loads["source"] == name]
        periods = np.arange(len(digger.grades)) // digger.rate + 1
        due = periods <= (loads["period"].max() if len(loads) else 0)
        dug = sorted(zip(periods[due].tolist(), digger.grades[due].tolist(), strict=True))
        if sorted(zip(moved["period"], moved["grade"], strict=True)) != dug:
            yield f"the loads of {name} are not those that it dug"


def _stockpile_faults(yard: Yard, loads: pd.DataFrame) -> Iterator[str]:
    for nominal, held in yard.stockpiles.items():
        name, grade = f"stockpile {nominal:g}", nominal
        moves = loads[(loads["source"] == name) | (loads["destination"] == name)]
        for source, load in zip(moves["source"], moves["grade"], strict=True):
            if source != name:
                grade = (grade * max(held, 0) + load) / (max(held, 0) + 1)
            held += -1 if source == name else 1
            if (held < 0 and yard.finite) or held > yard.capacity:
                yield f"{name} holds {held} loads"
                break
            if source == name and not np.isclose(load, grade, rtol=1e-9):
                yield f"{name} gives a grade of {load:g} while it holds {grade:g}"
                break
