"""The thesis's branch and bound on the mining constraints themselves (Posaner 1974, §2.3.3–2.4).

A block that is mined before it opens is "fractional": either it stays untouched, or one of its
openers is mined out. An opener may itself be mined out but cut off from the face, which eq. 51
overlooks. Then the choice is among the openers of that whole pocket.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from pithedge.errors import InputError
from pithedge.operations.beds.access import Access
from pithedge.operations.beds.beds import Beds
from pithedge.operations.beds.blend import Blend, blend, solved
from pithedge.operations.beds.method import Method, Solution
from pithedge.operations.beds.mip import period_by_period
from pithedge.operations.beds.penalties import penalties

_TINY = 1e-8
_GAP = 1e-7
_WORK = 1e6  # nodes × the rows of their LP

Fixing = tuple[int, int]  # a column, and 0 for untouched or 1 for mined out


@dataclass(frozen=True)
class BranchAndBound(Method):
    """Depth first, branching on the block with the worst penalty (eq. 68).

    A `priority` for each block is the order that the thesis's chapter 4 proposes. The search then
    branches where it can mine out the block of the highest priority, and tries that first.
    Penalties still prune, and break ties. The optimum is the same, and only the work differs.
    """

    priority: np.ndarray | None = field(default=None, compare=False)  # (block,)

    def _solve(self, beds: Beds, access: Access, periods: int, deadline: float) -> Solution:
        lp = blend(beds, access, range(periods))
        priority = np.zeros(len(beds.tonnes)) if self.priority is None else self.priority
        if np.shape(priority) != beds.tonnes.shape or not np.isfinite(priority).all():
            raise InputError(f"give a priority for each of the {len(beds.tonnes)} blocks")
        most_nodes = self.effort * _WORK / (lp.matrix.shape[0] + 20)
        by_column = np.asarray(priority)[np.nonzero(lp.column >= 0)[0]].tolist()
        found = _search(lp, access, by_column, most_nodes, deadline)
        if found.shares.shape[1] < periods:  # the work ran out before the first plan
            return found._replace(
                shares=period_by_period(beds, access, periods, self.effort, deadline).shares
            )
        return found


def _search(
    lp: Blend, access: Access, priority: list[float], most_nodes: float, deadline: float
) -> Solution:
    highs, count = lp.highs(), len(lp.cost)
    highs.setOptionValue("presolve", "off")  # each node starts from the last basis
    matrix = sparse.csc_array(sparse.hstack([lp.matrix, -sparse.eye_array(lp.matrix.shape[0])]))
    best, record, nodes = np.zeros((len(lp.column), 0)), np.inf, 0
    waiting: list[tuple[float, frozenset[Fixing]]] = [(-np.inf, frozenset())]
    lowest = min(priority, default=0.0)
    seen = set()  # branches overlap, so the same fixings can be reached in several orders
    while waiting and nodes < most_nodes and (not nodes or time.monotonic() < deadline):
        floor, fixings = waiting.pop()
        if floor >= record - _GAP or fixings in seen:
            continue
        seen.add(fixings)
        lower, upper = lp.lower.copy(), lp.upper.copy()
        for column, share in fixings:
            lower[column] = upper[column] = share
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), lower, upper)
        nodes += 1
        if not solved(highs) or (value := highs.getObjectiveValue()) >= record - _GAP:
            continue
        shares = lp.shares(highs)
        choices = [
            [(column, share) for column, share in choice if lower[column] < upper[column]]
            for choice in _choices(lp, access, shares)
        ]
        if not choices:
            best, record = shares, value
        elif all(choices):
            options = sorted({fixing for choice in choices for fixing in choice})
            rises = penalties(highs, matrix, lower, upper, *np.transpose(options))
            floors = dict(zip(options, value + rises, strict=True))
            # Leaving a block untouched is no one's priority.
            ranks = {fixing: priority[fixing[0]] if fixing[1] else lowest for fixing in options}
            choice = _arbitrated(choices, floors, ranks, record - _GAP)
            for fixing in sorted(choice, key=lambda f: (ranks[f], -floors[f], -f[1])):
                waiting.append((floors[fixing], fixings | {fixing}))
    return Solution(best, min([record, *(floor for floor, _ in waiting)]), nodes)


def _arbitrated(
    choices: list[list[Fixing]],
    floors: dict[Fixing, float],
    ranks: dict[Fixing, float],
    cutoff: float,
) -> list[Fixing]:
    """The hopeful branches of a block that has at most one ("flaggable"), or else of the first.

    That is the first by rank, and then by eq. 68.
    """
    hopeful = [[fixing for fixing in choice if floors[fixing] < cutoff] for choice in choices]
    fewest = min(hopeful, key=len)
    if len(fewest) <= 1:
        return fewest
    return max(hopeful, key=lambda fs: (max(ranks[f] for f in fs), max(floors[f] for f in fs)))


def _choices(lp: Blend, access: Access, shares: np.ndarray) -> Iterator[list[Fixing]]:
    """For each fractional block, the fixings of which any valid plan has at least one."""
    openers = access.openers.tolist()
    for period in range(shares.shape[1]):
        column, mined_out = lp.column[:, period].tolist(), shares[:, period] >= 1 - _TINY
        for block in np.flatnonzero((shares[:, period] > _TINY) & ~access.exposed).tolist():
            pocket, rim = [block], set()
            for inside in pocket:
                if access.exposed[inside]:
                    break
                for opener in openers[inside]:
                    if opener < 0 or column[opener] < 0 or opener in pocket:
                        continue
                    if mined_out[opener]:
                        pocket.append(opener)
                    else:
                        rim.add(opener)
            else:
                yield [(column[block], 0), *((column[opener], 1) for opener in sorted(rim))]
