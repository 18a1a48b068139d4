"""One MIP for each period in turn, and the whole MIP started from what those give."""

from dataclasses import dataclass, replace

import numpy as np

from pithedge.errors import InfeasibleError, Obstacle
from pithedge.problem import Problem, Rows
from pithedge.solvers.methods.exact import Exact
from pithedge.solvers.methods.method import Method, with_lp_bound
from pithedge.solvers.methods.scope import refuse_extras, waiting
from pithedge.solvers.mip.mip import Mip
from pithedge.solvers.parallel.run import Found, OutOfTimeError, Run
from pithedge.solvers.reformulate.exposure import binding
from pithedge.solvers.reformulate.presolve import useful_blocks
from pithedge.solvers.routing.valuation import no_whole_blocks
from pithedge.solvers.search.candidates import Valuer


@dataclass(frozen=True)
class PeriodByPeriod(Method):
    """Each period earns the most that it can, and leaves the next one its exposed ore.

    Each is solved to a relative `gap` by a MIP `solver` that Pyomo knows.
    """

    takes_whole = takes_phases = True

    solver: str = "highs"
    gap: float = 0.01

    def find(self, problem: Problem, run: Run) -> Found:
        period, routed_in = self.first_stage(problem, run, 0.9)
        return replace(with_lp_bound(problem, period, run), routed_in=routed_in)

    def first_stage(self, problem: Problem, run: Run, until: float) -> tuple[np.ndarray, Problem]:
        """The (block,) periods, and the problem with the exposed blocks bound to their plant.

        The periods share the time up to `until` of the limit. Those that get none mine nothing.
        """
        refuse_extras(problem, "period-by-period")
        period, left = np.full(problem.blocks, problem.periods, np.int32), useful_blocks(problem)
        promised, routed_in = np.zeros(problem.routing.allowed.shape[:2], dtype=bool), problem
        for t in range(problem.periods):
            run.progress("periods", t, problem.periods)
            stage = _stage(replace(routed_in, exposure=problem.exposure).among(left), t)
            mip = Mip(stage, self.solver, self.gap, run, problem.periods)
            for block in np.flatnonzero(promised[:, left].any(axis=0)).tolist():
                mip.model.mined_by[0, block].setlb(1)
            for block in np.flatnonzero(waiting(problem, period, t)[left]).tolist():
                mip.model.mined_by[0, block].setub(0)
            try:
                solved = _in_its_share(mip, run, until, problem.periods - t)
            except OutOfTimeError:
                if not t:
                    raise
                break
            if not solved:
                raise _stuck(stage, t)
            period[left[mip.period == 0]] = t
            if problem.exposure and stage.periods > 1:
                promised[:, left] |= _fewest(mip.exposed, stage)
                routed_in = binding(problem, problem.exposure, promised)
            left = left[mip.period > 0]
            if not len(left) or run.overdue:
                break
        if missed := (
            reached := Valuer(replace(routed_in, exposure=problem.exposure))(period)
        ).misses:
            raise no_whole_blocks(missed[0])
        run.record(value=reached.value)
        return period, routed_in


@dataclass(frozen=True)
class TwoStage(Method):
    """The whole MIP, warm-started from `PeriodByPeriod`."""

    takes_whole = takes_phases = True

    solver: str = "highs"
    gap: float = 0.01

    def find(self, problem: Problem, run: Run) -> Found:
        start = PeriodByPeriod(self.solver, self.gap).first_stage(problem, run, 0.5)[0]
        return Exact(self.solver, self.gap).find_from(problem, start, run)


def _in_its_share(mip: Mip, run: Run, until: float, mips: int) -> bool:
    """Solve one of so many MIPs that are left. If its share gives no schedule, it has the rest."""
    try:
        return mip.solve(until=run.share + (until - run.share) / mips)
    except OutOfTimeError:
        if run.past(1):
            raise
        return mip.solve()


def _stage(problem: Problem, t: int) -> Problem:
    """Period t and, if there is exposure, a next with no earnings and only hard capacities."""
    count = 2 if problem.exposure and t + 1 < problem.periods else 1
    both, own = slice(t, t + count), (np.arange(count) == 0)[:, None]

    def during(rows: Rows) -> Rows:
        capacity = np.isinf(rows.excess_price[both]) & (rows.upper[both] > 0)
        lower, upper = (
            np.where(own, rows.lower[both], -np.inf),
            np.where(own | capacity, rows.upper[both], np.inf),
        )
        shortfall, excess = rows.shortfall_price[both], rows.excess_price[both]
        return Rows(rows.names, lower, upper, shortfall, excess, rows.rules)

    routing, exposure = problem.routing, problem.exposure if count > 1 else None
    return replace(
        problem,
        value=own * problem.value[both],
        usage=problem.usage if len(problem.usage) == 1 else problem.usage[both],
        rows=during(problem.rows),
        routing=replace(
            routing,
            worth=own * routing.worth[both],
            coefficient=routing.coefficient[both],
            rows=during(routing.rows),
        ),
        discount=problem.discount[both],
        exposure=exposure and replace(exposure, rows=during(exposure.rows)),
    )


def _fewest(exposed: np.ndarray, stage: Problem) -> np.ndarray:
    """Exposing costs a stage nothing, so promise only the richest blocks that meet the rule."""
    assert stage.exposure is not None
    amount = (stage.exposure.amount * exposed).ravel()
    order, needed = np.argsort(-amount, kind="stable"), np.zeros(amount.size, dtype=bool)
    needed[order] = amount[order].cumsum() - amount[order] < stage.exposure.rows.lower[0, 0]
    return needed.reshape(exposed.shape) & exposed


def _stuck(stage: Problem, t: int) -> InfeasibleError:
    what = " and ".join([*(stage.exposure.rows.names if stage.exposure else ()), "the limits"])
    return Obstacle(what, t + 1, "Loosen them, or use the method direct, which looks ahead").error()
