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
    """`gap` is to the method's own bound."""
    rows = [
        (name, round(r.objective), round(100 * r.gap, 2), round(r.seconds, 1), r.stopped_by)
        if r
        else (name, None, None, None, "found no schedule")
        for name, r in race.results.items()
    ]
    return pd.DataFrame(rows, columns=["method", "NPV", "gap (%)", "seconds", "stopped by"])


def claims(race: Race) -> list[Claim]:
    found = {name: result for name, result in race.results.items() if result}
    listed = []
    for name in (name for name in _SLIDES if name in found):
        result, note = found[name], "another section and solver"
        listed += [
            Claim(f"NPV on the section, {name}", _SLIDES[name], result.objective, 0, None, False),
            Claim(
                f"Seconds on the section, {name}",
                _SLIDES_SECONDS[name],
                result.seconds,
                comparable=False,
                note=f"{note}; stopped by {result.stopped_by} at a gap of {result.gap:.2%}",
            ),
        ]
    if TWO_STAGE in found:
        theirs, ours = found[TWO_STAGE], found[ENGINE]
        reached = ours.history["seconds"][ours.history["value"] >= theirs.objective * (1 - 1e-9)]
        lead = 100 * (ours.objective / theirs.objective - 1)
        listed += [
            Claim("Lead of the engine's NPV over two-stage (%)", None, lead),
            Claim(
                "Times sooner that the engine reaches the final value of two-stage",
                None,
                theirs.seconds / reached.min() if len(reached) else 0.0,
                note=f"{reached.min():.1f} s against {theirs.seconds:.1f} s"
                if len(reached)
                else "it never does",
            ),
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
