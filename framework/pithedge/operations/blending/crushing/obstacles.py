"""Why a simulation stops short.

The envelope rule is a heuristic, so its failure proves nothing. A build "cannot be made" only if no
choice of loads would make it. Otherwise the message names what stopped the rule.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pithedge.operations.blending.crushing.envelope import (
    ROUNDING,
    Stocks,
    extreme_sums,
    grade_envelope,
)
from pithedge.operations.blending.crushing.yard import Yard

_BEGINS = "The envelope rule begins a build only when the stockpiles alone could finish it"


class Standing(NamedTuple):
    """How far a simulation has come, at the end of a period."""

    period: int
    waited: int  # periods since a load was last crushed
    build: int  # from 0
    crushed: Sequence[float]  # the grades in that build
    stocks: Stocks


class Obstacles:
    def __init__(self, yard: Yard) -> None:
        self.yard, diggers = yard, yard.diggers.values()
        self.dug = np.sort(np.concatenate([[], *(digger.grades for digger in diggers)]))
        self.ore = self.dug[self.dug >= yard.cutoff]
        self.last_dug = max((math.ceil(len(d.grades) / d.rate) for d in diggers), default=0)
        self.endless = yard.periods is not None and self.last_dug >= yard.periods

    def final(self, now: Standing) -> bool:
        """Whether it is certain that no more waiting will help."""
        full = self.yard.finite and all(held >= self.yard.capacity for _, held in now.stocks)
        stuck = full and now.waited > 0 and not self._some_ore_fits(now)
        return stuck or self._too_large or self._miss(now, self._reach) > 0

    def describe(self, now: Standing) -> str:
        return self._impossible(now) or self._capacity(now) or self._shortage() + self._rule(now)

    @cached_property
    def _reach(self) -> tuple[float, float]:
        return self._means(self.ore)

    @cached_property
    def _too_large(self) -> bool:
        yard = self.yard
        return yard.finite and yard.loads - 1 > yard.capacity * len(yard.stockpiles)

    def _means(self, ore: np.ndarray) -> tuple[float, float]:
        """The poorest and the richest build that the opening stocks and this sorted ore hold."""
        yard = self.yard
        ends = ore if len(ore) <= 2 * yard.loads else np.r_[ore[: yard.loads], ore[-yard.loads :]]
        loads = [*yard.stockpiles.items(), *((grade, 1) for grade in ends.tolist())]
        poorest, richest = extreme_sums(
            yard.loads, loads if yard.finite else [(grade, math.inf) for grade, _ in loads]
        )
        return poorest / yard.loads, richest / yard.loads

    def _miss(self, now: Standing, means: tuple[float, float]) -> float:
        """Above 0 if the build's target is beyond these grades, and NaN if they are."""
        target = self.yard.targets[now.build]
        return max(means[0] - target, target - means[1]) - self.yard.tolerance - ROUNDING

    def _some_ore_fits(self, now: Standing) -> bool:
        yard = self.yard
        low, high = grade_envelope(
            yard.loads, yard.targets[now.build], now.crushed, now.stocks, yard.tolerance
        )
        first = np.searchsorted(self.ore, low - ROUNDING)
        return bool(first < len(self.ore) and self.ore[first] <= high + ROUNDING)

    def _impossible(self, now: Standing) -> str:
        if not self._miss(now, self._reach) > 0:
            return ""
        target = self.yard.targets[now.build]
        message = (
            f"build {now.build + 1} cannot be made. At the nearest, it can have a grade of "
            f"{np.clip(target, *self._reach):.6g} against {target:g}, from the stocks and all the "
            f"ore{f' of {self.yard.periods:,} periods' if self.endless else ''}."
        )
        if self._miss(now, self._means(self.dug)) <= 0:
            message += f" Loads below the cutoff of {self.yard.cutoff:g} are waste; lower it."
        return message

    def _capacity(self, now: Standing) -> str:
        """It is the cause if the build could be begun, were the full stockpiles larger."""
        yard = self.yard
        larger = [(grade, math.inf if n >= yard.capacity else n) for grade, n in now.stocks]
        cause = not now.crushed and not self._within(now, now.stocks) and self._within(now, larger)
        if not (self._too_large or cause):
            return ""
        total = yard.capacity * len(yard.stockpiles)
        why = (
            f"a build of {yard.loads:,} loads exceeds the {total:,.0f} that they can hold"
            if yard.loads > total
            else f"those that it needs are full, at {yard.capacity:,.0f} loads each"
        )
        return (
            f"build {now.build + 1} was not begun. {_BEGINS}, and {why}; "
            "raise stockpiles.capacity, or lower builds.loads."
        )

    def _within(self, now: Standing, stocks: Stocks) -> bool:
        poorest, richest = extreme_sums(self.yard.loads, stocks)
        return self._miss(now, (poorest / self.yard.loads, richest / self.yard.loads)) <= 0

    def _shortage(self) -> str:
        yard = self.yard
        there, needed = (
            len(self.ore) + sum(yard.stockpiles.values()),
            len(yard.targets) * yard.loads,
        )
        if there >= needed or self.endless or not yard.finite:
            return ""
        return (
            f"what is ordered cannot be made. At the nearest, it can have {there:,} loads of "
            f"{needed:,}, which is all the ore there is. As it is, "
        )

    def _rule(self, now: Standing) -> str:
        yard, build = self.yard, f"build {now.build + 1}"
        limited = now.period == yard.periods
        ended = (
            f"the limit of {now.period:,} periods ended the run" if limited else "the rock ran out"
        )
        filled = f"with {len(now.crushed):,} of its {yard.loads:,} loads"
        few = sum(held for _, held in now.stocks) < yard.loads - len(now.crushed)
        if limited and (few or not now.waited or self._some_ore_fits(now)):
            return f"{ended} in {build}, {filled}; raise periods."
        if few:
            return f"{ended} in {build}, {filled} and too few in stock to finish it."
        target, nearest = yard.targets[now.build], self._nearest(now)
        grades = f"a grade of {nearest:.6g} against {target:g}"
        if not (now.crushed or self._within(now, now.stocks)):
            when = ended if limited or now.period > self.last_dug else "the stockpiles were full"
            return (
                f"{build} was not begun. {_BEGINS}, and when {when} they gave {grades}; "
                "add to stockpiles.grades or stockpiles.loads, or raise builds.tolerance."
            )
        return (
            f"the envelope rule ran into a dead end in {build}, {filled}: no load on offer keeps "
            f"the target within reach, though another choice of loads might have. The stocks "
            f"would finish it with {grades}; raise builds.tolerance, to "
            f"{_rounded_up(max(abs(nearest - target), yard.tolerance)):g} or more."
        )

    def _nearest(self, now: Standing) -> float:
        """The build's grade, if each load to come is the stock nearest to what is still needed."""
        total, stocks = sum(now.crushed), list(now.stocks)
        for left in range(self.yard.loads - len(now.crushed), 0, -1):
            needed = (self.yard.loads * self.yard.targets[now.build] - total) / left
            grade, held = min((s for s in stocks if s[1]), key=lambda s: abs(s[0] - needed))
            stocks[stocks.index((grade, held))] = grade, held - 1
            total += grade
        return total / self.yard.loads


def _rounded_up(value: float) -> float:
    """To the next number of one figure."""
    step = 10.0 ** math.floor(math.log10(max(value, ROUNDING)))
    return (math.floor(value / step + 1e-9) + 1) * step
