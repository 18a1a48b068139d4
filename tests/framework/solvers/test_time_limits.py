"""Time limits, on a clock that only the work moves, so that no test depends on the machine."""

import time
from types import SimpleNamespace

import numba
import pytest

from pithedge import Direct, ProgressiveHedging, Width, scenarios, solve
from pithedge.solvers.parallel import clock, run
from pithedge.solvers.search import shape_annealing
from ruled_mines import tiny_mine


@pytest.fixture
def slow_moves(monkeypatch):
    """A move of annealing under shape rules takes 0.1 ms, and a look at the clock 10 ms.

    There is one thread, since two would add to this clock in an order that the machine decides.
    """
    now, walk_shapes = SimpleNamespace(seconds=0.0), shape_annealing.walk_shapes

    def timed(*arguments):
        now.seconds += 1e-4 * arguments[-2]
        return walk_shapes(*arguments)

    def look():
        now.seconds += 0.01
        return now.seconds

    monkeypatch.setattr(shape_annealing, "walk_shapes", timed)
    monkeypatch.setattr(run, "working_seconds", look)
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {0}, raising=False)
    return now


@pytest.mark.parametrize("method", [Direct(), ProgressiveHedging(3)], ids=["direct", "ph"])
@pytest.mark.parametrize("limit", [15, 60])
def test_a_time_limit_holds_to_a_tenth_under_width_and_sinking_rules(slow_moves, method, limit):
    mine = tiny_mine(1, (14, 14, 5), sinking_rate=2, width=Width(20, slivers=0.1))
    result = solve(scenarios(mine), method, time_limit=limit)
    assert 0.9 * limit <= slow_moves.seconds <= 1.1 * limit
    assert result.stopped_by == "time_limit"
    assert result.objective > 0.5 * result.bound


def test_the_clock_stands_still_while_numba_compiles():
    began, working, compiled = (
        time.perf_counter(),
        clock.working_seconds(),
        clock.compiling_seconds(),
    )
    numba.njit(lambda x: x + 1)(1)
    compiling = clock.compiling_seconds() - compiled
    assert compiling > 0
    assert clock.working_seconds() - working + compiling == pytest.approx(
        time.perf_counter() - began, abs=0.5 * compiling
    )
