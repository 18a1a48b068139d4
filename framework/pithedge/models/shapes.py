"""The terms on where and in what order blocks are mined, as parts of a problem."""

from dataclasses import replace

import numpy as np

from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.terms import ExposedLimit, SquareLimit, Unavailable
from pithedge.problem import Exposure, Lag, Problem, Rows, Widths
from pithedge.rules.collected import Terms
from pithedge.rules.sequence import sequence_of


def with_sequence(problem: Problem, mine: Mine, terms: Terms) -> Problem:
    """Orders become arcs, and those that have a lag become lags too."""
    precedence, orders, available, cycles = sequence_of(mine, terms)
    for order in (order for order in orders if order.lag):
        # No arc can say "before the first period", so a row keeps its blocks out of the first ones.
        most = np.where(np.arange(mine.periods) < order.lag, 1e-3, np.inf)[:, None]
        row = Rows.of_rule(order.name, np.full_like(most, -np.inf), most)
        waits = np.isin(np.arange(problem.blocks), order.blocks)
        graph = Precedence.from_arcs(order.blocks, order.after, problem.blocks)
        problem = replace(
            problem.with_rows(row, waits[None, :, None]),
            lags=(*problem.lags, Lag(order.name, graph, order.lag)),
        )
    names = [term.name for term in (*orders, *terms.of(Unavailable))]
    names += ["mine.mined_out"] * (mine.mined_out is not None)
    return replace(
        problem,
        precedence=precedence,
        available=available,
        cycles=cycles,
        restrictions=tuple(dict.fromkeys(names)),
    )


def with_exposure(problem: Problem, mine: Mine, terms: Terms) -> Problem:
    """Rows 4 to 6 of Amaya, Ferland and Jélvez (2017), on the expected amounts."""
    for term in (term for term in terms.of(ExposedLimit) if term.least.any()):
        least = term.least[:, None]
        rows = Rows.of_rule(term.name, np.where(least, least, -np.inf), least + np.inf)
        expected = problem.routing.probability[:, None] * term.amounts
        plant = mine.destination_names.index(term.destination)
        problem = replace(problem, exposure=Exposure(rows, expected, plant))
    return problem


def with_squares(problem: Problem, mine: Mine, terms: Terms) -> Problem:
    for term in terms.of(SquareLimit):
        working, bottom = term.working[::-1], term.bottom[::-1]
        margin = np.array([0, *np.maximum(working, bottom)])
        cells = mine.blocks.cells[:, ::-1] + margin
        rock = np.zeros(cells.max(axis=0) + margin + 1, dtype=bool)
        rock[tuple(cells[mine.standing].T)] = True
        tonnes = mine.blocks.tonnes.astype(float)
        widths = Widths(term.name, rock, cells, tonnes, working, bottom, term.slivers)
        problem = replace(problem, widths=widths)
    return problem
