"""The chance-constrained plan: each limit on delivered ore holds with a given probability."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri

from pithedge.errors import CheckError, InputError
from pithedge.mine.economics import Grades, grades_shape
from pithedge.mine.mine import Mine
from pithedge.mine.reliability import Event, events, without_events
from pithedge.mine.schedule import Schedule
from pithedge.models.npv import expected_npv
from pithedge.problem import Chances, Problem, Rows


@dataclass(frozen=True)
class Promise:
    """Each event holds with probability `confidence`; if `joint`, all of them together do."""

    confidence: float
    form: Literal["normal", "scenarios"] = "normal"
    joint: bool = False

    def __post_init__(self) -> None:
        if not 0.5 <= self.confidence < 1:
            raise InputError(f"confidence is at least 0.5 and below 1, not {self.confidence}")
        if self.form not in ("normal", "scenarios"):
            raise InputError(f"form is 'normal' or 'scenarios', not {self.form!r}")

    def deviations(self, count: int) -> float:
        """The normal quantile for each of so many events. Jointly, they share the risk equally."""
        return float(-ndtri((1 - self.confidence) / (count if self.joint else 1)))

    def misses(self, scenarios: int) -> int:
        return int((1 - self.confidence) * scenarios + 1e-9)


def chance_model(
    mine: Mine,
    grades: Grades,
    promise: Promise,
    margins: Mapping[str, float],
    valued: Grades | None = None,
) -> Problem:
    """Maximise the mean NPV over `valued`, or else `grades`, and keep the promise on `grades`.

    In an event, a block counts for less by its standard deviation × that event's margin.
    """
    problem = expected_npv(without_events(mine), valued or grades)
    limits, scenarios, rows = events(mine, grades), grades_shape(grades)[0], []
    for event in limits:
        amounts = event.amounts - margins.get(event.name, 0) * event.amounts.std(
            axis=1, keepdims=True
        )
        usage = np.concatenate([amounts.mean(axis=1, keepdims=True), amounts], axis=1)
        lower = np.column_stack([event.least, np.full((mine.periods, scenarios), -np.inf)])
        rows.append(len(problem.rows))
        own = Rows.hard([event.name, *[""] * scenarios], lower, np.full_like(lower, np.inf))
        problem = problem.with_rows(own, usage.swapaxes(1, 2))
    chances = Chances(
        rows=np.array(rows, dtype=np.int64),
        kept=np.ones((mine.periods, len(limits), scenarios), dtype=bool),
        normal=promise.form == "normal",
        deviations=promise.deviations(mine.periods * len(limits)),
        misses=0 if promise.form == "normal" else promise.misses(scenarios),
        joint=promise.joint,
    )

    def check(schedule: Schedule) -> float:
        objective = problem.check(schedule)
        if faults := list(_broken(schedule.period, events(mine, grades), promise)):
            raise CheckError(faults)
        return objective

    return replace(problem, chances=chances, check=check)


def _broken(period: np.ndarray, limits: list[Event], promise: Promise) -> Iterator[str]:
    room = np.array([event.room(period) + event.rounding for event in limits])
    count, scenarios, periods = room.shape
    if promise.form == "normal":
        deviations = promise.deviations(count * periods)
        broken = room.mean(axis=1) < deviations * room.std(axis=1, ddof=1)
    else:
        missed = (room < 0).any(axis=(0, 2), keepdims=True) if promise.joint else room < 0
        broken = (missed.sum(axis=1) > promise.misses(scenarios)) & (room < 0).any(axis=1)
    for event, t in np.argwhere(broken):
        yield f"{limits[event].name} in period {t + 1} is less sure than {promise.confidence:g}"
