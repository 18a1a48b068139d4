"""A population of annealed paths.

Annealing settles how a path winds, but seldom which way it goes round a barren patch or in which
order it takes the rich ones. New routes come from outside it: tours through random rich blocks,
and the head of one path joined to the tail of another.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csgraph

from pithedge.operations.dredging.annealing import anneal
from pithedge.operations.dredging.network import Network, feed_of, links

_POPULATION = 8


def cheapest_way(net: Network, path: np.ndarray, goals: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Extend `path` over unused blocks to the nearest of `goals`, if there is a way."""
    used = np.zeros(len(cost), dtype=bool)
    used[path] = True
    neighbours = np.where(used[net.neighbours], -1, net.neighbours)
    distance, before = csgraph.dijkstra(
        links(neighbours, cost), indices=path[-1], return_predecessors=True
    )
    block, leg = goals[distance[goals].argmin()], []
    while before[block] >= 0:
        leg.append(block)
        block = before[block]
    return np.append(path, np.array(leg[::-1], dtype=np.int64))


def _join(head: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Follow `head`, then `other` from the last block they share. Both begin at the start."""
    meeting = np.flatnonzero(np.isin(other, head))[-1]
    return np.append(head[: np.argmax(head == other[meeting])], other[meeting:])


def tour_from(net: Network, path: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Keep a head of `path`, call at a few paying blocks, and make for the end."""
    unit = abs(net.worth).mean() or 1.0
    cost = np.maximum(-net.worth / unit, 0) + 0.3 * random.random(len(net.worth)) + 0.01
    appeal = np.maximum(net.worth / unit, 1e-6)
    tour = path[: 1 + int(len(path) * random.random() ** 2)]
    for _ in range(random.integers(1, 5)):
        appeal[tour] = 1e-12
        call = random.choice(len(appeal), 1, p=appeal / appeal.sum())
        longer = cheapest_way(net, tour, call, cost)
        if net.is_end[cheapest_way(net, longer, np.flatnonzero(net.is_end), cost)[-1]]:
            tour = longer
    return cheapest_way(net, tour, np.flatnonzero(net.is_end), cost)


def evolve(
    net: Network,
    start: np.ndarray,
    rounds: int,
    moves: int,
    random: np.random.Generator,
    tick: Callable[[], None],
) -> np.ndarray:
    """The best path after annealing `start`, and then `rounds` offspring, for `moves` each."""
    unit = abs(net.worth).mean() or 1.0

    def settled(path: np.ndarray, hot: float, length: int = moves) -> tuple[float, np.ndarray]:
        path = anneal(net, path, hot * unit, 0.02 * unit, length, int(random.integers(2**31)))
        return feed_of(net, path)[2], path

    population = [settled(start, 0.2)]
    for done in range(rounds):
        population.sort(key=lambda member: -member[0])
        late = done > rounds / 3
        one, other = (population[int(len(population) * random.random() ** 1.5)][1] for _ in "12")
        choice = random.random() if late else 0.0
        if choice < 0.4:
            child = settled(tour_from(net, one, random), 0.5)
        elif choice < 0.7:
            child = settled(_join(one[: random.integers(len(one)) + 1], other), 0.2)
        else:
            child = settled(one, random.uniform(0.1, 0.4))
        tick()
        _admit(population, child, len(net.worth))
    return settled(max(population, key=lambda member: member[0])[1], 0.1, 4 * moves)[1]


def _admit(
    population: list[tuple[float, np.ndarray]], child: tuple[float, np.ndarray], blocks: int
) -> None:
    """Once the population is full, a child competes with the member that is most like it."""
    if len(population) < _POPULATION:
        population.append(child)
        return

    def timing(path: np.ndarray) -> np.ndarray:
        when = np.full(blocks, float(len(path)))
        when[path] = np.arange(len(path))
        return when / len(path)

    members = [*population, child]
    profiles = np.array([timing(path) for _, path in members])
    apart = abs(profiles[:, None] - profiles).mean(axis=2) + np.diag(np.full(len(members), np.inf))
    values = np.array([value for value, _ in members])
    pair = np.unravel_index(apart.argmin(), apart.shape)
    loser = min(pair, key=lambda index: values[index]) if apart.min() < 0.02 else values.argmin()
    del members[loser]
    population[:] = members
