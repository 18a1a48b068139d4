"""The one problem type: what every model writes and every solver reads."""

from pithedge.problem.chances import Chances
from pithedge.problem.feeds import Feeds, Held
from pithedge.problem.phasing import Phasing
from pithedge.problem.problem import Problem
from pithedge.problem.risk import Aversion, CVaR, Risk, RiskMeasure
from pithedge.problem.routing import NO_STOCKS, Routing, Stocks
from pithedge.problem.rows import Links, Rows
from pithedge.problem.shapes import Exposure, Lag, Widths

__all__ = [
    "NO_STOCKS",
    "Aversion",
    "CVaR",
    "Chances",
    "Exposure",
    "Feeds",
    "Held",
    "Lag",
    "Links",
    "Phasing",
    "Problem",
    "Risk",
    "RiskMeasure",
    "Routing",
    "Rows",
    "Stocks",
    "Widths",
]
