from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pithedge import InputError
from pithedge.operations.beds import (
    Beds,
    BranchAndBound,
    Constituent,
    Face,
    MixedInteger,
    PeriodByPeriod,
    Stacked,
    StoppedError,
)
from pithedge.operations.beds.access import access
from pithedge.operations.beds.blend import blend, solved
from pithedge.operations.beds.check import plan_faults
from pithedge.operations.beds.penalties import penalties

EXACT = [MixedInteger(), BranchAndBound()]


def beds(seed, machines=2, rows=3, columns=3, periods=1, each=2000, **more):
    random = np.random.default_rng(seed)
    cells = np.array([(r, c) for c in range(machines * columns) for r in range(rows)])
    ways = random.choice(
        ["north", "south", "east", "west"] if machines == 1 else ["north", "south"], machines
    )
    return Beds(
        cells,
        random.uniform(800, 1200, len(cells)),
        {"al": random.normal(46, 4, len(cells)), "si": random.uniform(3, 9, len(cells))},
        np.array([f"m{column // columns}" for column in cells[:, 1]]),
        {f"m{k}": Face(way, 1.4 * each, 0.5 * each) for k, way in enumerate(ways)},
        {"al": Constituent(48, 50, 10, 2, value=0.1), "si": Constituent(0, 5, 0, 20)},
        [each * machines] * periods,
        **more,
    )


@pytest.mark.parametrize("seed", range(16))
def test_branch_and_bound_agrees_with_the_mip(seed):
    here = beds(
        seed,
        machines=1 + seed % 2,
        periods=1 + seed // 2 % 2,
        columns=2 if seed % 4 == 3 else 3,
        each=1700,
        neighbours=("sides", "corners")[seed // 4 % 2],
        stacked=Stacked(900, {"al": 44, "si": 4}) if seed >= 8 else None,
    )
    mip, special = (method.plan(here) for method in EXACT)
    figures = [mip.bound, special.objective, special.bound]
    assert figures == pytest.approx([mip.objective] * 3, abs=1e-5)
    assert PeriodByPeriod().plan(here).objective >= mip.objective - 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_one_bed_equals_the_best_over_every_set_of_mined_out_blocks(seed):
    here = beds(seed, machines=1, each=3300)
    here = replace(here, faces={"m0": Face("south", 4000)})
    al, si, best = here.grades["al"] / 3300, here.grades["si"] / 3300, np.inf
    for flags in product([False, True], repeat=9):
        out = np.array(flags)
        if here.tonnes[out].sum() > 3300:
            continue
        opened = here.cells[:, 0] == 0
        for _ in range(9):
            gone = {tuple(cell) for cell in here.cells[out & opened]}
            opened |= [bool({(r - 1, c), (r, c - 1), (r, c + 1)} & gone) for r, c in here.cells]
        if (out & ~opened).any():
            continue
        found = linprog(
            [*-0.1 * al, 10, 2, 20],
            [[*-al, -1, 0, 0], [*al, 0, -1, 0], [*si, 0, 0, -1]],
            [-48, 50, 5],
            [[1] * 9 + [0] * 3],
            [3300],
            [*zip(here.tonnes * out, here.tonnes * opened, strict=True), *[(0, None)] * 3],
        )
        best = min(best, found.fun) if found.success else best
    assert [method.plan(here).objective for method in EXACT] == pytest.approx([best] * 2, abs=1e-5)


def pocket():
    """Two good blocks side by side, behind two poor ones."""
    return Beds(
        np.array([(0, 0), (0, 1), (1, 0), (1, 1)]),
        np.full(4, 100.0),
        {"fe": np.array([0.0, 0, 10, 10])},
        np.full(4, "shovel"),
        {"shovel": Face("south", 500)},
        {"fe": Constituent(min=10)},
        [200],
    )


@pytest.mark.parametrize("method", [*EXACT, PeriodByPeriod()])
def test_two_buried_blocks_do_not_open_each_other(method):
    assert method.plan(pocket()).grades.fe[1] == pytest.approx(5)


@pytest.mark.parametrize("method", [*EXACT, PeriodByPeriod()])
@pytest.mark.parametrize(("production", "kept"), [([150, 150, 150], 2), ([600], 0)])
def test_running_out_of_ore_names_the_period_and_keeps_those_before(method, production, kept):
    with pytest.raises(StoppedError, match=f"period {kept + 1} cannot be given") as stopped:
        method.plan(replace(pocket(), production=production))
    assert stopped.value.plan.table().tonnes.sum() == pytest.approx(150 * kept)


def test_a_search_cut_short_still_gives_a_plan_and_a_true_bound():
    here = beds(1, periods=2)
    best = MixedInteger().plan(here).objective
    for method in (BranchAndBound(1e-4), MixedInteger(1e-6), MixedInteger(time_limit=1e-6)):
        plan = method.plan(here)
        assert plan.bound - 1e-6 <= best <= plan.objective + 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_no_penalty_exceeds_the_true_rise(seed):
    lp = blend(here := beds(seed, periods=2), access(here), range(2))
    highs = lp.highs()
    assert solved(highs)
    value, count = highs.getObjectiveValue(), lp.column.max() + 1
    matrix = sparse.csc_array(sparse.hstack([lp.matrix, -sparse.eye_array(lp.matrix.shape[0])]))
    columns, targets = np.arange(count).repeat(2), np.tile([0, 1], count)
    rises = penalties(highs, matrix, lp.lower, lp.upper, columns, targets)
    assert (rises > 1e-6).any()
    for column, target, rise in zip(columns, targets, rises, strict=True):
        highs.changeColBounds(column, target, target)
        assert not solved(highs) or highs.getObjectiveValue() >= value + rise - 1e-7
        highs.changeColBounds(column, 0, 1)


def test_judging_prices_each_realisation():
    plan = MixedInteger().plan(replace(pocket(), stacked=Stacked(200, {"fe": 12})))
    judged = plan.judge({"fe": np.array([np.full(4, 2.0), np.full(4, 8.0)])})
    assert list(judged.penalty) == pytest.approx([3, 0]) and list(judged.in_limits) == [0, 1]


def test_the_check_sees_each_kind_of_fault():
    for mined, fault in (
        ([0, 0, 100, 100], "before a face reaches it"),
        ([99, 1, 100, 0], "before a face reaches it"),
        ([200, 0, 0, 0], "does not hold"),
        ([100, 0, 0, 0], "not 200"),
    ):
        assert fault in " ".join(plan_faults(pocket(), np.array(mined, dtype=float)[:, None]))


def test_a_list_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="one for each period"):
        replace(pocket(), faces={"shovel": Face("south", [1, 2])})


@pytest.mark.parametrize("method", [*EXACT, PeriodByPeriod()])
def test_each_bed_keeps_to_the_limits_of_its_own_period(method):
    cells, grade = np.array([(0, 0), (0, 1)]), {"si": np.array([2.0, 6.0])}
    limits = {"si": Constituent(min=[0, 5], max=[3, 9])}
    faces, machine = {"m": Face("south", 100)}, np.array(["m", "m"])
    here = Beds(cells, np.array([75.0, 125.0]), grade, machine, faces, limits, [100, 100])
    plan = method.plan(here)
    assert plan.grades["si"].tolist() == pytest.approx([3, 6])
    assert plan.objective == pytest.approx(0)
    judged = plan.judge({"si": np.array([[3.0, 4.0]])})
    assert judged.iloc[0].tolist() == pytest.approx([0.25 + 1, 0])


@pytest.mark.parametrize("seed", range(3))
def test_no_block_is_mined_before_its_earliest_period(seed):
    free = beds(seed, machines=1, periods=2, each=1700)
    first = MixedInteger().plan(free)
    earliest = 1 + (np.arange(9) == first.mined[:, 0].argmax())
    here = replace(free, earliest=earliest)
    mip, special = (method.plan(here) for method in EXACT)
    assert mip.mined[earliest == 2, 0] == 0
    assert special.objective == pytest.approx(mip.objective) and mip.objective >= first.objective
    assert "before its earliest period" in " ".join(plan_faults(here, first.mined))


def test_priorities_change_the_work_and_not_the_optimum():
    nodes = np.zeros(2)
    for seed in range(5):
        here = beds(seed, each=2600)
        best = MixedInteger().plan(here)
        known = best.mined[:, 0] / here.tonnes
        plans = [BranchAndBound(priority=sign * known).plan(here) for sign in (1, -1)]
        assert [plan.objective for plan in plans] == pytest.approx([best.objective] * 2, abs=1e-5)
        nodes += [plan.nodes for plan in plans]
    assert nodes[0] < nodes[1]
