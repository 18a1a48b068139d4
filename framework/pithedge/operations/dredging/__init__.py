"""The path of a dredge through a sand deposit (Posaner 1974, chapter 3).

Call `plan(deposit, dredge)` on `Search()`, `TwoStage(subarea)` or `Enumeration()`.
"""

from pithedge.operations.dredging.deposit import Deposit, Dozing, Dredge
from pithedge.operations.dredging.enumeration import Enumeration
from pithedge.operations.dredging.path import DredgePath
from pithedge.operations.dredging.search import Search
from pithedge.operations.dredging.stages import TwoStage
from pithedge.operations.stopped import StoppedError

__all__ = [
    "Deposit",
    "Dozing",
    "Dredge",
    "DredgePath",
    "Enumeration",
    "Search",
    "StoppedError",
    "TwoStage",
]
