"""The conventional plan, which takes one set of grades for the truth."""

from typing import Literal

from pithedge.errors import InputError
from pithedge.mine.mine import Mine
from pithedge.models.npv import expected_npv
from pithedge.problem import Problem


def deterministic(mine: Mine, basis: Literal["estimate", "mean"] = "estimate") -> Problem:
    """Maximise NPV on the estimated grades, or on the mean of the realisations."""
    if basis == "estimate":
        return expected_npv(mine, mine.blocks.estimated_grades())
    if basis == "mean":
        realised = mine.blocks.realised_grades()
        return expected_npv(mine, {g: s.mean(axis=0, keepdims=True) for g, s in realised.items()})
    raise InputError(f"basis is 'estimate' or 'mean', not {basis!r}")
