"""Blending beds from advancing faces (Posaner 1974, §2.3–2.4).

Describe the `Beds`, and call `plan` on `MixedInteger()`, `BranchAndBound()` or `PeriodByPeriod()`.
"""

from pithedge.operations.beds.beds import Beds, Constituent, Face, Stacked
from pithedge.operations.beds.branching import BranchAndBound
from pithedge.operations.beds.mip import MixedInteger, PeriodByPeriod
from pithedge.operations.beds.plan import BedPlan
from pithedge.operations.stopped import StoppedError

__all__ = [
    "BedPlan",
    "Beds",
    "BranchAndBound",
    "Constituent",
    "Face",
    "MixedInteger",
    "PeriodByPeriod",
    "Stacked",
    "StoppedError",
]
