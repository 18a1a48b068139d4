"""The one problem type: what every model writes and every solver reads."""

from pithedge.problem.aversion import Aversion
from pithedge.problem.chances import Chances
from pithedge.problem.problem import Links, Problem, Routing, Rows

__all__ = ["Aversion", "Chances", "Links", "Problem", "Routing", "Rows"]
