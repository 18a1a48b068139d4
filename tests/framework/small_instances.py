"""Seeded random MineLib instances, and a plain MIP of them that knows no Problem."""

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from pithedge import Instance, Slope
from pithedge.checking.instance import SideConstraints
from pithedge.mine.slopes import slope_precedence


def random_instance(seed, shape=(5, 2, 3), periods=3, destinations=2, side=()):
    """Resource 0 is rock and 1 is feed. `side` names the kinds of side constraint to add."""
    random = np.random.default_rng(seed)
    cells = np.array(list(np.ndindex(shape)))
    count = len(cells)
    tonnes, grade = random.uniform(8, 12, count), random.lognormal(0, 0.8, count)
    profit = np.column_stack([-tonnes, tonnes * (3 * grade - 4)])
    usage = np.stack([np.outer(tonnes, [1, 0]), np.outer(tonnes, [1, 1])], axis=1)
    if destinations == 1:
        chosen = np.arange(count), profit.argmax(axis=1)
        profit, usage = profit[chosen][:, None], usage[chosen][:, None]
    rate = tonnes.sum() / periods
    limits = np.tile(
        [[0.2 * rate * (seed % 2), 0.7 * rate], [-np.inf, 0.25 * rate]], (periods, 1, 1)
    )

    feed, rock = usage[:, :, 1], usage[:, :, 0]
    kinds = {
        "blend": [
            ({t: feed * (grade - np.quantile(grade, 0.93))[:, None]}, 0, np.inf)
            for t in range(periods)
        ],
        "area": [({0: rock * (cells[:, :1] < 2)}, -np.inf, 0.1 * rate)],
        "life": [(dict.fromkeys(range(periods), rock - feed), -np.inf, 0.15 * rate * periods)],
        "quota": [({0: feed, 1: feed}, -np.inf, 0.3 * rate)],
        "ramp": [({t: -rock, t + 1: rock}, 0.1 * rate, 0.2 * rate) for t in range(periods - 1)],
    }
    constraints = [constraint for kind in side for constraint in kinds[kind]]
    entries = [
        (block, destination, t, row, weights[block, destination])
        for row, (pieces, _, _) in enumerate(constraints)
        for t, weights in pieces.items()
        for block, destination in np.argwhere(weights)
    ]
    table = np.reshape(entries, (-1, 5))
    sides = np.reshape([limit for _, *limit in constraints], (-1, 2))
    return Instance(
        f"random{seed}",
        "cpit" if destinations == 1 and not side else "pcpsp",
        slope_precedence(cells, (1, 1, 1), Slope(pattern="1:5")),
        profit,
        usage,
        limits,
        0.12,
        SideConstraints(table[:, :4].astype(np.int64), table[:, 4], sides),
    )


def plain_optimum(instance, whole=True):
    """The optimum by scipy's HiGHS, with variables "mined in" and "sent"; or −inf."""
    (blocks, destinations), periods = instance.profit.shape, instance.periods
    sent = np.arange(periods * blocks * destinations).reshape(periods, blocks, destinations)
    mined = sent.size + np.arange(periods * blocks).reshape(periods, blocks)
    rows = []

    def add(columns, weights, lower, upper):
        columns = np.ravel(columns)
        rows.append((columns, np.broadcast_to(weights, columns.shape), lower, upper))

    for block in range(blocks):
        add(mined[:, block], 1, 0, 1)
    for t in range(periods):
        for block in range(blocks):
            add([*sent[t, block], mined[t, block]], [1] * destinations + [-1], 0, 0)
        for below, above in zip(*instance.precedence.arcs(), strict=True):
            add(mined[: t + 1, [below, above]], [1, -1] * (t + 1), -np.inf, 0)
        for r, limits in enumerate(instance.limits[t]):
            add(sent[t], instance.usage[:, :, r].ravel(), *limits)
    block, destination, t, row = instance.side.index.T
    for j, limits in enumerate(instance.side.limits):
        add(sent[t, block, destination][row == j], instance.side.coefficient[row == j], *limits)

    columns, weights, lower, upper = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    shape = len(rows), sent.size + mined.size
    matrix = sparse.csr_array(
        (np.concatenate(weights) * 1.0, np.concatenate(columns), starts), shape
    )
    discount = (1 + instance.discount_rate) ** -np.arange(periods)
    solved = milp(
        np.append(-np.outer(discount, instance.profit), np.zeros(mined.size)),
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.repeat([0, whole], [sent.size, mined.size]),
        bounds=(0, 1),
        options={"mip_rel_gap": 1e-7},
    )
    return -solved.fun if solved.success else -np.inf
