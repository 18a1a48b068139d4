"""The Pyomo forms of lags, phases, exposure and widths, on a model with `mined_by` and `sent`."""

import numpy as np
import pyomo.environ as pyo

from pithedge.problem import Exposure, Problem

AIR, OTHER_ROCK = -1, -2


def add_lags(model: pyo.ConcreteModel, problem: Problem) -> None:
    by = model.mined_by
    for lag in (*problem.lags, *(problem.phasing.lags() if problem.phasing else ())):
        for block, predecessor in np.transpose(lag.graph.arcs()).tolist():
            for t in range(problem.periods):
                earlier = by[t - lag.periods, predecessor] if t >= lag.periods else 0
                model.rules.add(by[t, block] <= earlier)


def add_active_phases(model: pyo.ConcreteModel, problem: Problem) -> None:
    if (phasing := problem.phasing) is None or not phasing.active:
        return
    by, chains = model.mined_by, phasing.chains()
    model.dug = pyo.Var(range(problem.periods), range(phasing.count), domain=pyo.Binary)
    for t in range(problem.periods):
        model.rules.add(sum(model.dug[t, :]) <= phasing.active)
        for phase, chain in enumerate(chains):
            for block in chain.tolist():
                before = by[t - 1, block] if t else 0
                model.rules.add(by[t, block] - before <= model.dug[t, phase])


def add_exposure(model: pyo.ConcreteModel, problem: Problem, exposure: Exposure) -> list:
    """Rows 4 and 5 of OPBS-EO. Give the total at the end of each period but the last."""
    model.exposed = pyo.Var(pyo.Any, dense=False, domain=pyo.Binary)
    by, totals = model.mined_by, [0] * (problem.periods - 1)
    for s, block in np.argwhere(exposure.amount).tolist():
        predecessors = problem.precedence.arcs(np.array([block]))[1].tolist()
        for t in range(problem.periods - 1):
            exposed = model.exposed[t, s, block]
            totals[t] += float(exposure.amount[s, block]) * exposed
            model.rules.add(exposed <= model.sent[t + 1, s, block, exposure.destination])
            for predecessor in predecessors:
                model.rules.add(exposed + by[t, block] <= by[t, predecessor])
    return totals


def add_widths(model: pyo.ConcreteModel, problem: Problem) -> None:
    """A square is clear no further than each of its blocks, and a block in none is a sliver."""
    if (widths := problem.widths) is None:
        return
    by, grid = model.mined_by, widths.grid(np.arange(problem.blocks), OTHER_ROCK, AIR)
    model.square = pyo.VarList(bounds=(0, 1))
    model.sliver = pyo.Var(range(problem.blocks), bounds=(0, 1))

    def mined_in(t: int, block: int) -> pyo.Expression:
        return by[t, block] - by[t - 1, block] if t else by[t, block]

    for sides, gone in ((widths.working, mined_in), (widths.bottom, lambda t, b: by[t, b])):
        windows = np.lib.stride_tricks.sliding_window_view(grid, sides, axis=(1, 2))
        useful = (windows >= 0).any(axis=(3, 4)) & (windows != OTHER_ROCK).all(axis=(3, 4))
        squares = [square[square >= 0].tolist() for square in windows[useful]]
        for t in range(problem.periods if max(sides) > 1 else 0):
            covers: list[list] = [[] for _ in range(problem.blocks)]
            for square in squares:
                clear = model.square.add()
                for block in square:
                    model.rules.add(clear <= gone(t, block))
                    covers[block].append(clear)
            for block, own in enumerate(covers):
                model.rules.add(mined_in(t, block) <= model.sliver[block] + sum(own))
    last = problem.periods - 1
    weights = enumerate((widths.weight / widths.weight.mean()).tolist())
    model.rules.add(
        sum(w * (model.sliver[b] - widths.slivers * by[last, b]) for b, w in weights) <= 0
    )
