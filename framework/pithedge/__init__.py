"""Open-pit mine scheduling under geological uncertainty.

Describe a `Mine`, turn it into a `Problem` with a model, `solve` that, and `evaluate` the schedule.
"""

import pithedge_kernels  # noqa: F401 - before any kernel is defined
from pithedge.checking.check import check
from pithedge.checking.instance import Instance
from pithedge.errors import CheckError, InfeasibleError, InputError, PithedgeError
from pithedge.io.minelib.reader import read_minelib
from pithedge.io.minelib.solution import read_solution, write_solution
from pithedge.io.minelib.writer import write_minelib
from pithedge.mine.blocks import Blocks
from pithedge.mine.economics import Destination, Product, Stockpile
from pithedge.mine.grade_control import with_grade_control
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine, Rule
from pithedge.mine.schedule import Schedule
from pithedge.mine.slopes import Slope
from pithedge.mine.terms import Cash, FeedCash, FeedLimit, MiningLimit, Order
from pithedge.models.deterministic import deterministic
from pithedge.models.extra_limit import with_limit
from pithedge.models.minelib import minelib
from pithedge.models.model import Model
from pithedge.models.risk_discounted import Ideal, risk_discounted
from pithedge.models.scenarios import scenarios
from pithedge.pits import Pit, capacitated_pit, nested_pits, pushbacks, ultimate_pit
from pithedge.problem import CVaR, Problem, RiskMeasure
from pithedge.ranks import Ranks
from pithedge.risk.chance_constraints import chance_constrained
from pithedge.risk.evaluation import Evaluation, evaluate
from pithedge.risk.finance.cash_flow import CashFlow, Finance, cash_flow
from pithedge.risk.frontiers import certainty_frontier, cvar_frontier, ideal_point
from pithedge.risk.measures import (
    optimality_gap,
    value_of_perfect_information,
    value_of_stochastic_solution,
)
from pithedge.risk.stockpiles.grades import with_stockpile_grades
from pithedge.rules.exposed_ore import ExposedOre
from pithedge.rules.phases import Phases
from pithedge.rules.remaining import State
from pithedge.rules.width import Width
from pithedge.solvers.amaya import Greedy, PeriodByPeriod, TwoStage
from pithedge.solvers.methods.direct import Direct
from pithedge.solvers.methods.exact import Exact
from pithedge.solvers.methods.method import Method, Tools
from pithedge.solvers.methods.ph import ProgressiveHedging
from pithedge.solvers.solve import Result, solve
from pithedge.verification import verify_extension

__all__ = [
    "Blocks",
    "CVaR",
    "Cash",
    "CashFlow",
    "CheckError",
    "Destination",
    "Direct",
    "Evaluation",
    "Exact",
    "ExposedOre",
    "FeedCash",
    "FeedLimit",
    "Finance",
    "Greedy",
    "Ideal",
    "InfeasibleError",
    "InputError",
    "Instance",
    "Limit",
    "Method",
    "Mine",
    "MiningLimit",
    "Model",
    "Order",
    "PeriodByPeriod",
    "Phases",
    "Pit",
    "PithedgeError",
    "Problem",
    "Product",
    "ProgressiveHedging",
    "Ranks",
    "Result",
    "RiskMeasure",
    "Rule",
    "Schedule",
    "Slope",
    "State",
    "Stockpile",
    "Tools",
    "TwoStage",
    "Width",
    "capacitated_pit",
    "cash_flow",
    "certainty_frontier",
    "chance_constrained",
    "check",
    "cvar_frontier",
    "deterministic",
    "evaluate",
    "ideal_point",
    "minelib",
    "nested_pits",
    "optimality_gap",
    "pushbacks",
    "read_minelib",
    "read_solution",
    "risk_discounted",
    "scenarios",
    "solve",
    "ultimate_pit",
    "value_of_perfect_information",
    "value_of_stochastic_solution",
    "verify_extension",
    "with_grade_control",
    "with_limit",
    "with_stockpile_grades",
    "write_minelib",
    "write_solution",
]
