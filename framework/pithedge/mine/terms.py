"""The few kinds of term that the engine knows. A rule is made of these.

Amounts are for a whole block. Cash is undiscounted, and is negative for a cost. The first five
kinds are public. The rest serve pithedge's own rules, and may change.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pithedge.mine.limits import Limit


@dataclass(frozen=True, eq=False)
class Term:
    name: str  # by which errors and results call it


@dataclass(frozen=True, eq=False)
class Cash(Term):
    """Earned when a block is mined."""

    amounts: np.ndarray  # (block,) or (period, block)


@dataclass(frozen=True, eq=False)
class FeedCash(Term):
    """Earned when that destination receives a block."""

    destination: str
    amounts: np.ndarray  # (block,) or (realisation, block)


@dataclass(frozen=True, eq=False)
class MiningLimit(Term):
    """A limit on each period's sum over what it mines."""

    amounts: np.ndarray  # (block,) or (period, block)
    limit: Limit


@dataclass(frozen=True, eq=False)
class FeedLimit(Term):
    """A limit on each period's sum over what that destination receives, in each scenario."""

    destination: str
    amounts: np.ndarray  # (block,) or (realisation, block)
    limit: Limit


@dataclass(frozen=True, eq=False)
class Order(Term):
    """Each of `blocks` is mined only if its match in `after` is, at least `lag` periods earlier."""

    blocks: np.ndarray  # (pair,) ids
    after: np.ndarray  # (pair,) ids
    lag: int = 0


@dataclass(frozen=True, eq=False)
class FeedPrice(FeedCash):
    """The cash that comes of a destination's own fields, and so is in `Mine.margin` already."""

    is_revenue: bool  # or else a cost of processing


@dataclass(frozen=True, eq=False)
class Unavailable(Term):
    """These blocks are never mined, and so neither is any that requires one."""

    blocks: np.ndarray  # (block,) a mask


@dataclass(frozen=True, eq=False)
class Stock(Term):
    """What the destination of this name receives is held, and a later period may feed it on.

    It leaves at `grade`. All that has gone in by any period must on average be worth as much, and
    lie on the safe side of whatever the plant limits.
    """

    feeds: str
    capacity: float | None  # tonnes
    cost: float  # for each tonne that leaves
    opening: float  # tonnes held at the start
    grade: Mapping[str, float] | None
    amounts: tuple[float, ...] = ()  # in a tonne that leaves, of each of the plant's feed terms


@dataclass(frozen=True, eq=False)
class ExposedLimit(Term):
    """A minimum on each period's expected sum over what it leaves exposed.

    That is what the next period mines after all that lies over it, and sends whole to
    `destination`.
    """

    destination: str
    amounts: np.ndarray  # (realisation, block)
    least: np.ndarray  # (period,) with 0 for the last


@dataclass(frozen=True, eq=False)
class SquareLimit(Term):
    """At most the share `slivers` of the mined tonnes may lie outside squares of these sides.

    A `working` square is all mined in the block's period, and a `bottom` square by then.
    """

    working: tuple[int, int]  # blocks along x and y
    bottom: tuple[int, int]
    slivers: float


@dataclass(frozen=True, eq=False)
class ChanceLimit(Term):
    """A minimum on each period's sum over what it mines, which holds with some `confidence`.

    If `joint`, that is the confidence of all such terms holding in all periods together. A plan
    counts each block for less by `margin` × its standard deviation.
    """

    amounts: np.ndarray  # (period or 1, realisation, block)
    least: np.ndarray  # (period,)
    confidence: float
    form: Literal["normal", "scenarios"]
    joint: bool
    margin: float


@dataclass(frozen=True, eq=False)
class InPhases(Term):
    """Only the blocks of some phases are mined, each phase in its order: by benches, from a side.

    Unless they are `given`, there are at most `count` phases. Each is then one piece, and all but
    the share `slivers` of their tonnes lie in squares of these `sides`.
    """

    given: np.ndarray | None  # (block,) from 1, and 0 outside them
    count: int
    sides: tuple[int, int]  # blocks along x and y
    slivers: float
    benches: int | None  # the most of one phase in one period
    active: int | None  # the most phases in one period
