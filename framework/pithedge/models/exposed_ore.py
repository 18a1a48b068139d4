"""The exposed ore reserve of Amaya, Ferland and Jélvez (2017), which turns OPBS into OPBS-EO."""

from dataclasses import replace

import numpy as np

from pithedge.mine.economics import Grades
from pithedge.mine.exposure import countable_metal
from pithedge.mine.mine import Mine
from pithedge.problem import Exposure, Problem, Rows


def with_exposed_ore(problem: Problem, mine: Mine, grades: Grades) -> Problem:
    """Their rows 4 to 6, on the expected metal."""
    rule = mine.exposed_ore
    if rule is None or not rule.least(mine.periods).any():
        return problem
    least = rule.least(mine.periods)[:, None]
    rows = Rows.of_rule("mine.exposed_ore.metal", np.where(least, least, -np.inf), least + np.inf)
    expected = problem.routing.probability[:, None] * countable_metal(mine, rule, grades)
    plant = mine.destination_names.index(mine.exposed_to)
    return replace(problem, exposure=Exposure(rows, expected, plant))
