"""A few realisations that stand for many, by forward selection (Heitsch and Römisch 2003)."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from pithedge.errors import InputError
from pithedge.mine.economics import grades_shape
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.share import Share


def reduced(mine: Mine, futures: Scenarios, count: int) -> Scenarios:
    """The `representatives`, shared out afresh among the same ranks."""
    kept, probability = representatives(mine, futures, count)
    own = kept[Share(len(kept), futures.ranks).held].tolist()
    grades = {name: futures.share.fetched(values, own) for name, values in futures.grades.items()}
    return Scenarios(grades, probability, futures.ranks)


def representatives(mine: Mine, futures: Scenarios, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The realisations kept, in order, each with the probability of all that are nearest to it.

    Realisations are compared by the value of their ore, in all and in each octant of the deposit.
    Compared block by block, the poorest would seem nearest to all the rest.
    """
    if count < 1:
        raise InputError(f"reduce_to is 1 or more, not {count}")
    grades, probability, share = futures.grades, futures.probability, futures.share
    margin = np.zeros(grades_shape(grades))
    for destination in mine.destinations.values():
        own = mine.margin(destination, grades) * destination.accepts(grades)
        margin = np.maximum(margin, own)
    values, centroids = margin * mine.blocks.tonnes, mine.blocks.centroids
    centre = np.average(centroids, axis=0, weights=share.total(values, values.shape[1:]) + 1e-12)
    octant = (centroids > centre) @ [1, 2, 4]
    totals = np.array([[*np.bincount(octant, own, 8), own.sum()] for own in values])
    distance = squareform(pdist(share.pooled(totals)))
    chosen, nearest = np.zeros(len(probability), dtype=bool), np.full(len(probability), np.inf)
    for _ in range(min(count, len(probability))):
        left = (np.minimum(distance, nearest) * probability).sum(axis=1)
        pick = int(np.argmin(np.where(chosen, np.inf, left)))
        chosen[pick], nearest = True, np.minimum(nearest, distance[pick])
    kept = np.flatnonzero(chosen)
    np.fill_diagonal(distance, -1)  # a kept realisation stands for itself, even if it has a twin
    return kept, np.bincount(distance[kept].argmin(axis=0), probability)
