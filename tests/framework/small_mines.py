"""Seeded random mines, and their optima by enumeration and a plain LP that know no Problem."""

import functools
import itertools

import numpy as np
from scipy.optimize import linprog

from pithedge import Blocks, Destination, Limit, Mine, Product, Slope


def random_mine(seed, shape=(4, 1, 2), periods=2, realisations=2, routing=None):
    """Two plants and two grades, with a random mix of hard and priced limits."""
    random = np.random.default_rng(seed)
    cells = np.array(list(np.ndindex(shape)), dtype=float)
    count = len(cells)
    tonnes = random.uniform(800, 1200, count)
    cu = random.lognormal(-0.9, 0.7, count)
    arsenic = random.uniform(50, 400, count)
    blocks = Blocks(
        centroids=10 * cells,
        size=(10, 10, 10),
        tonnes=tonnes,
        estimate={"cu": cu, "as": arsenic},
        units={"cu": "%", "as": "ppm"},
        realisations={
            "cu": cu * random.lognormal(-0.1, 0.45, (realisations, count)),
            "as": arsenic * random.uniform(0.7, 1.3, (realisations, count)),
        },
    )
    rate = tonnes.sum() / periods

    def one_of(*options):
        return options[random.integers(len(options))]

    mill = Destination(
        cost=12,
        products={"cu": Product(6000, recovery=0.9)},
        tonnes=one_of(
            Limit(max=0.45 * rate),
            Limit(min=0.3 * rate, max=0.5 * rate, shortfall_cost=6),
            Limit(max=np.linspace(0.3, 0.6, periods) * rate, excess_cost=9),
        ),
        grades=one_of(
            {},
            {"cu": Limit(min=0.55, shortfall_cost=25)},
            {"as": Limit(max=280)},
            {"as": Limit(min=100, max=230, shortfall_cost=0.01, excess_cost=0.05)},
        ),
        cutoff=one_of({}, {"cu": 0.35}),
    )
    leach = Destination(
        cost=4,
        products={"cu": Product(6000, recovery=0.4)},
        tonnes=one_of(Limit(), Limit(max=0.3 * rate, excess_cost=3)),
    )
    return Mine(
        blocks,
        one_of({"mill": mill}, {"mill": mill, "leach": leach}),
        periods,
        slope=one_of(Slope(pattern="1:5"), Slope(45, benches=2)),
        discount_rate=0.15,
        cost=2.5,
        tonnes=one_of(Limit(max=0.8 * rate), Limit(0.5 * rate, 0.85 * rate, shortfall_cost=1)),
        routing=routing or one_of("optimal", "optimal", "cutoff"),
    )


def brute_force(mine, grades):
    """The best mean NPV over every schedule, or −inf if none meets the hard limits."""
    return max((npv.mean() for _, npv in outcomes(mine, grades)), default=-np.inf)


def outcomes(mine, grades):
    """Every schedule that meets the hard limits, as periods from 0, with its NPV by scenario."""
    scenarios = range(len(grades["cu"]))

    @functools.cache
    def worth(t, members):
        cash = [period_value(mine, t, list(members), grades, s) for s in scenarios]
        return np.array(cash) / (1 + mine.discount_rate) ** t

    block, predecessor = mine.precedence.arcs()
    for periods in itertools.product(range(mine.periods + 1), repeat=len(mine.blocks)):
        period = np.array(periods)
        if (period[predecessor] <= period[block]).all():
            npv = sum(worth(t, tuple(np.flatnonzero(period == t))) for t in range(mine.periods))
            if np.isfinite(npv).all():
                yield period, npv


def period_value(mine, t, members, grades, s):
    """Undiscounted cash less penalties from the best routing of some blocks."""
    tonnes = mine.blocks.tonnes[members]
    grade = {name: values[s, members] for name, values in grades.items()}
    plants = list(mine.destinations.values())
    count, width = len(members), len(plants) + 1
    margin, allowed = np.zeros((width, count)), np.ones((width, count), dtype=bool)
    limited = [(mine.tonnes, np.tile(tonnes, width), None)]
    for d, plant in enumerate(plants):
        cu = plant.products["cu"]
        margin[d] = cu.price * cu.recovery * grade["cu"] / 100 - plant.cost
        allowed[d] = grade["cu"] >= plant.cutoff.get("cu", 0)
        if mine.routing == "cutoff" and not plant.cutoff:
            allowed[d] = margin[d] >= 0
        feed = np.outer(np.eye(width)[d], tonnes).ravel()
        limited.append((plant.tonnes, feed, None))
        limited += [(v, feed * np.tile(grade[g], width), feed) for g, v in plant.grades.items()]
    if mine.routing == "cutoff":
        allowed &= allowed.cumsum(axis=0) == 1

    rows, targets, prices = [], [], []
    for limit, total, base in limited:
        for sign, side, price in (
            (1, limit.max, limit.excess_cost),
            (-1, limit.min, limit.shortfall_cost),
        ):
            if side is not None:
                side = np.broadcast_to(side, mine.periods)[t]
                rows.append(sign * (total if base is None else total - side * base))
                targets.append(sign * side if base is None else 0)
                prices.append(price)
    whole = np.hstack([np.tile(np.eye(count), width), np.zeros((count, len(rows)))])
    solved = linprog(
        np.concatenate([-((margin - mine.cost) * tonnes).ravel(), [p or 0 for p in prices]]),
        A_ub=np.hstack([rows, -np.eye(len(rows))]),
        b_ub=targets,
        A_eq=whole if count else None,
        b_eq=np.ones(count) if count else None,
        bounds=[(0, int(ok)) for ok in allowed.ravel()] + [(0, None if p else 0) for p in prices],
    )
    return -solved.fun if solved.success else -np.inf
