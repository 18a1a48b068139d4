"""Linear stand-ins for the one product in the model: reclaimed = share × stock, for each content.

Each function puts its own constraints in place of the model's `mixing`.
"""

from itertools import combinations, product

import numpy as np
import pyomo.environ as pyo

from pithedge.operations.blending.builds.model import TONNES, Scope, weighted


def relax(m: pyo.ConcreteModel, scope: Scope) -> None:
    """Let a stockpile keep its lots apart. No plan under true mixing is lost, so this bounds them.

    A lot is the opening stock, or a block. What is delivered and reclaimed in the same build might
    as well have gone straight to the plant, so a block that is sent in build b is `kept` until a
    later one, or for good.
    """
    mixing, waits = _replace(m), list(combinations(m.builds, 2))
    mixing.opening = pyo.Var(m.builds, m.piles, bounds=(0, 1), initialize=0)
    mixing.kept = pyo.Var(pyo.Any, dense=False, bounds=(0, None), initialize=0)
    mixing.part = pyo.Var(waits, m.piles, m.contents, initialize=0)
    mixing.parts = pyo.Constraint(pyo.Any)
    for k in m.piles:
        blocks = np.flatnonzero(scope.accepted[:, k]).tolist()
        mixing.rows.add(sum(mixing.opening[b, k] for b in m.builds) <= 1)
        for b, i in product(list(m.builds)[:-1], blocks):
            kept = [mixing.kept[b, until, i, k] for until in range(b + 1, len(m.builds))]
            mixing.rows.add(sum(kept) <= m.send[b, i, k])
        for (b, until), c in product(waits, m.contents):
            load = weighted(
                scope.contents[blocks, c], [mixing.kept[b, until, i, k] for i in blocks]
            )
            mixing.parts[b, until, k, c] = mixing.part[b, until, k, c] - load == 0
        for b, c in product(m.builds, m.contents):
            lots = sum(mixing.part[sent, b, k, c] for sent in range(b))
            opening = mixing.opening[b, k] * scope.stocks[k, c]
            mixing.rows.add(m.reclaimed[b, k, c] == opening + lots)


def assume(m: pyo.ConcreteModel, grades: np.ndarray) -> None:
    """Take each stockpile's grades (b, stockpile, c) as known, whatever is delivered to it."""
    mixing = _replace(m)
    for b, k, c in m.reclaimed:
        if c != TONNES:
            mixing.rows.add(m.reclaimed[b, k, c] == grades[b, k, c] * m.reclaimed[b, k, TONNES])


def discretise(m: pyo.ConcreteModel, scope: Scope, levels: int) -> None:
    """Reclaim one of 0, 1/levels, …, 1 of each stockpile. Every solution mixes truly.

    The paper discretises the stock and the tonnes reclaimed, each with a tolerance. Their ratio
    needs one set of binaries for all grades, and no tolerance.
    """
    mixing, ranges, steps = _replace(m), grade_ranges(scope), range(levels + 1)
    mixing.chosen = pyo.Var(m.builds, m.piles, steps, domain=pyo.Binary, initialize=0)
    mixing.part = pyo.Var(m.builds, m.piles, steps, m.contents, initialize=0)
    for b, (k, pile) in product(m.builds, enumerate(scope.site.stockpiles.values())):
        on_offer = scope.stocks[k, TONNES] + scope.contents[scope.accepted[:, k], TONNES].sum()
        most = min(pile.max / scope.units[TONNES], on_offer)
        mixing.rows.add(sum(mixing.chosen[b, k, step] for step in steps) == 1)
        for step in steps:
            mixing.rows.add(mixing.part[b, k, step, TONNES] <= most * mixing.chosen[b, k, step])
            _keep_within(mixing, [mixing.part[b, k, step, c] for c in m.contents], ranges[k])
        for c in m.contents:
            parts = [mixing.part[b, k, step, c] for step in steps]
            mixing.rows.add(m.stock[b, k, c] == sum(parts))
            mixing.rows.add(levels * m.reclaimed[b, k, c] == sum(s * parts[s] for s in steps))


def hold(m: pyo.ConcreteModel, shares: np.ndarray, stock: np.ndarray, play: float = 0.0) -> None:
    """Reclaim the given shares (b, stockpile). That is linear, and mixes truly.

    With `play`, a share may `shift` that far, and the product becomes its tangent at `stock`.
    """
    mixing = _replace(m)
    mixing.shift = pyo.Var(
        m.builds,
        m.piles,
        bounds=lambda _, b, k: (max(-play, -shares[b, k]), min(play, 1 - shares[b, k])),
        initialize=0,
    )
    for b, k, c in m.reclaimed:
        tangent = shares[b, k] * m.stock[b, k, c] + stock[b, k, c] * mixing.shift[b, k]
        mixing.rows.add(m.reclaimed[b, k, c] == tangent)


def truly_mixed(m: pyo.ConcreteModel, scope: Scope) -> tuple[np.ndarray, np.ndarray]:
    """The shares (b, stockpile) that a solution reclaims, and its true stock (b, stockpile, c)."""
    shares = np.zeros((len(m.builds), len(m.piles)))
    stock = np.zeros((*shares.shape, len(m.contents)))
    for b, k in np.ndindex(shares.shape):
        opening = stock[b - 1, k] * (1 - shares[b - 1, k]) if b else scope.stocks[k]
        stock[b, k] = opening + [m.delivered[b, k, c].value for c in m.contents]
        if stock[b, k, TONNES] > 1e-9:
            shares[b, k] = m.reclaimed[b, k, TONNES].value / stock[b, k, TONNES]
    return shares.clip(0, 1), stock


def grade_ranges(scope: Scope) -> np.ndarray:
    """(stockpile, 2, c) the lowest and highest grades that can be in each, with 1 for TONNES."""
    ranges = np.ones((len(scope.stocks), 2, len(scope.units)))
    for k, opening in enumerate(scope.stocks):
        loads = np.vstack([scope.contents[scope.accepted[:, k]], opening])
        loads = loads[loads[:, TONNES] > 0]
        if len(loads):
            grades = loads / loads[:, [TONNES]]
            ranges[k] = grades.min(axis=0), grades.max(axis=0)
    return ranges


def _replace(m: pyo.ConcreteModel) -> pyo.Block:
    m.del_component("mixing")
    m.mixing = pyo.Block()
    m.mixing.rows = pyo.ConstraintList()
    return m.mixing


def _keep_within(mixing: pyo.Block, load: list[pyo.Var], ends: np.ndarray) -> None:
    mixing.rows.add(load[TONNES] >= 0)
    for c in range(1, len(load)):
        mixing.rows.add(load[c] >= ends[0, c] * load[TONNES])
        mixing.rows.add(load[c] <= ends[1, c] * load[TONNES])
