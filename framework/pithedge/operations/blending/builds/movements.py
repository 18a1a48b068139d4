"""Reading a plan's movements out of a solved model."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo

from pithedge.operations.blending.builds.check import Movements
from pithedge.operations.blending.builds.model import TONNES, Scope
from pithedge.operations.blending.builds.site import Site
from pithedge.operations.blending.builds.travel import route_of

_DUST = 1e-9  # of a block
_ROUTES = ["build", "excavator", "block"]


def movements_of(m: pyo.ConcreteModel, scope: Scope) -> Movements:
    site = scope.site
    builds, excavators = list(site.builds), list(site.excavators)
    destinations, digs = site.destinations, []
    for (b, i, j), dug in m.dig.items():
        if dug.value > _DUST:
            block = scope.blocks[i]
            sent = {k: m.send[b, i, k].value for k in np.flatnonzero(scope.accepted[i]).tolist()}
            sent = {k: share for k, share in sent.items() if share > _DUST}
            tonnes = site.pit.tonnes[block] * dug.value / (sum(sent.values()) or 1)
            digs += [
                (builds[b], excavators[j], block, destinations[k], tonnes * sent[k]) for k in sent
            ]
    reclaims = [
        (builds[b], destinations[k], taken.value * scope.units[TONNES])
        for (b, k, c), taken in m.reclaimed.items()
        if c == TONNES and taken.value > _DUST
    ]
    routes = [
        (builds[b], excavators[j], scope.blocks[i]) for b, j in m.work for i in route_of(m, b, j)
    ]
    return Movements(
        pd.DataFrame(digs, columns=["build", "excavator", "block", "destination", "tonnes"]),
        pd.DataFrame(reclaims, columns=["build", "stockpile", "tonnes"]),
        pd.DataFrame(routes, columns=_ROUTES),
    )


def with_routes(site: Site, movements: Movements) -> Movements:
    """Give each excavator a route through what it digs, always on to the nearest stop."""
    routes = []
    for (build, name), dug in movements.digs.groupby(["build", "excavator"], sort=False):
        blocks = dug["block"].to_numpy()
        stops, first = np.unique(site.stops(site.pit.blocks.centroids[blocks]), True, axis=0)
        start = site.starts(site.builds[build])[list(site.excavators).index(name)]
        here, waiting = site.stops(np.array([start], float))[0], list(range(len(stops)))
        while waiting:
            nearest = waiting.pop(
                np.linalg.norm(stops[waiting, : len(here)] - here, axis=1).argmin()
            )
            routes.append((build, name, blocks[first[nearest]]))
            here = stops[nearest]
    return movements._replace(routes=pd.DataFrame(routes, columns=_ROUTES))
