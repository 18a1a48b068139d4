"""The search for the quickest plan, and for a proof that none is much quicker.

The LP of the blocks within reach gives a bound, and ranks them. A MIP of the likeliest gives a
plan. Where the two are too far apart, a MIP of all that could still matter closes the gap.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from pithedge.errors import CheckError
from pithedge.operations.blending.builds import mixing
from pithedge.operations.blending.builds.bounding import hours_to_uncover
from pithedge.operations.blending.builds.check import Movements, check_builds
from pithedge.operations.blending.builds.highs import Highs
from pithedge.operations.blending.builds.model import TONNES, Scope, build_model
from pithedge.operations.blending.builds.movements import movements_of, with_routes
from pithedge.operations.blending.builds.settling import Mixing, Settler
from pithedge.operations.blending.builds.sifting import Ranking, sift
from pithedge.operations.blending.builds.site import Site
from pithedge.operations.blending.builds.travel import add_travel

# The blocks besides those that the LP digs, and the regret of a touch as a share of the bound.
_SHORTLISTS = ((100, 0.01), (300, 0.03))
_SMALL, _LARGE = 600, 4000  # blocks and legs of routes, over all builds, in a proof


class Method(NamedTuple):
    mixing: Mixing
    levels: int
    gap: float
    highs: Highs
    progress: Callable[[str], None]


@dataclass(eq=False)
class BuildSearch:
    """Keeps the best checked plan and the best proven bound, both in hours."""

    site: Site
    method: Method
    movements: Movements | None = None
    hours: float = math.inf
    relaxed_hours: float = math.inf  # the least so far, with the stockpiles' lots kept apart
    last_bound: float = 0.0  # of the latest MIP, on its own blocks
    bound: float = 0.0
    lp_bound: float = 0.0
    blocks: int = 0  # in the LP
    rounds: list[dict[str, Any]] = field(default_factory=list)

    @property
    def cutoff(self) -> float:
        """A bound that would close the gap."""
        return self.hours / (1 + 0.999 * self.method.gap) if self.method.gap else self.hours

    @property
    def hopeless(self) -> bool:
        return self.bound == math.inf or self.bound > self.site.deadline * (1 + 1e-7)

    @property
    def closed(self) -> bool:
        return self.hours <= self.bound * (1 + self.method.gap + 1e-6) + 1e-6

    @property
    def done(self) -> bool:
        return bool(self.movements) and (self.closed or self.method.highs.expired)

    def within(self, reach: float, also: np.ndarray | None = None) -> None:
        """Search the blocks that can be uncovered in `reach` hours.

        Given a mask of blocks that are `also` to be searched, any good plan will do.
        """
        site, hours = self.site, hours_to_uncover(self.site, reach)
        inside = np.isfinite(hours) if also is None else np.isfinite(hours) | also
        blocks = np.flatnonzero(inside)
        if reach >= site.deadline or inside[site.pit.diggable].all():
            reach = math.inf  # nothing that matters was left out
        self.method.progress(f"LP of {len(blocks):,} blocks")
        ranking = self._rank(_paying(site, 0 if site.routed else 1), blocks)
        self.blocks, self.lp_bound = len(blocks), min(ranking.bound, reach)
        self.bound = max(self.bound, self.lp_bound)
        if ranking.bound > (reach if also is None else math.inf) or self.hopeless:
            return
        if site.routed:
            self._routes_from_shares(blocks)
        for spare, slack in () if site.routed else _SHORTLISTS:
            if not self.done:
                shortlist = ranking.shortlist(spare)
                allowed = self._allowed(ranking, shortlist, slack * ranking.bound)
                self._attempt(shortlist, self.hours, allowed)
        if self.done or (self.movements and (also is not None or self.cutoff > reach)):
            return
        hopeful = ranking.uncovering <= self.cutoff - ranking.bound
        if self.movements:
            hopeful &= hours[blocks] <= self.cutoff
        self._prove(ranking, blocks[hopeful], reach)

    def everywhere(self) -> None:
        """Solve the MIP of the whole pit as it is."""
        blocks = np.flatnonzero(self.site.pit.diggable)
        scope = Scope(_paying(self.site, 0 if self.site.routed else 1), blocks)
        self.blocks, self.lp_bound = len(blocks), self.method.highs.lp(relaxed_model(scope)).bound
        self.bound = max(self.lp_bound, self._attempt(blocks, math.inf))

    def offer(self, movements: Movements) -> None:
        hours = check_builds(self.site, movements).hours
        if hours < self.hours:
            self.movements, self.hours = movements, hours

    def _rank(self, site: Site, blocks: np.ndarray) -> Ranking:
        return sift(Scope(site, blocks), _lenient_model, self.method.highs)

    def _allowed(self, ranking: Ranking, blocks: np.ndarray, slack: float) -> np.ndarray | None:
        """(b, i, j) who may touch what, at a regret of up to `slack` hours."""
        if self.site.travel != "touch":
            return None
        return ranking.touching[:, np.searchsorted(ranking.scope.blocks, blocks)] <= slack

    def _prove(self, ranking: Ranking, blocks: np.ndarray, reach: float) -> None:
        """Search the blocks that a plan quicker than the cutoff could use, if they are few."""
        site, cutoff = self.site, self.cutoff
        allowed = self._allowed(ranking, blocks, cutoff - ranking.bound)
        if allowed is not None:
            blocks = blocks[allowed.any(axis=(0, 2)) | any(b.exposed for b in site.builds.values())]
            blocks = np.flatnonzero(
                site.pit.precedence.cone(np.isin(np.arange(len(site.pit.blocks)), blocks))
            )
            allowed = self._allowed(ranking, blocks, cutoff - ranking.bound)
        stops = len(np.unique(site.stops(site.pit.blocks.centroids[blocks]), axis=0))
        size = len(site.builds) * (len(blocks) + site.routed * len(site.excavators) * stops**2)
        # What could not be proven of a shortlist will not be proven of many more blocks.
        most = _SMALL if self.last_bound < cutoff else _LARGE
        if size <= most or not self.movements:
            self.bound = max(self.bound, min(self._attempt(blocks, cutoff, allowed), cutoff, reach))

    def _attempt(
        self, blocks: np.ndarray, cutoff: float, allowed: np.ndarray | None = None
    ) -> float:
        """Look for a better plan among some blocks, and return the bound on their plans."""
        method, scope = self.method, Scope(self.site, blocks)
        method.progress(f"MIP of {len(blocks):,} blocks")
        m = relaxed_model(scope, allowed)
        relaxed = method.highs.mip(m, method.gap / 2, cutoff, self.bound * (1 + method.gap / 2))
        novel = relaxed.value < self.relaxed_hours * (1 - method.gap / 10 - 1e-9)
        if relaxed.value < self.hours and (novel or not self.movements):
            method.progress("mixing the stockpiles")
            enough = self.bound * (1 + 0.99 * method.gap)
            # If even the relaxed plan misses the gap, finer mixing is not what is wanted.
            margin = method.gap / (10 if relaxed.value < enough else 2)
            enough = max(enough, relaxed.value * (1 + margin))
            settler = Settler(m, scope, method.highs, method.gap / 2)
            settler.settle(method.mixing, method.levels, enough + 1e-9)
            if settler.value < self.hours:
                self.rounds = settler.rounds
                settler.tidy()
                self.offer(movements_of(m, scope))
        self.relaxed_hours = min(self.relaxed_hours, relaxed.value)
        self.last_bound = relaxed.bound
        return relaxed.bound

    def _routes_from_shares(self, blocks: np.ndarray) -> None:
        """Let each excavator choose its route among the places that cheaper models send it to."""
        site = self.site
        for weight in (1.0, 0.1):  # a route pays once for the distance that many blocks share
            if self.done:
                return
            simpler = BuildSearch(_paying(site, weight), self.method)
            ranking = self._rank(simpler.site, blocks)
            simpler.bound, shortlist = ranking.bound, ranking.shortlist(_SHORTLISTS[0][0])
            simpler._attempt(shortlist, math.inf)
            if simpler.movements is None:
                continue
            try:
                self.offer(with_routes(site, simpler.movements))
            except CheckError:
                self.method.progress("routing anew, as the nearest stops take too long")
            self._attempt(shortlist, self.hours, _same_stops(site, shortlist, simpler.movements))


def relaxed_model(scope: Scope, allowed: np.ndarray | None = None) -> pyo.ConcreteModel:
    m = build_model(scope)
    add_travel(m, scope, allowed)
    mixing.relax(m, scope)
    return m


def _lenient_model(scope: Scope) -> pyo.ConcreteModel:
    """The relaxed model, with a solution on any blocks: an order may be missed at a great price."""
    m = relaxed_model(scope)
    misses = [*m.miss.values(), *m.unexposed.values()]
    for miss in misses:
        miss.setub(None)
    slowest = min(scope.site.plant_rate, *(e.rate for e in scope.site.excavators.values()))
    m.objective.set_value(m.objective.expr + 1e4 * scope.units[TONNES] / slowest * sum(misses))
    return m


def _paying(site: Site, weight: float) -> Site:
    """The site with travel paid by the share dug, at `weight` times each penalty."""
    fleet = {name: replace(e, penalty=weight * e.penalty) for name, e in site.excavators.items()}
    return replace(site, excavators=fleet, travel="share")


def _same_stops(site: Site, blocks: np.ndarray, movements: Movements) -> np.ndarray:
    """(b, i, j) whether an excavator digs at a block's stop in a build."""
    _, stop = np.unique(site.stops(site.pit.blocks.centroids[blocks]), axis=0, return_inverse=True)
    allowed = np.zeros((len(site.builds), len(blocks), len(site.excavators)), bool)
    for (build, name), dug in movements.digs.groupby(["build", "excavator"]):
        b, j = list(site.builds).index(build), list(site.excavators).index(name)
        allowed[b, :, j] = np.isin(stop, stop[np.searchsorted(blocks, dug["block"])])
    return allowed
