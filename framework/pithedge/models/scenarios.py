"""The two-stage plan: one extraction sequence, routed afresh in each realisation."""

from pithedge.mine.mine import Mine
from pithedge.models.npv import expected_npv
from pithedge.problem import Problem


def scenarios(mine: Mine) -> Problem:
    """Maximise the mean NPV over the realisations. A hard limit must hold in every one."""
    return expected_npv(mine, mine.blocks.realised_grades())
