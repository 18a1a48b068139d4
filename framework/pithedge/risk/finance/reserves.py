"""Resources and reserves on the estimate: tonnes, grades and metal, by class and by phase.

A resource here is rock in place that reaches a plant's cut-off or, where there is none, that pays
for its processing. A reserve is what the plan processes of the measured and indicated rock, after
dilution and ore loss.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.mine.blocks import CLASSES, Blocks
from pithedge.mine.economics import MASS_FRACTION, TONNES_PER, Grades
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.risk.finance.production import products
from pithedge.risk.operating import routed_on_estimate, with_closing

CAUTION = (
    "These figures are not a statement under JORC, NI 43-101 or S-K 1300 until a qualified person "
    "has reviewed the classes and the modifying factors, and has signed them."
)
ALL, UNCLASSIFIED = "all", "unclassified"
IN_ALL, IN_PIT = "resource in all", "resource in the pit"
RESERVE, NO_RESERVE = "reserve", "processed, but no reserve"
_CONVERTED = {"measured": "proven", "indicated": "probable"}


def reserves(schedule: Schedule, mine: Mine, ground: Blocks | None = None) -> pd.DataFrame:
    """A row for each `statement`, `class` and `phase`, with totals under the label "all".

    Resources include reserves. Give the `ground` as it is if the mine's blocks have been changed,
    as when it takes inferred rock for waste.
    """
    mine = mine.changed(blocks=replace(mine.blocks, realisations={}, actual={}, shared=None))
    blocks, ground = mine.blocks, ground or mine.blocks
    grades = ground.estimate
    whole = mine.changed(blocks=replace(blocks, estimate=grades, columns=ground.columns))
    count, sold = len(blocks), products(mine)
    classes = (
        np.full(count, UNCLASSIFIED) if blocks.resource_class is None else blocks.resource_class
    )
    phase = np.zeros(count, dtype=int) if schedule.phase is None else schedule.phase
    resource = blocks.tonnes * mine.standing * _is_ore(whole)
    fed, counts = mine.feed_tonnes * _processed(schedule, mine), np.isin(classes, list(_CONVERTED))
    as_fed = {grade: mine.diluted(values) for grade, values in blocks.estimate.items()}
    statements = {
        IN_ALL: _totals(resource, grades, classes, None),
        IN_PIT: _totals(resource * (schedule.period > 0), grades, classes, phase),
        RESERVE: _totals(fed * counts, as_fed, classes, phase).replace({"class": _CONVERTED}),
        NO_RESERVE: _totals(fed * ~counts, as_fed, classes, phase),
    }
    table = pd.concat(statements, names=["statement"]).reset_index(0).reset_index(drop=True)
    return _with_grades(table, blocks, sold)


def _is_ore(mine: Mine) -> np.ndarray:
    grades = mine.blocks.estimated_grades()
    ore = np.zeros(len(mine.blocks), dtype=bool)
    for plant in (plant for plant in mine.plants.values() if plant.sells):
        ore |= (plant.accepts(grades) if plant.cutoff else mine.margin(plant, grades) > 0)[0]
    return ore


def _processed(schedule: Schedule, mine: Mine) -> np.ndarray:
    """(block,) the share that reaches a plant. What stays on a stockpile is left out pro rata."""
    routed, share = (
        routed_on_estimate(with_closing(schedule, mine), mine),
        np.zeros(len(mine.blocks)),
    )
    reclaimed = dict(zip(mine.stockpiles, routed.reclaimed.sum(axis=0), strict=True))
    for sent, (name, to) in zip(routed.shares.T, mine.destinations.items(), strict=False):
        if to.stockpile and (stocked := sent @ mine.feed_tonnes):
            share += sent * reclaimed[name] / (stocked + to.stockpile.opening)
        share += sent * to.sells
    return share


def _totals(
    tonnes: np.ndarray, grades: Grades, classes: np.ndarray, phase: np.ndarray | None
) -> pd.DataFrame:
    """Tonnes, and tonnes × each grade under that grade's place in the list."""
    chosen = np.flatnonzero(tonnes > 1e-9 * tonnes.max())
    sums = np.column_stack(
        [tonnes[chosen] * own for own in (1, *(g[chosen] for g in grades.values()))]
    )
    numbers = np.zeros(len(chosen), dtype=int) if phase is None else phase[chosen]
    rows = []
    for label in (*CLASSES, UNCLASSIFIED, ALL):
        of_class = (classes[chosen] == label) | (label == ALL)
        for number in (*np.setdiff1d(numbers, [0]).tolist(), ALL):
            own = of_class if number == ALL else of_class & (numbers == number)
            if own.any():
                rows.append((label, number, *sums[own].sum(axis=0)))
    return pd.DataFrame(rows, columns=["class", "phase", "tonnes", *range(len(grades))])


def _with_grades(table: pd.DataFrame, blocks: Blocks, sold: dict[str, str]) -> pd.DataFrame:
    table = table.astype(dict.fromkeys(["tonnes", *range(len(blocks.estimate))], float))
    metal = {grade: table.pop(place) for place, grade in enumerate(blocks.estimate)}
    for grade, own in metal.items():
        table[f"{grade} ({blocks.units.get(grade, 'no unit')})"] = own / table["tonnes"]
    for grade, per in sold.items():
        scale = MASS_FRACTION[blocks.units[grade]] / TONNES_PER[per]
        table[f"{grade} metal ({per})"] = metal[grade] * scale
    return table
