"""Open-pit mine scheduling under geological uncertainty.

Describe a `Mine`, turn it into a `Problem` with a model, `solve` that, and `evaluate` the schedule.
"""

from pithedge.errors import CheckError, InfeasibleError, InputError, PithedgeError
from pithedge.io.minelib.reader import read_minelib
from pithedge.io.minelib.solution import read_solution, write_solution
from pithedge.io.minelib.writer import write_minelib
from pithedge.mine.blocks import Blocks
from pithedge.mine.check import check
from pithedge.mine.economics import Destination, Product
from pithedge.mine.instance import Instance
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.mine.slopes import Slope
from pithedge.models.deterministic import deterministic
from pithedge.models.minelib import minelib
from pithedge.models.scenarios import scenarios
from pithedge.pits import Pit, capacitated_pit, nested_pits, pushbacks, ultimate_pit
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
    "Instance",
    "Limit",
    "Mine",
    "Pit",
    "PithedgeError",
    "Problem",
    "Product",
    "ProgressiveHedging",
    "Result",
    "Schedule",
    "Slope",
    "capacitated_pit",
    "check",
    "deterministic",
    "evaluate",
    "minelib",
    "nested_pits",
    "pushbacks",
    "read_minelib",
    "read_solution",
    "scenarios",
    "solve",
    "ultimate_pit",
    "write_minelib",
    "write_solution",
]
