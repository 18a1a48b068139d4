"""The ore that a schedule leaves exposed."""

import numpy as np

from pithedge.mine.economics import MASS_FRACTION, Grades
from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.rules import ExposedOre
from pithedge.mine.schedule import Schedule

WHOLE = 1 - 1e-6


def countable_metal(mine: Mine, rule: ExposedOre, grades: Grades) -> np.ndarray:
    """(scenario, block) the tonnes of metal for which each block would count if it were exposed."""
    grade = grades[rule.grade] + sum(
        factor * grades[other] for other, factor in _equivalents(mine, rule).items()
    )
    counts = (grade >= rule.cutoff) & (grade > 0)
    if mine.routing == "cutoff":
        counts &= mine.delivered_to(grades) == mine.destination_names.index(mine.exposed_to)
    counts &= mine.destinations[mine.exposed_to].accepts(grades)
    return counts * grade * mine.blocks.tonnes * MASS_FRACTION[mine.blocks.units[rule.grade]]


def uncovered(period: np.ndarray, precedence: Precedence) -> np.ndarray:
    """(block,) a mask of those mined after period 1, and after all of their predecessors."""
    block, predecessor = precedence.arcs()
    covered = np.bincount(block[period[predecessor] == period[block]], minlength=len(period))
    return (period > 1) & (covered == 0)


def exposed_metal(schedule: Schedule, mine: Mine, rule: ExposedOre, grades: Grades) -> np.ndarray:
    """(scenario, block) what each counts for at the end of the period before its own.

    Without a routing, a block is taken to go to the plant.
    """
    metal = countable_metal(mine, rule, grades) * uncovered(schedule.period, mine.precedence)
    if schedule.shares is None:
        return metal
    return metal * (schedule.shares[:, :, mine.destination_names.index(mine.exposed_to)] >= WHOLE)


def _equivalents(mine: Mine, rule: ExposedOre) -> dict[str, float]:
    """What one unit of each other grade is worth, in units of the rule's own."""
    if rule.equivalent is not True:
        factors = dict(rule.equivalent or {})
    else:
        plant = mine.destinations[mine.exposed_to]
        recoveries = mine.usual_recoveries(plant)
        worth = {g: r.mean() * recoveries[g] for g, r in mine.revenues(plant).items()}
        factors = {grade: own / worth[rule.grade] for grade, own in worth.items()}
    factors.pop(rule.grade, None)
    return factors
