"""From a solution whose stockpiles are relaxed to one that holds under true mixing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo

from pithedge.operations.blending.builds import mixing
from pithedge.operations.blending.builds.highs import Highs
from pithedge.operations.blending.builds.model import TONNES, Scope, weighted

Mixing = Literal["iterate", "discretise"]

_ROUNDS = 8  # of the paper's iteration, which need not converge
SETTLED = 1e-7  # the relative error in a grade at which it has
_RETURN = 0.05  # a round is back at an earlier point if it is this near, for its own error
_STEPS = 12  # along tangents


@dataclass(eq=False)
class Settler:
    """Works on a model that holds a solution, and leaves the best truly mixed one in it."""

    m: pyo.ConcreteModel
    scope: Scope
    highs: Highs
    gap: float
    value: float = math.inf
    rounds: list[dict[str, Any]] = field(default_factory=list)  # of `iterate`
    _best: tuple[np.ndarray, np.ndarray, list[int]] | None = None  # shares, stock and choices

    def settle(self, method: Mixing, levels: int, enough: float) -> None:
        """Try ever costlier ways until the objective is `enough`. The first keep the choices."""
        relaxed = mixing.truly_mixed(self.m, self.scope)
        choices = self._choices()
        for free in (False, True) if len(self.m.piles) else (False,):
            self._restrict(None if free else choices)
            if len(self.m.piles) and self._start(method, levels, enough):
                self._restrict(self._choices())
                self._descend(*mixing.truly_mixed(self.m, self.scope), enough)
            if self.value > enough and not free:
                self._restrict(choices)
                self._descend(*relaxed, enough)
            if self.value <= enough or (self.highs.expired and self._best):
                break
        if self._best:
            shares, stock, choices = self._best
            self._restrict(choices)
            mixing.hold(self.m, shares, stock)
            self.highs.lp(self.m)

    def tidy(self) -> None:
        """In the same time, dig and waste as little as may be. Idle hours are otherwise free."""
        m, scope = self.m, self.scope
        for spent in (*m.hours.values(), *m.miss.values(), *m.unexposed.values()):
            spent.setub(max(spent.value, 0))
        dumpable = np.flatnonzero(scope.accepted[:, -1])
        tonnes = scope.site.pit.tonnes[scope.blocks[dumpable]]
        waste = [m.send[b, i, len(m.piles) + 1] for b in m.builds for i in dumpable.tolist()]
        fastest = max(excavator.rate for excavator in scope.site.excavators.values())
        wasted = weighted(np.tile(tonnes, len(m.builds)) / fastest, waste)
        m.objective.set_value(sum(m.work.values()) + wasted)
        while self.highs.lp(m).found and (idle := list(self._needless())):
            for choice in idle:
                choice.bounds = (0, 0)

    def _needless(self) -> Iterator[pyo.Var]:
        """Choices that force digging or travel, though nothing depends on them."""
        m = self.m
        used = {key for share in (m.gone, m.exposed) for key, v in share.items() if v.value > 1e-9}
        needed = {(b, h) for b in m.builds for i, h in self.scope.arcs if (b, i) in used}
        yield from (v for key, v in m.cleared.items() if v.ub and key not in needed)
        if not self.scope.site.routed:
            yield from (v for key, v in m.touch.items() if v.ub and m.dig[key].value < 1e-9)

    def _start(self, method: Mixing, levels: int, enough: float) -> bool:
        if method == "iterate":
            return self._iterate(enough)
        mixing.discretise(self.m, self.scope, levels)
        return self.highs.mip(self.m, self.gap, enough=enough).found

    def _iterate(self, enough: float) -> bool:
        """Assume the middle of each stockpile's range, solve, and assume what came of that.

        That can lead back to grades which were assumed before. Such a round is flagged as a
        `cycle`, and from then on the iteration moves only half way.
        """
        assumed = np.tile(self._midpoints(), (len(self.m.builds), 1, 1))
        self.rounds, earlier, step = [], [assumed], 1.0
        for number in range(1, _ROUNDS + 1):
            mixing.assume(self.m, assumed)
            solved = self.highs.mip(self.m, self.gap, enough=enough)
            if not solved.found and number > 1:
                break
            if solved.found:
                self._restrict(self._choices())
            _, stock = mixing.truly_mixed(self.m, self.scope)
            tonnes = stock[..., [TONNES]]
            actual = np.divide(stock, tonnes, out=assumed.copy(), where=tonnes > 1e-9)
            error = abs(actual - assumed).max()
            cycle = any(abs(actual - was).max() < _RETURN * error for was in earlier[:-1])
            row = {"round": number, "hours": solved.value, "error": error}
            self.rounds.append(row | {"cycle": cycle and error >= SETTLED})
            if error < SETTLED:
                break
            step = 0.5 if cycle else step
            earlier.append(assumed := assumed + step * (actual - assumed))
        return any(math.isfinite(row["hours"]) for row in self.rounds)

    def _midpoints(self) -> np.ndarray:
        """(stockpile, c). Where its range has an open end, the grades on offer close it."""
        site, middle = self.scope.site, mixing.grade_ranges(self.scope).mean(axis=1)
        for k, pile in enumerate(site.stockpiles.values()):
            for c, grade in enumerate(site.grades, 1):
                if grade in pile.accepts and math.isfinite(pile.accepts[grade].middle):
                    middle[k, c] = (
                        site.pit.diluted(pile.accepts[grade].middle) / self.scope.units[c]
                    )
        return middle

    def _descend(self, shares: np.ndarray, stock: np.ndarray, enough: float) -> None:
        """Solve with the shares held, move them along the tangent, and repeat."""
        value, play = self._exact(shares, stock), 0.5
        if math.isfinite(value):
            shares, stock = mixing.truly_mixed(self.m, self.scope)
        for _ in range(_STEPS if len(self.m.piles) else 0):
            if value <= enough or (self.highs.expired and self._best):
                return
            mixing.hold(self.m, shares, stock, play)
            if self.highs.lp(self.m).value >= value * (1 - 1e-6):
                return
            moved = mixing.truly_mixed(self.m, self.scope)
            trial = self._exact(*moved)
            if trial < value:
                value, (shares, stock) = trial, mixing.truly_mixed(self.m, self.scope)
            elif math.isfinite(value):
                play /= 3
            else:  # not yet on grade, so these are Newton's steps towards it
                (shares, stock), play = moved, play * 0.7

    def _exact(self, shares: np.ndarray, stock: np.ndarray) -> float:
        mixing.hold(self.m, shares, stock)
        value = self.highs.lp(self.m).value
        if value < self.value:
            self.value, self._best = value, (shares, stock, self._choices())
        return value

    def _binaries(self) -> list[pyo.Var]:
        return [*self.m.cleared.values(), *self.m.touch.values(), *self.m.move.values()]

    def _choices(self) -> list[int]:
        return [round(binary.value) for binary in self._binaries()]

    def _restrict(self, choices: list[int] | None) -> None:
        for index, binary in enumerate(self._binaries()):
            binary.bounds = (0, 1) if choices is None else (choices[index], choices[index])
