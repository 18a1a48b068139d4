"""The one problem type: what every model writes and every solver reads."""

from pithedge.problem.aversion import Aversion
from pithedge.problem.chances import Chances
from pithedge.problem.problem import Problem
from pithedge.problem.routing import NO_STOCKS, Routing, Stocks
from pithedge.problem.rows import Links, Rows
from pithedge.problem.shapes import Exposure, Widths

__all__ = [
    "NO_STOCKS",
    "Aversion",
    "Chances",
    "Exposure",
    "Links",
    "Problem",
    "Routing",
    "Rows",
    "Stocks",
    "Widths",
]
