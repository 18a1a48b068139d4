"""Open-pit mine scheduling under geological uncertainty.

Describe a `Mine`, turn it into a `Problem` with a model, `solve` that, and `evaluate` the schedule.
"""

from pithedge.errors import CheckError, InfeasibleError, InputError, PithedgeError
from pithedge.mine.blocks import Blocks
from pithedge.mine.check import check
from pithedge.mine.economics import Destination, Product
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.mine.slopes import Slope
from pithedge.models.deterministic import deterministic
from pithedge.models.scenarios import scenarios
from pithedge.problem import Problem
from pithedge.risk.evaluation import Evaluation, evaluate
from pithedge.solvers.direct import Direct
from pithedge.solvers.exact import Exact
from pithedge.solvers.hedging.method import ProgressiveHedging
from pithedge.solvers.solve import Result, solve

__all__ = [
    "Blocks",
    "CheckError",
    "Destination",
    "Direct",
    "Evaluation",
    "Exact",
    "InfeasibleError",
    "InputError",
    "Limit",
    "Mine",
    "PithedgeError",
    "Problem",
    "Product",
    "ProgressiveHedging",
    "Result",
    "Schedule",
    "Slope",
    "check",
    "deterministic",
    "evaluate",
    "scenarios",
    "solve",
]
