"""What moving costs an excavator: the time penalties of the paper's §4.3 and §4.4."""

from itertools import permutations

import numpy as np
import pyomo.environ as pyo
from scipy.spatial.distance import cdist

from pithedge.operations.blending.builds.model import Scope, weighted
from pithedge.operations.blending.builds.site import Point

_START = -1


def add_travel(m: pyo.ConcreteModel, scope: Scope, allowed: np.ndarray | None = None) -> None:
    """Set the hours `travelled`. `allowed` (b, i, j) says who may dig what; default: anyone."""
    site, blocks = scope.site, np.arange(len(scope.blocks))
    m.touch = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary, initialize=0)
    m.move = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary, initialize=0)
    m.turn = pyo.Var(pyo.Any, dense=False, bounds=(0, None), initialize=0)
    m.travel = pyo.ConstraintList()
    m.travelling = pyo.Constraint(pyo.Any)
    if allowed is not None:
        for b, i, j in np.argwhere(~allowed).tolist():
            m.dig[b, i, j].setub(0)
    for b, build in enumerate(site.builds.values()):
        for j, excavator in enumerate(site.excavators.values()):
            own = blocks if allowed is None else blocks[allowed[b, :, j]]
            start = site.starts(build)[j]
            if site.routed:
                distances, counted = _route(m, scope, b, j, own, start)
            else:
                distances = site.pit.distances(start)[scope.blocks[own]]
                counted = [m.dig[b, i, j] for i in own.tolist()]
            if site.travel == "touch":
                counted = [m.touch[b, i, j] for i in own.tolist()]
                for i in own.tolist():
                    m.travel.add(m.dig[b, i, j] <= m.touch[b, i, j])
            hours = weighted(excavator.penalty * distances, counted)
            m.travelling[b, j] = m.travelled[b, j] - hours == 0


def route_of(m: pyo.ConcreteModel, b: int, j: int) -> list[int]:
    """A block at each stop of a solved route, in order."""
    following = {key[2]: key[3] for key, v in m.move.items() if key[:2] == (b, j) and v.value > 0.5}
    route = [_START]
    while route[-1] in following:
        route.append(following[route[-1]])
    return route[1:]


def _route(
    m: pyo.ConcreteModel, scope: Scope, b: int, j: int, blocks: np.ndarray, start: Point
) -> tuple[np.ndarray, list[pyo.Var]]:
    """A path from the start through every stop that is dug at: its moves, and their lengths.

    A stop is named by the first of its blocks.
    """
    site = scope.site
    places = site.stops(site.pit.blocks.centroids[scope.blocks[blocks]])
    places, first, stop_of = np.unique(places, axis=0, return_index=True, return_inverse=True)
    stops = blocks[first].tolist()
    origin = site.stops(np.array([start], float))
    setting_out = cdist(origin, places[:, : origin.shape[1]])[0]
    between = cdist(places, places)
    length = {(_START, stop): setting_out[n] for n, stop in enumerate(stops)}
    length |= {(stops[p], stops[q]): between[p, q] for p, q in permutations(range(len(stops)), 2)}
    move = {leg: m.move[b, j, *leg] for leg in length}

    if stops:
        m.travel.add(sum(move[_START, stop] for stop in stops) <= 1)
    for here in stops:
        visited, others = m.touch[b, here, j], [stop for stop in stops if stop != here]
        m.travel.add(sum(move[stop, here] for stop in [_START, *others]) == visited)
        m.travel.add(sum(move[here, stop] for stop in others) <= visited)
        for there in others:  # turns rise along the path, which forbids loops
            gain, count = m.turn[b, j, there] - m.turn[b, j, here], len(stops)
            m.travel.add(
                gain >= 1 - count * (1 - move[here, there]) + (count - 2) * move[there, here]
            )
    for i, stop in zip(blocks.tolist(), stop_of.tolist(), strict=True):
        m.travel.add(m.dig[b, i, j] <= m.touch[b, stops[stop], j])
    return np.array(list(length.values())), list(move.values())
