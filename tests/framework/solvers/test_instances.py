from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from pithedge import Exact, InfeasibleError, minelib, read_minelib, solve
from pithedge.solvers.lp.bounds import relax
from pithedge.solvers.lp.whole_pits import whole_pits
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.reformulate.presolve import folded, useful_blocks
from small_instances import plain_optimum, random_instance

SIDES = [(), ("blend", "area"), ("life",), ("quota", "blend"), ("ramp",)]


def relaxed(problem, tolerance):
    reduced = folded(problem.among(useful_blocks(problem)))
    return reduced, relax(reduced, tolerance, lambda value, bound: False)[0]


@pytest.mark.parametrize("destinations", [1, 2])
@pytest.mark.parametrize(("seed", "side"), list(enumerate(SIDES)))
def test_small_instances_meet_a_plain_mip(seed, side, destinations):
    instance = random_instance(seed, (4, 2, 2), destinations=destinations, side=side)
    best = plain_optimum(instance)
    for method in (Exact(gap=0), None):
        if best == -np.inf:
            with pytest.raises(InfeasibleError):
                solve(minelib(instance), method)
        else:
            assert solve(minelib(instance), method).objective == pytest.approx(best, rel=2e-4)


@pytest.mark.parametrize("side", SIDES[1:])
def test_the_engine_meets_side_constraints_with_the_bound_of_the_lp(side):
    instance = random_instance(2, (12, 10, 4), side=side)
    result, lp = solve(minelib(instance)), plain_optimum(instance, whole=False)
    assert lp < plain_optimum(random_instance(2, (12, 10, 4)), whole=False) * 0.999  # they bind
    assert result.objective <= result.bound <= lp * 1.001
    assert result.objective >= 0.95 * lp


def test_a_side_constraint_over_periods_that_cannot_be_met_is_named():
    instance = random_instance(0, (12, 10, 4), side=("area", "quota"))
    limits = np.array([instance.side.limits[0], [1e9, np.inf]])
    with pytest.raises(InfeasibleError, match="side constraint 1"):
        solve(minelib(replace(instance, side=replace(instance.side, limits=limits))))


@pytest.mark.parametrize("large", [0, 10**5])
def test_the_bound_from_whole_pits_holds_and_is_often_below_the_lp(large, monkeypatch):
    monkeypatch.setattr("pithedge.solvers.lp.whole_pits.LARGE", large)
    tighter = 0
    for seed in range(12):
        instance = random_instance(seed, (6, 1, 4), destinations=1 + seed % 3 // 2)
        problem, lp = relaxed(minelib(instance), 1e-7)
        with ThreadPoolExecutor(1) as pool:
            surfaces = whole_pits(problem, lp, Run(pool, 0, None, None))
        if surfaces:
            assert surfaces.bound >= plain_optimum(instance) - 1e-6
            tighter += surfaces.bound < 0.999 * lp.bound
    assert tighter >= 3


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("newman1.cpit", 24_486_184),
        ("kd.cpit", 409_498_555),
        ("marvin.cpit", 863_916_131),
        ("newman1.pcpsp", 24_486_549),
        ("kd.pcpsp", 410_891_003),
        ("marvin.pcpsp", 911_704_665),
    ],
)
def test_lp_bounds_are_the_published_ones(data, name, published):
    problem = minelib(read_minelib(data / "minelib" / name.partition(".")[0] / name))
    assert relaxed(problem, 2e-5)[1].bound == pytest.approx(published, rel=1e-4)


@pytest.mark.parametrize(("kind", "known"), [("cpit", 24_173_521), ("pcpsp", 24_176_865)])
def test_newman1_is_solved_to_within_a_thousandth_of_the_best_known(data, kind, known):
    result = solve(minelib(read_minelib(data / "minelib" / "newman1" / f"newman1.{kind}")))
    assert 0.999 * known <= result.objective
    assert known <= result.bound
