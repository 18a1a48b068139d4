"""The build simulator, with finite stocks and with diggers that may outpace the crusher."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np
import pandas as pd

from pithedge.operations.blending.crushing.check import COLUMNS, check_loads
from pithedge.operations.blending.crushing.envelope import ROUNDING, grade_envelope
from pithedge.operations.blending.crushing.obstacles import Obstacles, Standing
from pithedge.operations.blending.crushing.yard import Yard


@dataclass(frozen=True, eq=False)
class Simulation:
    """A checked record. `failure` says what stopped a build, and how near it could have come."""

    loads: pd.DataFrame  # period, source, destination, grade; if crushed, build and envelope too
    builds: pd.DataFrame  # build, target, grade, loads, direct, first, last (periods), on_target
    stocks: pd.DataFrame  # period, stockpile, loads: at the end of each period
    failure: str | None


def simulate_builds(yard: Yard, progress: Callable[[int, int], None] | None = None) -> Simulation:
    """Run until the builds are made, nothing more can be crushed, or the yard's periods are up.

    The crusher takes a fresh load that is within the envelope, or else one from a stockpile. Among
    several, it takes the nearest to the grade that the rest of the build needs. If none fits, it
    waits, so a build is never finished off target. `progress` hears of the builds made, of all.
    """
    state, obstacles, stocks = _State(yard), Obstacles(yard), []
    for period in count(1):
        before = len(state.rows)
        state.work(period)
        stocks += [(period, name, pile.loads) for name, pile in state.piles.items()]
        if progress:
            progress(state.build, len(yard.targets))
        over = state.finished or len(state.rows) == before or period == yard.periods
        if over or obstacles.final(state.standing(period)):
            break
    loads = pd.DataFrame(state.rows, columns=COLUMNS)
    return Simulation(
        loads.astype({"build": "Int64"}),
        check_loads(yard, loads),
        pd.DataFrame(stocks, columns=["period", "stockpile", "loads"]),
        None if state.finished else obstacles.describe(state.standing(period)),
    )


@dataclass
class _Pile:
    nominal: float
    grade: float
    loads: int  # below 0 if it has given more than it had


class _State:
    def __init__(self, yard: Yard) -> None:
        self.yard, self.build, self.last_crushed = yard, 0, 0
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
            self.last_crushed = period
        for name, grade in fresh:
            self.rows.append((period, name, self._store(grade), grade, None, np.nan, np.nan))

    def standing(self, period: int) -> Standing:
        waited = period - self.last_crushed
        return Standing(period, waited, self.build, self.crushed, self._stocks())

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
            if low - ROUNDING <= grade <= high + ROUNDING:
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
