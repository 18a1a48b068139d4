"""Chance limits, as mining rows whose totals are low quantiles over the realisations."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pithedge.mine.mine import Mine
from pithedge.mine.terms import ChanceLimit
from pithedge.problem import Chances, Problem, Rows
from pithedge.rules.collected import Terms


def with_chances(problem: Problem, mine: Mine, terms: Terms) -> Problem:
    """All the limits have one confidence and form. Jointly, they share the risk equally."""
    if not (limits := terms.of(ChanceLimit)):
        return problem
    first, scenarios, rows = limits[0], limits[0].amounts.shape[1], []
    for term in limits:
        amounts = term.amounts - term.margin * term.amounts.std(axis=1, keepdims=True)
        usage = np.concatenate([amounts.mean(axis=1, keepdims=True), amounts], axis=1)
        lower = np.column_stack([term.least, np.full((mine.periods, scenarios), -np.inf)])
        rows.append(len(problem.rows))
        own = Rows.hard([term.name, *[""] * scenarios], lower, np.full_like(lower, np.inf))
        problem = problem.with_rows(replace(own, rules=(term.name,)), usage.swapaxes(1, 2))
    risk, normal = 1 - first.confidence, first.form == "normal"
    chances = Chances(
        rows=np.array(rows, dtype=np.int64),
        kept=np.ones((mine.periods, len(limits), scenarios), dtype=bool),
        normal=normal,
        deviations=float(-ndtri(risk / (mine.periods * len(limits) if first.joint else 1))),
        misses=0 if normal else int(risk * scenarios + 1e-9),
        joint=first.joint,
    )
    return replace(problem, chances=chances)
