"""The build MIP, in Pyomo.

The paper's x_ijk is split into who digs a block and where it goes, since neither depends on the
other. It gains the rules that the paper leaves out: a block is dug at most once, a stockpile has a
maximum, and a build's grade is its true average.

Indices are b for a build, i for a block, j for an excavator, k for a destination and c for a
content: TONNES, or the metal of a grade. Destinations are the stockpiles, the plant and waste.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from pithedge.operations.blending.builds.site import Site

TONNES = 0


@dataclass(frozen=True, eq=False)
class Scope:
    """The blocks that a model is built on, and their data in units near 1."""

    site: Site
    blocks: np.ndarray  # (i,) ids; with each block, all that cover it
    slopes: bool = True  # without them, any block can be dug

    @cached_property
    def units(self) -> np.ndarray:
        """(c,) what 1 stands for: tonnes, and then each grade."""
        pit = self.site.pit
        tonnes = min(pit.blocks.tonnes.max(), *(b.tonnes.min for b in self.site.builds.values()))
        return np.array([tonnes or 1, *(abs(pit.grade(g)).mean() or 1 for g in self.site.grades)])

    @cached_property
    def contents(self) -> np.ndarray:
        """(i, c) that each whole block delivers."""
        pit = self.site.pit
        grades = [pit.diluted(pit.grade(grade)[self.blocks]) for grade in self.site.grades]
        per_tonne = np.column_stack([np.ones(len(self.blocks)), *grades]) / [1, *self.units[1:]]
        return per_tonne * pit.feed_tonnes[self.blocks, None] / self.units[TONNES]

    @cached_property
    def standing(self) -> np.ndarray:
        """(i,) the tonnes in the ground."""
        return self.site.pit.tonnes[self.blocks] / self.units[TONNES]

    @cached_property
    def stocks(self) -> np.ndarray:
        """(stockpile, c) at the start."""
        stocks = np.zeros((len(self.site.stockpiles), len(self.units)))
        for k, pile in enumerate(self.site.stockpiles.values()):
            grades = [pile.grades.get(grade, 0) for grade in self.site.grades] / self.units[1:]
            stocks[k] = np.array([1, *grades]) * pile.tonnes / self.units[TONNES]
        return stocks

    @cached_property
    def accepted(self) -> np.ndarray:
        """(i, k) whether a block may go to a destination."""
        return self.site.accepted[self.blocks]

    @cached_property
    def arcs(self) -> list[tuple[int, int]]:
        """Each block with each block that covers it."""
        below, above = self.site.pit.precedence.among(self.blocks).arcs()
        return list(zip(below.tolist(), above.tolist(), strict=True)) if self.slopes else []


def build_model(scope: Scope) -> pyo.ConcreteModel:
    """Two parts are left open: `travel` sets `travelled`, and `mixing` sets `reclaimed`."""
    site, model = scope.site, pyo.ConcreteModel()
    model.builds = pyo.RangeSet(0, len(site.builds) - 1)
    model.excavators = pyo.RangeSet(0, len(site.excavators) - 1)
    model.piles = pyo.Set(initialize=range(len(site.stockpiles)))
    model.contents = pyo.RangeSet(0, len(site.grades))
    _digging(model, scope)
    _stockpiles(model, scope)
    _orders(model, scope)
    _exposed_ore(model, scope)
    _time(model, scope)
    model.objective = pyo.Objective(expr=sum(model.hours.values()))
    return model


def weighted(weights: np.ndarray, variables: list[pyo.Var]) -> LinearExpression:
    """Σ weight × variable, made several times faster than `sum` makes it."""
    terms = zip(weights.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def _digging(m: pyo.ConcreteModel, scope: Scope) -> None:
    """`dig`, `send` and `gone` are shares of a block. It is `cleared` once all of it is gone."""
    builds, blocks = list(m.builds), range(len(scope.blocks))
    destinations = [np.flatnonzero(row).tolist() for row in scope.accepted]
    covering = sorted({above for _, above in scope.arcs})
    share = {"bounds": (0, None), "initialize": 0}
    m.dig = pyo.Var(list(product(builds, blocks, m.excavators)), **share)
    m.send = pyo.Var([(b, i, k) for b in builds for i in blocks for k in destinations[i]], **share)
    m.gone = pyo.Var(list(product(builds, blocks)), bounds=(0, 1), initialize=0)
    m.cleared = pyo.Var(list(product(builds, covering)), domain=pyo.Binary, initialize=0)

    m.digging, excavators = pyo.ConstraintList(), list(m.excavators)
    for b, i in m.gone:
        before = m.gone[b - 1, i] if b else 0
        m.digging.add(sum(m.dig[b, i, j] for j in excavators) + before - m.gone[b, i] == 0)
        m.digging.add(sum(m.send[b, i, k] for k in destinations[i]) + before - m.gone[b, i] == 0)

    m.slopes = pyo.ConstraintList()
    for b, i in m.cleared:
        m.slopes.add(m.cleared[b, i] <= m.gone[b, i])
    for b, (below, above) in product(builds, scope.arcs):
        m.slopes.add(m.gone[b, below] <= m.cleared[b, above])

    m.delivered = pyo.Var(builds, range(len(m.piles) + 1), m.contents, initialize=0)
    m.deliveries = pyo.Constraint(pyo.Any)
    for b, k in product(builds, range(len(m.piles) + 1)):
        sources = np.flatnonzero(scope.accepted[:, k])
        sent = [m.send[b, i, k] for i in sources.tolist()]
        for c in m.contents:
            load = weighted(scope.contents[sources, c], sent)
            m.deliveries[b, k, c] = m.delivered[b, k, c] - load == 0


def _stockpiles(m: pyo.ConcreteModel, scope: Scope) -> None:
    """`stock` is what a stockpile holds after a build's deliveries, and before its reclaiming."""
    m.stock = pyo.Var(m.builds, m.piles, m.contents, initialize=0)
    m.reclaimed = pyo.Var(m.builds, m.piles, m.contents, initialize=0)
    m.stockpiles = pyo.ConstraintList()
    for b, k, c in m.stock:
        opening = m.stock[b - 1, k, c] - m.reclaimed[b - 1, k, c] if b else scope.stocks[k, c]
        m.stockpiles.add(m.stock[b, k, c] == m.delivered[b, k, c] + opening)
    for b, (k, pile) in product(m.builds, enumerate(scope.site.stockpiles.values())):
        stock, reclaimed = m.stock[b, k, TONNES], m.reclaimed[b, k, TONNES]
        stock.setub(pile.max / scope.units[TONNES])
        reclaimed.bounds = 0, pile.most_reclaimed / scope.units[TONNES]
        m.stockpiles.add(stock - reclaimed >= pile.min / scope.units[TONNES])


def _orders(m: pyo.ConcreteModel, scope: Scope) -> None:
    """`miss` is held at 0, except in the search for the nearest build."""
    plant = len(m.piles)
    m.feed = pyo.Expression(
        m.builds,
        m.contents,
        rule=lambda m, b, c: m.delivered[b, plant, c] + sum(m.reclaimed[b, k, c] for k in m.piles),
    )
    m.miss = pyo.Var(m.builds, m.contents, bounds=(0, 0), initialize=0)
    m.orders = pyo.ConstraintList()
    for b, build in enumerate(scope.site.builds.values()):
        tonnes = m.feed[b, TONNES]
        m.orders.add(tonnes + m.miss[b, TONNES] >= build.tonnes.min / scope.units[TONNES])
        if np.isfinite(build.tonnes.max):
            m.orders.add(tonnes <= build.tonnes.max / scope.units[TONNES])
        for grade, window in build.grades.items():
            c = 1 + scope.site.grades.index(grade)
            if np.isfinite(window.min):
                m.orders.add(m.feed[b, c] + m.miss[b, c] >= window.min / scope.units[c] * tonnes)
            if np.isfinite(window.max):
                m.orders.add(m.feed[b, c] - m.miss[b, c] <= window.max / scope.units[c] * tonnes)


def _exposed_ore(m: pyo.ConcreteModel, scope: Scope) -> None:
    """`exposed` is the share of a block of ore that is uncovered and still there."""
    site, pit = scope.site, scope.site.pit
    m.exposed = pyo.Var(pyo.Any, dense=False, bounds=(0, None), initialize=0)
    m.unexposed = pyo.Var(m.builds, bounds=(0, 0), initialize=0)
    m.exposure = pyo.ConstraintList()
    m.enough_exposed = pyo.Constraint(pyo.Any)
    for b, build in enumerate(site.builds.values()):
        if build.exposed is None:
            continue
        is_ore = site.pit.fitting(build.exposed.ore) & pit.diggable
        ore = np.flatnonzero(is_ore[scope.blocks])
        shares = [m.exposed[b, i] for i in ore.tolist()]
        for i in ore.tolist():
            m.exposure.add(m.exposed[b, i] + m.gone[b, i] <= 1)
        for below, above in scope.arcs:
            if (b, below) in m.exposed:
                m.exposure.add(m.exposed[b, below] + m.gone[b, below] <= m.cleared[b, above])
        elsewhere = is_ore & (pit.uncovered | (not scope.slopes))
        elsewhere[scope.blocks] = False
        needed = (build.exposed.tonnes - pit.tonnes[elsewhere].sum()) / scope.units[TONNES]
        exposed = weighted(scope.standing[ore], shares)
        m.enough_exposed[b] = exposed + m.unexposed[b] >= needed


def _time(m: pyo.ConcreteModel, scope: Scope) -> None:
    """A build lasts as long as the plant, or the busiest excavator, needs."""
    site, tonnes = scope.site, scope.site.pit.tonnes[scope.blocks]
    m.hours = pyo.Var(m.builds, bounds=(0, None), initialize=0)
    m.travelled = pyo.Var(m.builds, m.excavators, bounds=(0, None), initialize=0)
    m.work = pyo.Var(m.builds, m.excavators, initialize=0)
    m.time = pyo.ConstraintList()
    m.working = pyo.Constraint(pyo.Any)
    for b, build in enumerate(site.builds.values()):
        m.hours[b].setub(build.hours)
        m.time.add(m.hours[b] >= m.feed[b, TONNES] * (scope.units[TONNES] / site.plant_rate))
        for j, excavator in enumerate(site.excavators.values()):
            dug = [m.dig[b, i, j] for i in range(len(tonnes))]
            digging = weighted(tonnes / excavator.rate, dug)
            m.working[b, j] = m.work[b, j] - digging - m.travelled[b, j] == 0
            m.time.add(m.work[b, j] <= m.hours[b])
