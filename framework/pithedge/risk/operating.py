"""What is still to decide once the digging is fixed: where rock goes, and when the mine closes."""

from dataclasses import replace

import numpy as np

from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.risk.outcome import Ground, outcome
from pithedge.risk.rerouting import Rerouted, rerouted
from pithedge.risk.stockpiles.policy import Forecast, forecast, routed_with_piles
from pithedge.rules.collected import terms_of


def routed_in(ground: Ground, period: np.ndarray, mine: Mine, ahead: Forecast | None) -> Rerouted:
    """In one realisation. A mine with stockpiles needs the forecast of their use."""
    if ahead is None:
        return rerouted(period, mine, *ground)
    return routed_with_piles(period, mine, *ground, ahead)


def routed_on_estimate(schedule: Schedule, mine: Mine) -> Rerouted:
    ahead = forecast(schedule, mine) if mine.stockpiles else None
    return routed_in(_estimate(mine), schedule.period.astype(np.int64), mine, ahead)


def with_closing(schedule: Schedule, mine: Mine) -> Schedule:
    """One that does not say when it closes runs its stockpiles while they pay, on the estimate."""
    if mine.overhead is None or not mine.stockpiles or schedule.life is not None:
        return schedule
    period, ground, nothing = schedule.period.astype(np.int64), _estimate(mine), np.zeros(1)
    best, most = schedule, -np.inf
    for life in range(schedule.last_period, mine.periods + 1):
        routed = routed_on_estimate(closing := replace(schedule, life=life), mine)
        npv = float(outcome(period, nothing, mine, routed, ground, ground, life)["npv"])
        if npv - 1e-9 * abs(npv) > most:
            best, most = closing, npv
    return best


def _estimate(mine: Mine) -> Ground:
    grades = mine.blocks.estimated_grades()
    return Ground(grades, terms_of(mine, grades))
