"""Bounding the input: leaving out blocks that no plan of a given length can dig or expose."""

import numpy as np
from numba import njit

from pithedge.mine.precedence import Precedence
from pithedge.operations.blending.builds.site import Site


def hours_to_uncover(site: Site, limit: float) -> np.ndarray:
    """(block,) no plan uncovers a block sooner. Infinite where that is beyond `limit`.

    An hour spent travelling loses the fleet the tonnes that the excavator could have dug.
    """
    pit, fleet = site.pit, list(site.excavators.values())
    lost = np.full(len(pit.blocks), 0.0 if site.routed else np.inf)
    for build in site.builds.values():
        for excavator, start in zip(fleet, site.starts(build), strict=True):
            lost = np.minimum(lost, excavator.rate * excavator.penalty * pit.distances(start))
    hours = (pit.tonnes + lost) / sum(excavator.rate for excavator in fleet)
    return np.where(pit.diggable, over_cones(pit.precedence, hours, limit), np.inf)


def over_cones(graph: Precedence, cost: np.ndarray, limit: float = np.inf) -> np.ndarray:
    """(block,) the cost of all that covers each, or infinity once that passes `limit`."""
    return _over_cones(graph.start, graph.stop, graph.offsets, cost, limit)


@njit(cache=True, nogil=True)
def _over_cones(
    start: np.ndarray, stop: np.ndarray, offsets: np.ndarray, cost: np.ndarray, limit: float
) -> np.ndarray:
    total = np.zeros(len(start))
    seen_from = np.full(len(start), -1)
    stack = np.empty(len(start), np.int64)
    for apex in range(len(start)):
        stack[0], height = apex, 1
        while height and total[apex] <= limit:
            height -= 1
            block = stack[height]
            for arc in range(start[block], stop[block]):
                above = block + offsets[arc]
                if seen_from[above] != apex:
                    seen_from[above] = apex
                    total[apex] += cost[above]
                    stack[height] = above
                    height += 1
    return np.where(total <= limit, total, np.inf)
