"""The LP of many blocks, solved on the few that matter.

The LP of a working set prices every block. The best closure at those prices gives a bound for all
the blocks, and names those to add. Its maximum flow says what each of the others would cost.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from pithedge.errors import PithedgeError
from pithedge.mine.precedence import Precedence
from pithedge.operations.blending.builds.bounding import over_cones
from pithedge.operations.blending.builds.highs import Highs
from pithedge.operations.blending.builds.model import Scope

_BATCH = 60  # blocks added at a time for each build, besides those that cover them
_CLOSED = 1e-6
_CAPACITY = 2**30  # flows are 32-bit integers


class Ranking(NamedTuple):
    """What an LP says of its blocks. A regret is the least that a choice adds to `bound`."""

    scope: Scope
    bound: float
    used: np.ndarray  # (i,) whether it digs the block, or uncovers it for exposed ore
    uncovering: np.ndarray  # (i,) the regret of uncovering the block
    digging: np.ndarray  # (i,) that of then digging all of it
    touching: np.ndarray  # (b, i, j) that of then digging any of it, if the penalty is paid in full

    def shortlist(self, spare: int) -> np.ndarray:
        """The ids of the blocks in use, the `spare` likeliest others, and all that cover them."""
        chosen = np.zeros(len(self.scope.site.pit.blocks), bool)
        order = np.argsort(np.where(self.used, -1, self.uncovering + self.digging), kind="stable")
        chosen[self.scope.blocks[order[: self.used.sum() + spare]]] = True
        if self.scope.slopes:
            chosen = self.scope.site.pit.precedence.cone(chosen)
        return np.flatnonzero(chosen)


class _Prices(NamedTuple):
    digging: np.ndarray  # (b, i, j) of a whole block, sent to its best destination
    travel: np.ndarray  # (b, i, j) the part of that which is the penalty for distance
    exposure: np.ndarray  # (b, i) what the block is worth as exposed ore


def sift(scope: Scope, model_of: Callable[[Scope], pyo.ConcreteModel], highs: Highs) -> Ranking:
    """Solve the LP of a model that has a solution on any blocks, and pays travel by the share."""
    site, count = scope.site, len(scope.blocks)
    graph = site.pit.precedence.among(scope.blocks)
    if not scope.slopes:
        graph = Precedence.from_arcs([], [], count)
    working = _nearest(scope, graph)
    while True:
        m = model_of(replace(scope, blocks=scope.blocks[working]))
        solved = highs.lp(m)
        if not solved.found:
            raise PithedgeError(
                "HiGHS failed on the LP of the builds; check the units of the input"
            )
        gone, exposed = (_shares(variable, working, m) for variable in (m.gone, m.exposed))
        prices = _prices(m, solved.duals, scope)
        cost, arcs, block_of = _closure_problem(prices, graph)
        regret, best = _cheapest_closure(cost, arcs)
        bared = (gone + exposed)[_could_be_exposed(prices, graph)]
        bound = solved.value - cost @ np.r_[gone.ravel(), bared] + regret.clip(max=0).sum()
        wanted = np.zeros(count, bool)
        wanted[block_of[best]] = True
        wanted &= ~working
        if bound >= solved.value * (1 - _CLOSED) - 1e-9 or not wanted.any() or highs.expired:
            break
        own = np.bincount(block_of[best], cost[best], count) * wanted
        working = _with_cheapest(working, wanted, own, graph, _BATCH * len(site.builds))

    used = (gone > 1e-7).any(axis=0) | ((exposed > 1e-7).any(axis=0) & (graph.start < graph.stop))
    from_then_on = regret[: gone.size].reshape(gone.shape).clip(0)[::-1].cumsum(axis=0)[::-1]
    dearer = prices.digging - prices.digging.min(axis=2, keepdims=True)
    touching = np.minimum(from_then_on[..., None] + dearer, prices.travel)
    last = from_then_on[-1]
    return Ranking(scope, max(bound, 0.0), used, over_cones(graph, last), last, touching)


def _nearest(scope: Scope, graph: Precedence) -> np.ndarray:
    """A mask of the first working set: uncovered blocks near each excavator."""
    site, chosen = scope.site, np.zeros(len(scope.blocks), bool)
    uncovered = np.flatnonzero(graph.start == graph.stop)
    for build in site.builds.values():
        for start in site.starts(build):
            distances = site.pit.distances(start)[scope.blocks[uncovered]]
            chosen[uncovered[np.argsort(distances, kind="stable")[:20]]] = True
    return chosen


def _shares(variable: pyo.Var, working: np.ndarray, m: pyo.ConcreteModel) -> np.ndarray:
    """(b, i) the values of a variable of the working set, among all the blocks."""
    shares, position = np.zeros((len(m.builds), len(working))), np.flatnonzero(working)
    for (b, i), share in variable.items():
        shares[b, position[i]] = share.value
    return shares


def _prices(m: pyo.ConcreteModel, duals: dict[Any, float], scope: Scope) -> _Prices:
    site, pit, blocks = scope.site, scope.site.pit, scope.blocks
    digging = np.zeros((len(m.builds), len(blocks), len(m.excavators)))
    travel, exposure = np.zeros_like(digging), np.zeros(digging.shape[:2])
    for b, build in enumerate(site.builds.values()):
        contents = np.zeros((len(m.contents), len(m.piles) + 2))  # waste is worth nothing
        for k, c in np.ndindex(len(m.piles) + 1, len(m.contents)):
            contents[c, k] = duals[m.deliveries[b, k, c]]
        costs = scope.contents @ contents
        for k in m.piles:
            later = range(b + 1, len(m.builds))
            parts = [[duals[m.mixing.parts[b, until, k, c]] for until in later] for c in m.contents]
            costs[:, k] += (scope.contents @ parts).min(axis=1, initial=0)
        sending = np.where(scope.accepted, costs, np.inf).min(axis=1)
        for j, excavator in enumerate(site.excavators.values()):
            hours = excavator.penalty * pit.distances(site.starts(build)[j])[blocks]
            travel[b, :, j] = duals[m.travelling[b, j]] * hours
            loading = duals[m.working[b, j]] * pit.tonnes[blocks] / excavator.rate
            digging[b, :, j] = sending + loading + travel[b, :, j]
        if build.exposed:
            ore = site.pit.fitting(build.exposed.ore)[blocks] * scope.standing
            exposure[b] = max(duals[m.enough_exposed[b]], 0.0) * ore
    return _Prices(digging, travel, exposure)


def _could_be_exposed(prices: _Prices, graph: Precedence) -> np.ndarray:
    return (prices.exposure > 0) & (graph.start < graph.stop)


def _closure_problem(prices: _Prices, graph: Precedence) -> tuple[np.ndarray, ...]:
    """Each node's cost, the arcs (2, arc) from a node to one that it needs, and each node's block.

    Node (b, i) says that block i is gone by build b. Further nodes say that ore is bared by then.
    """
    digging = prices.digging.min(axis=2)
    cost = -np.diff(digging, axis=0, append=0) + prices.exposure
    gone = np.arange(cost.size).reshape(cost.shape)
    ore = _could_be_exposed(prices, graph)
    bared = np.full(cost.shape, -1)
    bared[ore] = cost.size + np.arange(ore.sum())
    below, above = graph.arcs()
    pairs = [
        (gone[:, below], gone[:, above]),
        (bared[:, below], gone[:, above]),
        (gone[:-1], gone[1:]),
    ]
    arcs = np.hstack([[tails.ravel(), heads.ravel()] for tails, heads in pairs])
    block_of = np.r_[gone.ravel(), gone[ore]] % len(graph)
    return np.r_[cost.ravel(), -prices.exposure[ore]], arcs[:, arcs[0] >= 0], block_of


def _cheapest_closure(cost: np.ndarray, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The costs after gains have been passed on to the nodes that they need, and the best nodes.

    Whatever the flow, no closure costs less than its nodes do at the new costs. So rounding the
    capacities can only weaken a bound.
    """
    count, gains = len(cost), cost < -1e-12
    if not gains.any():
        return cost, np.empty(0, int)
    scale = _CAPACITY / -cost[gains].sum()
    source, sink, nodes = count, count + 1, np.arange(count)
    tails = np.r_[arcs[0], np.where(gains, source, nodes)]
    heads = np.r_[arcs[1], np.where(gains, nodes, sink)]
    room = np.r_[np.full(arcs.shape[1], _CAPACITY), abs(np.floor(cost * scale)).clip(0, _CAPACITY)]
    network = sparse.csr_array((room.astype(np.int32), (tails, heads)), shape=(count + 2,) * 2)
    flow = maximum_flow(network, source, sink).flow.astype(np.int64)
    reached = breadth_first_order((network - flow) > 0, source, return_predecessors=False)
    return cost + flow[:count, :count].sum(axis=1) / scale, reached[reached < count]


def _with_cheapest(
    working: np.ndarray, wanted: np.ndarray, cost: np.ndarray, graph: Precedence, batch: int
) -> np.ndarray:
    """Add the wanted blocks whose cones gain the most for each block that they add."""
    candidates = np.flatnonzero(wanted)
    among = graph.among(candidates)
    sizes = 1 + over_cones(among, np.ones(len(candidates)))
    gains = cost[candidates] + over_cones(among, cost[candidates])
    chosen = working.copy()
    for block in candidates[np.argsort(gains / sizes, kind="stable")]:
        chosen[block] = True
        chosen = graph.cone(chosen)
        if chosen.sum() >= working.sum() + max(batch, working.sum() // 3):
            break
    return chosen
