"""One plan of a study: posed, solved, judged and measured."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from pithedge import (
    Direct,
    Evaluation,
    Mine,
    Problem,
    Result,
    Schedule,
    evaluate,
    optimality_gap,
    solve,
    value_of_perfect_information,
    value_of_stochastic_solution,
)
from pithedge.errors import CheckError, InfeasibleError, InputError, Obstacle, PithedgeError
from pithedge.extensions import described
from pithedge.risk.stockpiles.grades import PileGrades, reclaimed_at
from pithedge.share import Share
from pithedge.storage import digest
from pithedge_experiments.config.plans import Plan, Posed, ScenariosPlan, Solving
from pithedge_experiments.launch.interrupts import STOP, Interrupted
from pithedge_experiments.launch.together import on_leader, stopped
from pithedge_experiments.outcomes.comparison import Measures, Outcome
from pithedge_experiments.progress import prefixed
from pithedge_experiments.run.regrading import Solved, regraded
from pithedge_experiments.store.cache import Cache
from pithedge_experiments.study import Study

T = TypeVar("T")

_REPLICATIONS = 5
_LEAST_SHARE = 0.25  # of a time limit, left for the search however long the model took to pose
# These reach a plan only through its blocks, its own mine and its own options.
_NOT_IN_A_PLAN = {
    "name",
    "deposit",
    "geostat",
    "realisations",
    "mine",
    "plans",
    "finance",
    "currency",
}


class CutShort(Interrupted):
    """An interrupt came before a plan was finished. `so_far` is what it had to show."""

    def __init__(self, so_far: Outcome | None = None) -> None:
        super().__init__()
        self.so_far = so_far


def make_plan(study: Study, name: str, cache: Cache | None = None) -> Outcome:
    """Raises `CutShort`, on every rank, if any has been told to stop."""
    try:
        return _Planner(study, name, study.config.plans[name], cache or Cache(study.ranks)).make()
    except InputError as error:
        raise InputError(f"plan {name}: {error}") from error
    except InfeasibleError as error:
        raise InfeasibleError(f"plan {name}: {error}{_keys_of(error.obstacle, study)}") from error
    except CheckError as error:
        if model := getattr(study.config.plans[name], "described_class", None):
            raise InputError(f"plan {name}: {described(model)}: {error}. Correct it") from error
        raise


def _keys_of(obstacle: Obstacle | None, study: Study) -> str:
    """A sentence on where the config has the destinations' limits that are in the way."""
    limits = (obstacle.limit, *obstacle.along_with) if obstacle else ()
    keys = [
        f"destinations.{name}.{'' if what == 'tonnes' else 'grades.'}{what}.{side}"
        for name, destination in study.config.destinations.items()
        for what in ("tonnes", *destination.grades)
        for side in ("min", "max")
        if f"{name}.{what}.{side}" in limits
    ]
    return f". In the config, see {' and '.join(keys)}" if keys else ""


def judge_given(study: Study, schedule: Schedule) -> Outcome:
    """A schedule that the study did not make."""
    test, truth = study.test_realisations(), _npv(schedule, study.truth())
    evaluation = evaluate(schedule, test, ranks=study.ranks)
    return Outcome("given", "given", None, test, schedule, evaluation, npv_truth=truth)


def _npv(schedule: Schedule, mine: Mine | None) -> float | None:
    return None if mine is None else evaluate(schedule, mine).npv_mean


@dataclass
class _Planner:
    """The schedule, frontier and measures are cached apart: asking for one redoes no other."""

    study: Study
    name: str
    plan: Plan
    cache: Cache
    posed: Posed | None = None
    grades: PileGrades = field(default_factory=dict)  # of the piles whose grades were left to us

    def make(self) -> Outcome:
        study, name, plan = self.study, self.name, self.plan
        inputs = self._inputs()
        result, ideal, grades, _ = self._kept(
            "plan", inputs, self._solve, lambda kept: _whole(kept[0])
        )
        self._use(grades)
        schedule, finished = result.schedule, _whole(result)
        frontier, measures = None, Measures()
        try:
            if weights := getattr(plan, "frontier", None):
                points = self._kept("frontier of", [inputs, weights], self._trace)
                frontier = self._judged_points(points)
            if plan.measures:
                every = study.holding.fingerprint(study.orebody.blocks, test=True)
                judged = [inputs, schedule.period, study.config.realisations, every]
                measures = self._kept(
                    "measures of",
                    [judged, sorted(plan.measures)],
                    lambda checkpoint: self._measure(schedule, checkpoint),
                )
        except CutShort:
            finished = False
        test = reclaimed_at(study.test_realisations(name), grades)
        outcome = Outcome(
            *(name, plan.model, plan.method, test, schedule, self._judge(schedule), result),
            npv_truth=_npv(schedule, study.truth(name)),
            ideal=ideal,
            frontier=frontier,
            measures=measures,
        )
        if not finished:
            raise CutShort(outcome)
        return outcome

    def _inputs(self) -> str:
        """All that the schedule depends on, which takes in no test realisation."""
        config, blocks = self.study.config, self.study.orebody.blocks
        seen = self.study.holding.fingerprint(blocks, test=False)
        options = self.plan.model_dump(exclude={"frontier", "measures", "mine"})
        shared = config.model_dump(exclude=_NOT_IN_A_PLAN)
        return digest([seen, shared, config.mine_of(self.name), options])

    def _kept(
        self,
        label: str,
        inputs: Any,
        work: Callable[[Path | None], T],
        final: Callable[[T], bool] | None = None,
    ) -> T:
        """Without a test of what is `final`, whatever an interrupt may have touched is dropped."""
        ranks = self.study.ranks

        def attempt(checkpoint: Path | None) -> T:
            if stopped(ranks):
                raise CutShort
            try:
                value = work(checkpoint)
            except PithedgeError as error:
                # Only these two are sure to be raised on every rank, as `stopped` needs.
                if type(error) in (PithedgeError, InfeasibleError) and stopped(ranks):
                    raise CutShort from None
                raise
            if final is None and stopped(ranks):
                raise CutShort
            return value

        return self.cache.kept("plan", f"{label} {self.name}", [label, inputs], attempt, final)

    def _solving(self, stage: str, checkpoint: Path | None) -> Solving:
        return {
            "method": self.plan.build_method(),
            "seed": self.study.config.seed,
            "time_limit": self.plan.time_limit,
            "progress": prefixed(self.study.progress, f"{self.name}{stage}"),
            "ranks": self.study.ranks,
            "checkpoint": checkpoint,
            "stop": STOP,
        }

    def _mine(self) -> Mine:
        return reclaimed_at(self.study.mine(self.name), self.grades)

    def _pose(self, checkpoint: Path | None) -> Posed:
        if self.posed is None:
            self.study.progress(f"{self.name}: model", 0, 1)
            self.posed = self.plan.pose(self._mine(), self._solving(": model", checkpoint))
        return self.posed

    def _use(self, grades: PileGrades) -> None:
        if grades != self.grades:
            self.grades, self.posed = grades, None

    def _solve(self, checkpoint: Path | None) -> Solved:
        """Posing a model may take solves of its own, which count in its time."""
        study, limit, started = self.study, self.plan.time_limit, time.perf_counter()

        def spent() -> float:
            return on_leader(study.ranks, lambda: time.perf_counter() - started)

        def at(grades: PileGrades, seconds: float | None) -> Solved:
            self._use(grades)
            before, posed, solving = spent(), self._pose(checkpoint), self._solving("", checkpoint)
            if seconds:
                solving["time_limit"] = max(seconds - (spent() - before), _LEAST_SHARE * seconds)
            result = solve(posed.problem, **solving)
            share = _share_of(posed.problem, result.schedule)
            result = replace(result, schedule=result.schedule.averaged(share))
            return Solved(result, posed.ideal, grades, realised=share.count > 1)

        piles = [
            name
            for name, to in study.config.destinations.items()
            if to.stockpile and to.stockpile.grade is None
        ]
        if piles:
            mine, started = study.mine(self.name), time.perf_counter()
            solved = regraded(mine, piles, at, lambda: limit and limit - spent(), study.ranks)
        else:
            solved = at({}, limit)
        return solved._replace(result=replace(solved.result, seconds=spent()))

    def _trace(self, checkpoint: Path | None) -> pd.DataFrame:
        solving = self._solving(": frontier", checkpoint)
        posed = self._pose(checkpoint)
        points = self.plan.trace_frontier(self._mine(), posed, solving)
        assert points is not None
        means = [each.averaged(_share_of(posed.problem, each)) for each in points["schedule"]]
        return points.assign(schedule=means)

    def _judge(self, schedule: Schedule) -> Evaluation:
        test = self.study.test_realisations(self.name)
        return evaluate(schedule, test, ranks=self.study.ranks)

    def _judged_points(self, frontier: pd.DataFrame) -> pd.DataFrame:
        """Each point's schedule gives way to what it is worth on the test realisations."""
        judged = [self._judge(schedule) for schedule in frontier["schedule"]]
        points = frontier.drop(columns="schedule")
        points["test_mean"] = [each.npv_mean for each in judged]
        if isinstance(self.plan, ScenariosPlan):
            points["test_cvar"] = [each.cvar(self.plan.cvar_tail) for each in judged]
        return points

    def _measure(self, schedule: Schedule, checkpoint: Path | None) -> Measures:
        study, plan = self.study, self.plan
        mine, test = self._mine(), reclaimed_at(study.test_realisations(self.name), self.grades)

        def on_one_scenario(measure: str, solves: int) -> Solving:
            return self._solving(f": {measure}", checkpoint) | {
                "method": Direct() if plan.method == "ph" else plan.build_method(),
                "time_limit": plan.time_limit and plan.time_limit / solves,
            }

        vss = evpi = gap = None
        if "vss" in plan.measures:
            vss = value_of_stochastic_solution(schedule, mine, **on_one_scenario("vss", 1))
        if "evpi" in plan.measures:
            solving = on_one_scenario("evpi", mine.blocks.share.count)
            evpi = value_of_perfect_information(schedule, mine, **solving)
        if "gap" in plan.measures and not stopped(study.ranks):
            study.progress(f"{self.name}: true gap", 0, 1)
            batches = min(_REPLICATIONS, test.blocks.share.count)
            gap = optimality_gap(schedule, test, batches)
        return Measures(vss, evpi, gap)


def _share_of(problem: Problem | None, schedule: Schedule) -> Share:
    """Of the scenarios in which this rank has the schedule's routing."""
    if problem and not problem.routing.feeds.share.is_whole:
        return problem.routing.feeds.share
    return Share(0 if schedule.shares is None else len(schedule.shares))


def _whole(result: Result) -> bool:
    return result.stopped_by != "interrupted"
