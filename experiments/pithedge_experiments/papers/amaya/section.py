"""The slides' methods against the engine, on one section of Marvin."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge import (
    Blocks,
    Direct,
    Exact,
    ExposedOre,
    Greedy,
    InfeasibleError,
    Limit,
    Method,
    Mine,
    PeriodByPeriod,
    PithedgeError,
    Result,
    TwoStage,
    deterministic,
    solve,
    ultimate_pit,
)
from pithedge_experiments.papers.claims import Claim
from pithedge_experiments.progress import Progress, prefixed

MONOLITHIC, START, TWO_STAGE, ENGINE = "monolithic", "period by period", "two-stage", "engine"
_SLIDES = {MONOLITHIC: 133_982_359, START: 131_366_038, TWO_STAGE: 133_865_904}
_SLIDES_SECONDS = {MONOLITHIC: 166, START: 4, TWO_STAGE: 150}
_NEAR = 0.01
_REACHED = f"seconds to within {_NEAR:.0%} of the best NPV"
_UNLIKE = "the section, its limits, the prices and the solver"


class Race(NamedTuple):
    """A method that found no schedule has no result."""

    description: str
    results: dict[str, Result | None]


def race(marvin: Mine, seconds: float, progress: Progress) -> Race:
    """Each MIP of the whole problem stops at the slides' gap of 1%, or after so many `seconds`."""
    row, mine = _richest_section(marvin)
    methods: dict[str, Method] = {
        MONOLITHIC: Exact(gap=0.01),
        START: PeriodByPeriod(),
        TWO_STAGE: TwoStage(),
        "greedy, by block": Greedy("block"),
        "greedy, by cone": Greedy("cone"),
        ENGINE: Direct(),
    }
    results: dict[str, Result | None] = {}
    for name, method in methods.items():
        limit = seconds if name in (MONOLITHIC, TWO_STAGE) else None
        try:
            results[name] = solve(
                deterministic(mine), method, time_limit=limit, progress=prefixed(progress, name)
            )
        except PithedgeError as error:
            if name == ENGINE or type(error) not in (PithedgeError, InfeasibleError):
                raise
            results[name] = None
    return Race(
        f"The slides do not say which section or limits they use. This is row {row} along x, whose "
        f"pit is the richest: {len(mine.blocks)} blocks over 7 periods, with every limit scaled by "
        f"its share of the whole pit's tonnes. HiGHS solves each MIP to 1%, or for {seconds:g} s.",
        results,
    )


def table(race: Race) -> pd.DataFrame:
    """`gap` is to the method's own bound. The last column is blank if it never came that near."""
    near = (1 - _NEAR) * max(result.objective for result in race.results.values() if result)
    rows = [
        (name, round(r.objective), round(100 * r.gap, 2), r.seconds, r.stopped_by, _when(r, near))
        if r
        else (name, None, None, None, "found no schedule", None)
        for name, r in race.results.items()
    ]
    columns = ["method", "NPV", "gap (%)", "seconds", "stopped by", _REACHED]
    return pd.DataFrame(rows, columns=columns).round({"seconds": 1, _REACHED: 1})


def _when(result: Result, value: float) -> float:
    if result.objective < value:
        return np.nan
    return np.min(
        result.history["seconds"][result.history["value"] >= value].to_numpy(),
        initial=result.seconds,
    )


def claims(methods: pd.DataFrame) -> list[Claim]:
    """From `table`. A method that its time limit stopped has no time of its own."""
    found, listed = methods.dropna(subset="NPV").set_index("method"), []
    for name in found.index.intersection([*_SLIDES, ENGINE]):
        row = found.loc[name]
        ended = f"Stopped by {row['stopped by']} at a gap of {row['gap (%)']:g}%."
        listed += [
            Claim(f"NPV on the section, {name}", _SLIDES.get(name), row["NPV"], unlike=_UNLIKE),
            Claim(
                f"Seconds to finish on the section, {name}",
                _SLIDES_SECONDS.get(name),
                np.nan if row["stopped by"] == "time_limit" else row["seconds"],
                unlike=_UNLIKE,
                note=ended,
            ),
            Claim(f"{_REACHED.capitalize()} on the section, {name}", None, row[_REACHED]),
        ]
    return listed


def _richest_section(marvin: Mine) -> tuple[int, Mine]:
    rows, whole = marvin.blocks.cells[:, 1], ultimate_pit(marvin)
    sections = {
        row: replace(marvin, blocks=_among(marvin.blocks, rows == row))
        for row in np.unique(rows[whole.blocks]).tolist()
    }
    pits = {row: ultimate_pit(section) for row, section in sections.items()}
    row = max(pits, key=lambda row: pits[row].value)
    mine, share, rule = sections[row], pits[row].tonnes / whole.tonnes, marvin.exposed_ore
    assert rule is not None

    def scaled(limit: Limit) -> Limit:
        return Limit(max=share * float(limit.upper(1)[0]))

    assert isinstance(rule, ExposedOre)
    return row, replace(
        mine,
        tonnes=scaled(mine.tonnes),
        destinations={n: replace(to, tonnes=scaled(to.tonnes)) for n, to in mine.plants.items()},
        exposed_ore=replace(rule, metal=share * float(rule.least(2)[0])),
    )


def _among(blocks: Blocks, kept: np.ndarray) -> Blocks:
    estimate = {grade: values[kept] for grade, values in blocks.estimate.items()}
    return Blocks(blocks.centroids[kept], blocks.size, blocks.tonnes[kept], estimate, blocks.units)
