"""A mine as MineLib states it: no grades or geometry, only values, arcs and limits."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pithedge.checking.check import period_faults, slope_faults
from pithedge.checking.terms import SHOWN, TOLERANCE
from pithedge.errors import CheckError
from pithedge.mine.precedence import Precedence
from pithedge.mine.schedule import Schedule

ROUNDED = 1e-4  # MineLib rounds its shares, so that those of a block may sum to 0.99998


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """Limits on any weighted sums of the shares of blocks sent to destinations in periods."""

    index: np.ndarray = field(default_factory=lambda: np.empty((0, 4), dtype=np.int64))
    coefficient: np.ndarray = field(default_factory=lambda: np.empty(0))  # (entry,)
    limits: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # lower and upper

    # `index` is (entry, 4): block, destination, period from 0, and constraint.


@dataclass(frozen=True, eq=False)
class Instance:
    """An ultimate pit (upit), or a schedule with one destination (cpit) or several (pcpsp)."""

    name: str
    kind: Literal["upit", "cpit", "pcpsp"]
    precedence: Precedence
    profit: np.ndarray  # (block, destination) undiscounted; −inf forbids a destination
    usage: np.ndarray  # (block, destination, resource)
    limits: np.ndarray  # (period, resource, 2) lower and upper, infinite where absent
    discount_rate: float = 0.0
    side: SideConstraints = field(default_factory=SideConstraints)

    @property
    def periods(self) -> int:
        return len(self.limits)

    def check(self, schedule: Schedule) -> float:
        """The value of a schedule, or CheckError."""
        period, (blocks, destinations) = schedule.period, self.profit.shape
        if faults := period_faults(period, blocks, self.periods):
            raise CheckError(faults)
        if schedule.shares is None and destinations > 1:
            raise CheckError(["the schedule does not say where its blocks go"])
        shares = (period[:, None] > 0) * 1.0 if schedule.shares is None else schedule.shares[0]
        forbidden = np.isinf(self.profit)
        partial = (np.abs(shares.sum(axis=1) - (period > 0)) > ROUNDED) | (shares < 0).any(axis=1)
        arcs = self.precedence.arcs()
        when = np.where(period > 0, period, self.periods + 1).astype(np.int32)
        broken = when[arcs[1]] > when[arcs[0]]
        faults = slope_faults(period, zip(arcs[0][broken], arcs[1][broken], strict=True))
        faults += [f"block {b} is not mined whole" for b in np.flatnonzero(partial)[:SHOWN]]
        faults += [
            f"block {block} goes to destination {destination}, which is forbidden to it"
            for block, destination in np.argwhere(forbidden & (shares > 0))[:SHOWN]
        ]
        used = (shares[:, :, None] * self.usage).sum(axis=1)
        for t in range(self.periods):
            terms = used[period == t + 1]
            totals, sizes = terms.sum(axis=0), np.abs(terms).sum(axis=0)
            name = f"period {t + 1} of {self.periods}: resource"
            faults += _outside(name, totals, TOLERANCE * sizes, self.limits[t])
        block, destination, t, row = self.side.index.T
        terms = self.side.coefficient * shares[block, destination] * (period[block] == t + 1)
        totals, sizes = (np.bincount(row, w, len(self.side.limits)) for w in (terms, abs(terms)))
        faults += _outside("side constraint", totals, TOLERANCE * sizes, self.side.limits)
        if faults:
            raise CheckError(faults)
        cash = (np.where(forbidden, 0.0, self.profit) * shares).sum(axis=1)
        return float((cash / (1 + self.discount_rate) ** (period - 1.0))[period > 0].sum())


def _outside(name: str, totals: np.ndarray, room: np.ndarray, limits: np.ndarray) -> list[str]:
    lower, upper = limits.T
    return [
        f"{name} {row} is {totals[row]:,.10g}, outside {lower[row]:,.10g} to {upper[row]:,.10g}"
        for row in np.flatnonzero((totals < lower - room) | (totals > upper + room))[:SHOWN]
    ]
