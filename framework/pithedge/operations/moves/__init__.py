"""Machine moves that keep a mill in its grade window (Posaner 1974, §2.2).

Describe a `Site`, and call `Heuristic().plan(site)` or `LookAhead().plan(site)`.
"""

from pithedge.operations.moves.heuristic import Heuristic
from pithedge.operations.moves.plan import MovePlan
from pithedge.operations.moves.search import LookAhead
from pithedge.operations.moves.site import Machine, Mill, Site, Stockpile
from pithedge.operations.stopped import StoppedError

__all__ = [
    "Heuristic",
    "LookAhead",
    "Machine",
    "Mill",
    "MovePlan",
    "Site",
    "Stockpile",
    "StoppedError",
]
