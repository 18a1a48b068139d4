"""A policy that picks the next block, and plans anew from every grade that is revealed.

Four things decide, all from the beliefs as they now stand:

1. The feasibility cone. Could the richest, and the poorest, of the remaining blocks still bring
   the build on grade? Blocks that would make that much less likely are ruled out.
2. Steering. The build's true grade so far should come back to its aim, the more so near the end.
3. Doubt. Of the surest blocks that would finish the build, the least sure goes first.
4. The finish. A few blocks that are both sure and near the aim are kept for the very end.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pithedge.operations.blending.uncertain.digging import Digging, best

_CHOICE = 1.5  # the sure blocks held back, as a multiple of the tonnes still wanted
_SPARE = 3  # and so many blocks more
_FINISHERS = 4  # blocks
_NEAR = (1.005, 1e-6)  # a risk is as good as the least, within this factor and margin


class _Rescue(NamedTuple):
    """The rest of a build, if it were made to push one grade as far as it will go one way."""

    metal: np.ndarray  # (trial, block) that is expected of it, when that block is its first
    deviation: np.ndarray  # (trial, block)


def adaptive(digging: Digging) -> np.ndarray:
    """(trial,) the next block."""
    face, takes, uncovered = digging.face, digging.takes, digging.uncovered
    risk = np.where(uncovered, cone_risk(digging), np.inf)
    safe = uncovered & (risk <= _NEAR[0] * risk.min(axis=1, keepdims=True) + _NEAR[1])
    steering, doubt, offset = np.zeros((3, *takes.shape))
    for grade, (aim, room) in face.aims.items():
        belief, far = digging.beliefs[grade], room * face.order
        error = (digging.metal[grade] - aim * (face.order - digging.wanted))[:, None] / far
        own = takes * (belief.mean - aim) / far
        steering += face.astray(grade, error + own) ** 2
        offset += face.astray(grade, own) ** 2
        doubt += belief.variance * (takes / far) ** 2

    def level(values: np.ndarray, tonnes: np.ndarray) -> np.ndarray:
        """(trial, 1) the value below which lie so many tonnes of the standing blocks."""
        values = np.where(digging.standing, values, np.inf)
        return np.take_along_axis(
            values, _fill(values, face.tonnes * digging.standing, tonnes)[1], 1
        )

    block = face.tonnes.mean()
    due = level(doubt, _CHOICE * digging.wanted + _SPARE * block)
    kept = level(doubt + offset, np.minimum(digging.wanted, _FINISHERS * block))
    blocks_left = np.maximum(digging.wanted / block, 1)[:, None]
    cost = steering / blocks_left + abs(doubt - due) + (kept - doubt - offset).clip(0)
    return best(np.where(takes >= digging.wanted[:, None], steering + doubt, cost), safe)


def cone_risk(digging: Digging) -> np.ndarray:
    """(trial, block) the chance of a miss that no later choice could prevent, if it is dug next.

    These are the paper's inequalities 4 and 5, with correlation and with the blocks that are left.
    """
    face, risk = digging.face, np.zeros(digging.standing.shape)
    for grade, window in face.windows.items():
        for sign, end in ((1, window.min), (-1, window.max)):
            if np.isfinite(end):
                rescue = _rescue(digging, grade, sign)
                margin = sign * (digging.metal[grade][:, None] + rescue.metal - end * face.order)
                risk += ndtr(-margin / (rescue.deviation + 1e-9 * face.aims[grade][1] * face.order))
    return risk


def _rescue(digging: Digging, grade: str, sign: int) -> _Rescue:
    face, belief, takes = digging.face, digging.beliefs[grade], digging.takes
    tonnes, push = face.tonnes * digging.standing, sign * belief.mean
    blocks_left = np.maximum(digging.wanted / face.tonnes.mean(), 1)[:, None]
    worth = push - np.sqrt(belief.variance / blocks_left)  # the last few had better be sure
    if face.covers is not None:
        # A covered block is worth no more than the mean of all that must come with it.
        needs = face.covers.T.astype(float)
        cone = tonnes + tonnes @ needs
        worth = np.minimum(worth, (tonnes * worth + (tonnes * worth) @ needs) / cone.clip(1e-9))
        worth = np.where((cone <= digging.wanted[:, None]) | digging.uncovered, worth, -1e30)
        # And a cover is worth as much as the best that it leads to.
        above, below = np.nonzero(face.covers.T | np.eye(len(face.tonnes), dtype=bool))
        firsts = np.searchsorted(above, np.arange(len(face.tonnes)))
        worth = np.maximum.reduceat(worth[:, below], firsts, axis=1)
    share, marginal = _fill(np.where(digging.standing, -worth, np.inf), tonnes, digging.wanted)

    def at_margin(values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(values, marginal, axis=1)

    # The first block takes the place of the marginal one, so far as it is not in the rest already.
    swapped, link = (takes - share).clip(0), belief.covariance_with(share)
    metal = (share * belief.mean).sum(axis=1, keepdims=True)
    metal = metal + swapped * (belief.mean - at_margin(belief.mean))
    variance = (share * link).sum(axis=1, keepdims=True) + 2 * swapped * (link - at_margin(link))
    variance += swapped**2 * (belief.variance + at_margin(belief.variance))
    own, last = takes**2 * belief.variance, takes >= digging.wanted[:, None]
    return _Rescue(
        np.where(last, takes * belief.mean, metal),
        np.sqrt(np.where(last, own, np.maximum(variance, own))),
    )


def _fill(
    cost: np.ndarray, tonnes: np.ndarray, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Take the cheapest blocks until there is enough: the tonnes of each, and the last block."""
    order = np.argsort(cost.astype(np.float32), axis=1, kind="stable")
    offered = np.take_along_axis(tonnes, order, axis=1)
    taken = (wanted[:, None] - offered.cumsum(axis=1) + offered).clip(0, offered)
    last = ((taken > 0).sum(axis=1, keepdims=True) - 1).clip(0)
    share = np.empty_like(taken)
    np.put_along_axis(share, order, taken, axis=1)
    return share, np.take_along_axis(order, last, axis=1)
