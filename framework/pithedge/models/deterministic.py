"""The conventional plan, which takes one set of grades for the truth."""

from typing import Literal

from pithedge.errors import InputError
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.models.npv import expected_npv
from pithedge.problem import Problem


def deterministic(mine: Mine, basis: Literal["estimate", "mean"] = "estimate") -> Problem:
    """Maximise NPV on the estimated grades, or on the mean of the realisations."""
    if basis == "estimate":
        return expected_npv(mine, Scenarios.equally_likely(mine.blocks.estimated_grades()))
    if basis == "mean":
        realised = Scenarios.equally_likely(mine.blocks.realised_grades(), mine.blocks.share)
        return expected_npv(mine, realised.mean())
    raise InputError(f"basis is 'estimate' or 'mean', not {basis!r}")
