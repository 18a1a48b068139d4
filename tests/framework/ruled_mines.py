"""Tiny mines with one mill, and their optima under each rule by enumeration and a plain LP."""

import itertools
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog

from pithedge import Blocks, Destination, Exact, Limit, Mine, Product, Slope, solve


def tiny_mine(seed, shape=(4, 1, 2), periods=3, realisations=2, pile=None, **fields):
    random = np.random.default_rng(seed)
    cells = np.array(list(np.ndindex(shape)), dtype=float)
    tonnes, cu = random.uniform(800, 1200, len(cells)), random.lognormal(-0.7, 0.7, len(cells))
    blocks = Blocks(
        10 * cells,
        (10, 10, 10),
        tonnes,
        {"cu": cu},
        {"cu": "%"},
        {"cu": cu * random.lognormal(-0.1, 0.45, (realisations, len(cells)))},
        rock=random.choice(["oxide", "fresh"], len(cells)),
    )
    rate = tonnes.sum() / periods
    mill = Destination(12, {"cu": Product(6000, recovery=0.9)}, Limit(max=0.6 * rate))
    destinations = {"mill": mill} | ({"pile": Destination(stockpile=pile)} if pile else {})
    usual = {"slope": Slope(pattern="1:5"), "cost": 2.5, "tonnes": Limit(max=1.5 * rate)}
    return Mine(blocks, destinations, periods, **(usual | fields))


def with_mill(mine, **fields):
    mill = replace(mine.destinations["mill"], **fields)
    return replace(mine, destinations={**mine.destinations, "mill": mill})


def optimum(problem):
    return solve(problem, Exact(gap=1e-7)).objective


def nears_the_optimum(problem, within):
    """Whether the engine comes so near what `exact` proves, with a bound that holds."""
    result, most = solve(problem), optimum(problem)
    return (1 - within) * most <= result.objective <= most + 1e-3 <= result.bound + 2e-3


def schedules(mine):
    """Each (block,) period, from 1 and 0 for never, that keeps the slopes and the mining limit."""
    count, never = len(mine.blocks), mine.periods + 1
    block, predecessor = mine.precedence.arcs()
    every = np.array(list(itertools.product(range(1, never + 1), repeat=count)))
    every = every[(every[:, predecessor] <= every[:, block]).all(axis=1)]
    for t in range(1, never):
        every = every[(every == t) @ mine.blocks.tonnes <= mine.tonnes.max]
    return every % never


def best(mine, cu, value):
    """The most that `value(period)` gives. It is at most what a mill without a limit would earn."""
    every, top = schedules(mine), -np.inf
    free = _margins(mine, cu).clip(0).mean(axis=0) * _feed(mine) - _digging(mine)
    hopes = np.vstack([np.zeros(len(cu[0])), free * _discount(mine)[:, None]])
    hope = np.take_along_axis(hopes, every, axis=0).sum(axis=1)
    for index in np.argsort(-hope):
        if hope[index] <= top:
            break
        top = max(top, value(every[index]))
    return top


def npv(mine, cu, period, milled=()):
    """With the best routing in one scenario, or −inf. The blocks in `milled` go whole to the mill.

    The variables are each block's shares to the mill and to the pile, and each period's reclaim.
    """
    count, periods, discount = len(period), mine.periods, _discount(mine)
    mill, pile = mine.destinations["mill"], mine.stockpiles.get("pile")
    own = period == np.arange(1, periods + 1)[:, None]
    fed, none, eye = own * _feed(mine), np.zeros((periods, count)), np.eye(periods)
    so_far, level = np.tri(periods), pile.grade["cu"] if pile else 0.0
    product = mill.products["cu"]
    back = product.price * product.recovery * level / 100 - mill.cost if pile else 0.0
    gain = np.concatenate(
        [
            discount @ (fed * _margins(mine, cu[None])[0]),
            np.zeros(count),
            discount * (back - (pile.rehandling_cost if pile else 0)),
        ]
    )
    rows = [
        (np.hstack([fed, none, eye]), np.full(periods, mill.tonnes.max)),
        (np.hstack([np.eye(count), np.eye(count), none.T]), 1.0 * (period > 0)),
        (np.hstack([none, -(so_far - eye) @ fed, so_far]), np.zeros(periods)),
        (np.hstack([none, so_far @ fed * (level - cu), 0 * eye]), np.zeros(periods)),
        (np.hstack([none, so_far @ fed, -so_far]), np.full(periods, pile.capacity if pile else 0)),
    ]
    bounds = [(int(b in milled), 1) for b in range(count)] + [(0, None)] * (count + periods)
    matrix, limits = zip(*rows, strict=True)
    solved = linprog(-gain, np.vstack(matrix), np.concatenate(limits), bounds=bounds)
    costs = discount @ (own @ _digging(mine) + mine.fixed_cost)
    return -solved.fun - costs if solved.success else -np.inf


def mean_npv(mine, cu, period):
    return np.mean([npv(mine, own, period) for own in cu])


def exposing_npv(mine, cu, period):
    """Rows 4 to 6 of OPBS-EO on one scenario, by trying every set of exposed blocks."""
    rule, (block, predecessor) = mine.exposed_ore, mine.precedence.arcs()
    metal, choices = mine.blocks.tonnes * cu / 100 * (cu >= rule.cutoff), []
    for t in range(2, mine.periods + 1):
        ready = [
            b for b in np.flatnonzero(period == t) if (period[predecessor[block == b]] < t).all()
        ]
        sets = (own for n in range(len(ready) + 1) for own in itertools.combinations(ready, n))
        choices.append([own for own in sets if metal[list(own)].sum() >= rule.metal])
    values = (npv(mine, cu, period, sum(sets, ())) for sets in itertools.product(*choices))
    return max(values, default=-np.inf)


def sinks_slowly(mine, period):
    x, y, _ = mine.blocks.cells.T
    places = np.column_stack([x, y, period])[period > 0]
    return np.unique(places, axis=0, return_counts=True)[1].max(initial=0) <= mine.sinking_rate


def sliver_tonnes(mine, period, working=1, bottom=1):
    """Squares are so many blocks across."""
    at = {tuple(cell): t for cell, t in zip(mine.blocks.cells.tolist(), period, strict=True)}

    def in_square(x, y, z, side, first, last):
        steps = list(itertools.product(range(side), repeat=2))
        return any(
            all(first <= at.get((x - a + i, y - b + j, z), last) <= last for i, j in steps)
            for a, b in steps
        )

    return sum(
        tonnes
        for (cell, t), tonnes in zip(at.items(), mine.blocks.tonnes, strict=True)
        if t and not (in_square(*cell, working, t, t) and in_square(*cell, bottom, 1, t))
    )


def _discount(mine):
    return (1 + mine.discount_rate) ** -np.arange(mine.periods, dtype=float)


def _feed(mine):
    return mine.blocks.tonnes * (1 - mine.ore_loss) * (1 + mine.dilution)


def _digging(mine):
    benches = (mine.blocks.centroids[:, 2].max() - mine.blocks.centroids[:, 2]) / 10
    return mine.blocks.tonnes * (mine.cost + benches * mine.cost_per_bench)


def _margins(mine, cu):
    """(scenario, period, block) for each tonne of feed."""
    mill = mine.destinations["mill"]
    sold = mill.products["cu"]
    price = np.full(mine.periods, sold.price) * (1 - sold.royalty) - sold.selling_cost
    recovery = [sold.recovery_by_rock.get(rock, sold.recovery) for rock in mine.blocks.rock]
    return price[:, None] * (cu * recovery)[:, None] / 100 / (1 + mine.dilution) - mill.cost
