"""Machine moves that keep a mill in its grade window (Posaner 1974, §2.2).

Describe a `Site`, and call `Heuristic().plan(site)` or `Search().plan(site)`.
"""

from pithedge.operations.moves.heuristic import Heuristic
from pithedge.operations.moves.plan import MovePlan
from pithedge.operations.moves.search import Search
from pithedge.operations.moves.site import Machine, Mill, Profits, Site, Stockpile
from pithedge.operations.stopped import StoppedError

__all__ = [
    "Heuristic",
    "Machine",
    "Mill",
    "MovePlan",
    "Profits",
    "Search",
    "Site",
    "Stockpile",
    "StoppedError",
]
