"""What is given up of one objective for another. Each point has its `gap` and its `schedule`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from pithedge.mine.mine import Mine
from pithedge.models.deterministic import deterministic
from pithedge.models.risk_discounted import Ideal, certainty, risk_discounted
from pithedge.models.scenarios import scenarios
from pithedge.problem import Problem
from pithedge.solvers.solve import solve


def ideal_point(mine: Mine, risk_rate: float, **solving: Any) -> Ideal:
    """The best NPV and the best certainty, each found alone. `solving` is passed to `solve`."""
    surest = risk_discounted(mine, risk_rate, Ideal(1.0, 1.0), weights=(0.0, 1.0))
    return Ideal(
        solve(deterministic(mine), **solving).objective, solve(surest, **solving).objective
    )


def certainty_frontier(
    mine: Mine, risk_rate: float, ideal: Ideal, weights: Sequence[float], **solving: Any
) -> pd.DataFrame:
    """The `npv` and `certainty` of the risk-discounted plan as certainty's share of the weight
    runs through `weights`, each from 0 to 1. `solving` is passed to `solve`.
    """
    rows = []
    for weight in weights:
        result = solve(risk_discounted(mine, risk_rate, ideal, (1 - weight, weight)), **solving)
        npv, sure = (
            deterministic(mine).check(result.schedule),
            certainty(result.schedule, mine, risk_rate),
        )
        rows.append(
            {
                "weight": weight,
                "npv": npv,
                "certainty": sure,
                "gap": result.gap,
                "schedule": result.schedule,
            }
        )
    return pd.DataFrame(rows)


def cvar_frontier(
    mine: Mine, weights: Sequence[float], options: Mapping[str, Any] | None = None, **solving: Any
) -> pd.DataFrame:
    """The `mean` and `cvar` of the scenario plan at each of these values of `cvar_weight`.

    Both are on the planning realisations. `options` go to `scenarios`, and `solving` to `solve`.
    """

    def model(weight: float) -> Problem:
        return scenarios(mine, **{**(options or {}), "cvar_weight": weight})

    rows = []
    for weight in weights:
        result = solve(model(weight), **solving)
        mean, cvar = (model(alone).check(result.schedule) for alone in (0, 1))
        rows.append(
            {
                "weight": weight,
                "mean": mean,
                "cvar": cvar,
                "gap": result.gap,
                "schedule": result.schedule,
            }
        )
    return pd.DataFrame(rows)
