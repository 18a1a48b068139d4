"""The two-stage plan: one extraction sequence, routed afresh in each realisation."""

from collections.abc import Sequence

import numpy as np

from pithedge.errors import InputError
from pithedge.extensions import described
from pithedge.mine.mine import Mine
from pithedge.mine.scenarios import Scenarios
from pithedge.models.npv import expected_npv
from pithedge.models.reduction import reduced
from pithedge.problem import CVaR, Problem, RiskMeasure


def scenarios(
    mine: Mine,
    *,
    cvar_weight: float = 0.0,
    cvar_tail: float = 0.1,
    risk_rate: float | None = None,
    probabilities: Sequence[float] | None = None,
    reduce_to: int | None = None,
    risk: RiskMeasure | None = None,
) -> Problem:
    """Maximise the mean NPV over the realisations. A hard limit must hold in every one.

    `cvar_weight` is the share of the objective that goes instead to the mean of the worst
    `cvar_tail` of them. With a `risk_rate`, the prices of misses are discounted at that rate.
    `probabilities` are relative. `reduce_to` keeps so many realisations, to stand for the rest.
    `risk` is any other measure to maximise in place of the mean.
    """
    if not (0 <= cvar_weight <= 1 and 0 < cvar_tail <= 1 and (risk_rate or 0) >= 0):
        raise InputError(
            "cvar_weight is from 0 to 1, cvar_tail above 0 to 1, and risk_rate 0 or more"
        )
    if risk is not None and not isinstance(risk, RiskMeasure):
        raise InputError(f"{described(risk)} is no risk measure; give an instance of a RiskMeasure")
    if cvar_weight and risk is not None:
        raise InputError("give either cvar_weight or risk, not both")
    risk = CVaR(cvar_weight, cvar_tail) if cvar_weight else risk
    grades, share = mine.blocks.realised_grades(), mine.blocks.share
    count = share.count
    probability = np.ones(count) if probabilities is None else np.array(probabilities, dtype=float)
    if probability.shape != (count,) or not (np.isfinite(probability) & (probability > 0)).all():
        raise InputError(f"give a probability above 0 for each of the {count} realisations")
    probability /= probability.sum()
    futures = Scenarios(grades, probability, share.ranks)
    futures = futures if reduce_to is None else reduced(mine, futures, reduce_to)
    return expected_npv(mine, futures, risk, risk_rate)
