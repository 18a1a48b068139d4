"""The terms on where and in what order blocks are mined, as parts of a problem."""

from dataclasses import replace

import numpy as np

from pithedge.checking.phases import undercut_phases
from pithedge.errors import InputError
from pithedge.mine.mine import Mine
from pithedge.mine.precedence import Precedence
from pithedge.mine.terms import ExposedLimit, InPhases, SquareLimit, Unavailable
from pithedge.problem import Exposure, Lag, Phasing, Problem, Rows, Widths
from pithedge.rules.collected import Terms
from pithedge.rules.sequence import sequence_of


def with_sequence(problem: Problem, mine: Mine, terms: Terms) -> Problem:
    """Orders become arcs, and those that have a lag become lags too."""
    precedence, orders, available, cycles = sequence_of(mine, terms)
    for order in (order for order in orders if order.lag):
        graph = Precedence.from_arcs(order.blocks, order.after, problem.blocks)
        problem = problem.with_lag(Lag(order.name, graph, order.lag))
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
        sides = term.working[::-1], term.bottom[::-1]
        widths = Widths(term.name, *_ground(mine), *sides, term.slivers)
        problem = replace(problem, widths=widths.with_margin())
    return problem


def with_phases(problem: Problem, mine: Mine, terms: Terms) -> Problem:
    for term in terms.of(InPhases):
        numbers, phase = np.arange(term.count) + 1, None
        if (given := term.given) is not None:
            if faults := list(undercut_phases(given, mine)):
                remedy = "Move each block to a later phase, or steepen the slope"
                raise InputError("\n  ".join([f"{term.name} break the slope:", *faults, remedy]))
            numbers = np.setdiff1d(given, [0])
            phase = np.where(given > 0, np.searchsorted(numbers, given), len(numbers))
        limits = term.benches, term.active, term.sides[::-1], term.slivers
        phasing = Phasing(term.name, numbers, *limits, *_ground(mine), phase)
        problem = replace(problem, phasing=phasing)
    return problem


def _ground(mine: Mine) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A (z, y, x) mask of the rock, and the blocks' cells and tonnes."""
    cells = mine.blocks.cells[:, ::-1]
    rock = np.zeros(cells.max(axis=0) + 1, dtype=bool)
    rock[tuple(cells[mine.standing].T)] = True
    return rock, cells, mine.blocks.tonnes.astype(float)
