"""One plan of a study: posed, solved, judged and measured."""

import time
from dataclasses import replace

import pandas as pd

from pithedge import (
    Direct,
    Mine,
    Result,
    Schedule,
    evaluate,
    optimality_gap,
    solve,
    value_of_perfect_information,
    value_of_stochastic_solution,
)
from pithedge.errors import InfeasibleError, InputError
from pithedge_experiments.config.plans import Plan, Posed, ScenariosPlan, Solving
from pithedge_experiments.progress import prefixed
from pithedge_experiments.run.comparison import Measures, Outcome
from pithedge_experiments.study import Study

_REPLICATIONS = 5
_LEAST_SHARE = 0.25  # of a time limit, left for the search however long the model took to pose


def make_plan(study: Study, name: str) -> Outcome:
    plan, mine, test = study.config.plans[name], study.mine(name), study.test_realisations(name)
    try:
        study.progress(f"{name}: model", 0, 1)
        posed, result = _solve(plan, mine, study, name)
        frontier = plan.trace_frontier(mine, posed, _solving(plan, study, f"{name}: frontier"))
        measures = _measures(plan, result.schedule, mine, test, study, name)
    except (InfeasibleError, InputError) as error:
        raise type(error)(f"plan {name}: {error}") from error
    schedule = result.schedule
    return Outcome(
        *(name, plan.model, plan.method, test, schedule, evaluate(schedule, test), result),
        npv_truth=_npv(schedule, study.truth(name)),
        ideal=posed.ideal,
        frontier=None if frontier is None else _judged_points(frontier, plan, test),
        measures=measures,
    )


def judge_given(study: Study, schedule: Schedule) -> Outcome:
    """A schedule that the study did not make."""
    test, truth = study.test_realisations(), _npv(schedule, study.truth())
    return Outcome(
        "given", "given", None, test, schedule, evaluate(schedule, test), npv_truth=truth
    )


def _judged_points(frontier: pd.DataFrame, plan: Plan, test: Mine) -> pd.DataFrame:
    """Each point's schedule gives way to what it is worth on the test realisations."""
    judged = [evaluate(schedule, test) for schedule in frontier["schedule"]]
    points = frontier.drop(columns="schedule").assign(test_mean=[each.npv_mean for each in judged])
    if isinstance(plan, ScenariosPlan):
        points["test_cvar"] = [each.cvar(plan.cvar_tail) for each in judged]
    return points


def _npv(schedule: Schedule, mine: Mine | None) -> float | None:
    return None if mine is None else evaluate(schedule, mine).npv_mean


def _solving(plan: Plan, study: Study, stage: str) -> Solving:
    return {
        "method": plan.build_method(),
        "seed": study.config.seed,
        "time_limit": plan.time_limit,
        "progress": prefixed(study.progress, stage),
    }


def _solve(plan: Plan, mine: Mine, study: Study, name: str) -> tuple[Posed, Result]:
    """Posing a model may take solves of its own, which count in its time."""
    started = time.perf_counter()
    posed = plan.pose(mine, _solving(plan, study, f"{name}: model"))
    spent, solving = time.perf_counter() - started, _solving(plan, study, name)
    if limit := plan.time_limit:
        solving["time_limit"] = max(limit - spent, _LEAST_SHARE * limit)
    result = solve(posed.problem, **solving)
    return posed, replace(result, seconds=spent + result.seconds)


def _measures(
    plan: Plan, schedule: Schedule, mine: Mine, test: Mine, study: Study, name: str
) -> Measures:
    def on_one_scenario(measure: str, solves: int) -> Solving:
        return _solving(plan, study, f"{name}: {measure}") | {
            "method": Direct() if plan.method == "ph" else plan.build_method(),
            "time_limit": plan.time_limit and plan.time_limit / solves,
        }

    vss = evpi = gap = None
    if "vss" in plan.measures:
        vss = value_of_stochastic_solution(schedule, mine, **on_one_scenario("vss", 1))
    if "evpi" in plan.measures:
        solving = on_one_scenario("evpi", mine.blocks.realisation_count)
        evpi = value_of_perfect_information(schedule, mine, **solving)
    if "gap" in plan.measures:
        study.progress(f"{name}: true gap", 0, 1)
        gap = optimality_gap(schedule, test, min(_REPLICATIONS, test.blocks.realisation_count))
    return Measures(vss, evpi, gap)
