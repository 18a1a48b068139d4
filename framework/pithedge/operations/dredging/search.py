"""The search over a whole deposit."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.dredging.bound import upper_bound
from pithedge.operations.dredging.deposit import Deposit, Dredge
from pithedge.operations.dredging.enumeration import chains
from pithedge.operations.dredging.evolution import evolve, tour_from
from pithedge.operations.dredging.network import Network, feed_of, network
from pithedge.operations.dredging.path import DredgePath, checked_path

_ROUNDS = 120
_MOVES_A_BLOCK, _MOST_MOVES = 3000, 1_500_000  # of one annealing
_DOZING_WORK = 4e8  # of one annealing: moves × the length of the feed that each must price
_PROOF_STEPS = 20_000_000


@dataclass(frozen=True)
class Search:
    """Anneal a population of paths, and bound the best. A small deposit is enumerated instead."""

    effort: float = 1.0  # the work is in proportion
    seed: int = 0

    def __post_init__(self) -> None:
        if not self.effort > 0:
            raise InputError("give an effort above 0")

    def plan(
        self, deposit: Deposit, dredge: Dredge, progress: Callable[[int, int], None] | None = None
    ) -> DredgePath:
        net, proven = network(deposit, dredge), None
        with suppress(InputError):  # too many chains
            proven = chains(net, "", most_steps=_PROOF_STEPS).best if len(deposit) < 100 else None
        if proven is not None:
            return checked_path(deposit, dredge, net, proven, feed_of(net, proven)[2])
        path = anneal_population(net, self, progress or (lambda done, total: None))
        bound = upper_bound(deposit, dredge, net, self.effort)
        return checked_path(deposit, dredge, net, path, bound)


def anneal_population(
    net: Network, search: Search, progress: Callable[[int, int], None]
) -> np.ndarray:
    """Dozing makes each move dear to price, so the first half of the rounds go without it."""
    random, rounds = np.random.default_rng(search.seed), 2 * math.ceil(search.effort * _ROUNDS / 2)
    moves = min(_MOVES_A_BLOCK * len(net.worth), _MOST_MOVES)
    dozing, done = net.reach.shape[1], count()

    def tick() -> None:
        progress(next(done), rounds)

    path, plain = tour_from(net, np.array([net.start]), random), net.valued(net.worth, net.decay)
    path = evolve(plain, path, rounds // 2 if dozing else rounds, moves, random, tick)
    if dozing:
        moves = min(moves, int(_DOZING_WORK / ((len(path) + 20) * (1 + dozing))) + 1)
        path = evolve(net, path, rounds // 2, moves, random, tick)
    return path
