"""The build simulator, with finite stocks and with diggers that may outpace the crusher."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pithedge.operations.blending.crushing.check import COLUMNS, check_loads
from pithedge.operations.blending.crushing.yard import Yard

_ROUNDING = 1e-9


def grade_envelope(
    loads: int,
    target: float,
    crushed: Sequence[float],
    stocks: Sequence[tuple[float, float]],
    tolerance: float = 0.0,
) -> tuple[float, float]:
    """The lowest and highest grade of a next load that leave the target within reach.

    `crushed` holds the grades so far, of a build of `loads`. The rest is to come from `stocks`:
    pairs of a grade and its loads, which may be infinite. If they are too few, both ends are NaN.
    """
    rest, wanted = loads - len(crushed) - 1, loads * target - sum(crushed)
    poorest, richest = (_first(rest, sorted(stocks, reverse=down)) for down in (False, True))
    return wanted - loads * tolerance - richest, wanted + loads * tolerance - poorest


@dataclass(frozen=True, eq=False)
class Simulation:
    """A checked record. `failure` says what stopped a build, and how near it could have come."""

    loads: pd.DataFrame  # period, source, destination, grade; if crushed, build and envelope too
    builds: pd.DataFrame  # build, target, grade, loads, direct, first, last (periods), on_target
    stocks: pd.DataFrame  # period, stockpile, loads: at the end of each period
    failure: str | None


def simulate_builds(yard: Yard) -> Simulation:
    """Run until the builds are made, or until the diggers are done and the stocks cannot go on.

    The crusher takes a fresh load that is within the envelope, or else one from a stockpile. Among
    several, it takes the nearest to the grade that the rest of the build needs. If none fits, it
    waits, so a build is never finished off target.
    """
    state, period, stocks = _State(yard), 0, []
    while not state.finished:
        period += 1
        before = len(state.rows)
        state.work(period)
        stocks += [(period, name, pile.loads) for name, pile in state.piles.items()]
        if len(state.rows) == before:
            break
    loads = pd.DataFrame(state.rows, columns=COLUMNS)
    return Simulation(
        loads.astype({"build": "Int64"}),
        check_loads(yard, loads),
        pd.DataFrame(stocks, columns=["period", "stockpile", "loads"]),
        None if state.finished else state.obstacle(),
    )


def _first(loads: int, stocks: Sequence[tuple[float, float]]) -> float:
    """The sum of the grades of the first so many loads."""
    total, wanted = 0.0, float(loads)
    for grade, held in stocks:
        total, wanted = total + grade * min(held, wanted), wanted - min(held, wanted)
    return np.nan if wanted else total


@dataclass
class _Pile:
    nominal: float
    grade: float
    loads: int  # below 0 if it has given more than it had


class _State:
    def __init__(self, yard: Yard) -> None:
        self.yard, self.build = yard, 0
        self.piles = {f"stockpile {g:g}": _Pile(g, g, held) for g, held in yard.stockpiles.items()}
        self.crushed: list[float] = []
        self.rows: list[tuple] = []

    @property
    def finished(self) -> bool:
        return self.build == len(self.yard.targets)

    def work(self, period: int) -> None:
        fresh = [
            (name, grade)
            for name, digger in self.yard.diggers.items()
            for grade in digger.grades[(period - 1) * digger.rate : period * digger.rate].tolist()
        ]
        for _ in range(self.yard.crusher_rate):
            if self.finished or not self._crush(period, fresh):
                break
        for name, grade in fresh:
            self.rows.append((period, name, self._store(grade), grade, None, np.nan, np.nan))

    def obstacle(self) -> str:
        target, rest = self.yard.targets[self.build], self.yard.loads - len(self.crushed)
        opening, stocks = f"build {self.build + 1} cannot be made. At the nearest,", self._stocks()
        if (held := sum(loads for _, loads in stocks)) < rest:
            return f"{opening} it can have {len(self.crushed) + held:g} loads of {self.yard.loads}."
        crushed = list(self.crushed)
        for left in range(rest, 0, -1):
            needed = (self.yard.loads * target - sum(crushed)) / left
            grade, loads = min((s for s in stocks if s[1]), key=lambda s: abs(s[0] - needed))
            stocks[stocks.index((grade, loads))] = grade, loads - 1
            crushed.append(grade)
        return f"{opening} the stocks give it a grade of {np.mean(crushed):.4g} against {target:g}."

    def _stocks(self, without: _Pile | None = None) -> list[tuple[float, float]]:
        return [
            (pile.grade, pile.loads - (pile is without) if self.yard.finite else np.inf)
            for pile in self.piles.values()
        ]

    def _crush(self, period: int, fresh: list[tuple[str, float]]) -> bool:
        yard, target = self.yard, self.yard.targets[self.build]
        needed = (yard.loads * target - sum(self.crushed)) / (yard.loads - len(self.crushed))
        offers: list[tuple[str, float, _Pile | None]] = [
            *((name, grade, None) for name, grade in fresh if grade >= yard.cutoff),
            *((n, p.grade, p) for n, p in self.piles.items() if p.loads > 0 or not yard.finite),
        ]
        offers.sort(key=lambda offer: (offer[2] is not None, abs(offer[1] - needed)))
        for source, grade, pile in offers:
            stocks = self._stocks(without=pile)
            low, high = grade_envelope(yard.loads, target, self.crushed, stocks, yard.tolerance)
            if low - _ROUNDING <= grade <= high + _ROUNDING:
                if pile:
                    pile.loads -= 1
                else:
                    fresh.remove((source, grade))
                self.rows.append((period, source, "crusher", grade, self.build + 1, low, high))
                self.crushed.append(grade)
                if len(self.crushed) == yard.loads:
                    self.build, self.crushed = self.build + 1, []
                return True
        return False

    def _store(self, grade: float) -> str:
        if grade < self.yard.cutoff:
            return "waste"
        name, pile = min(self.piles.items(), key=lambda item: abs(item[1].nominal - grade))
        if pile.loads + 1 > self.yard.capacity:
            return "overflow"
        pile.grade += (grade - pile.grade) / (max(pile.loads, 0) + 1)
        pile.loads += 1
        return name
