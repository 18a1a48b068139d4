"""Phases, against enumeration, the MIP, and a check of their definition that is written here."""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import ndimage

from pithedge import (
    Blocks,
    CheckError,
    CVaR,
    Destination,
    Direct,
    Exact,
    ExposedOre,
    FeedLimit,
    Greedy,
    InfeasibleError,
    InputError,
    Limit,
    Mine,
    Order,
    PeriodByPeriod,
    Phases,
    Product,
    ProgressiveHedging,
    Rule,
    Slope,
    Stockpile,
    Width,
    chance_constrained,
    check,
    deterministic,
    evaluate,
    scenarios,
    solve,
)
from pithedge.checking.phases import faces
from pithedge.risk.pit_cases import best_and_worst_cases
from pithedge.solvers.search.barren import without_barren_pits


def deposit(seed, shape, bodies=(0.5,), periods=4, **changes):
    """Round ore bodies at those shares of the way along x, under a barren bench."""
    rng, cells = np.random.default_rng(seed), np.array(list(np.ndindex(shape)), float)
    reach = shape[0] / 4 / len(bodies)
    apart = [np.hypot(*(cells[:, :2] + 0.5 - [at * shape[0], shape[1] / 2]).T) for at in bodies]
    level = 1.3 * np.exp(-((np.min(apart, axis=0) / reach) ** 2)) * (cells[:, 2] < shape[2] - 1)
    cu, ones = level * rng.lognormal(0, 0.4, (4, len(cells))), np.ones(len(cells))
    grades = {"cu": cu, "as": rng.uniform(0, 1, cu.shape)}
    estimate = {name: own.mean(axis=0) for name, own in grades.items()}
    blocks = Blocks(10 * cells, (10, 10, 10), ones, estimate, {"cu": "%", "as": "%"}, grades)
    ore = (estimate["cu"] > 0.25).sum() / periods
    mill = Destination(12, {"cu": Product(5000)}, Limit(max=0.8 * ore))
    mine = Mine(blocks, {"mill": mill}, periods, Slope(pattern="1:5"), 0.15, 2, Limit(max=3 * ore))
    return mine.changed(**changes)


def cones(mine, radii):
    """Nested pits about the middle, as phases."""
    cells = mine.blocks.cells
    top = cells.max(axis=0)
    size = np.abs(cells[:, :2] - top[:2] // 2).sum(axis=1) + top[2] - cells[:, 2]
    return (np.searchsorted(radii, size) + 1) % (len(radii) + 1)


def assert_in_phases(schedule, mine, benches, active):
    period, z = np.where(schedule.period > 0, schedule.period, 99), mine.blocks.cells[:, 2]
    assert not schedule.period[schedule.phase == 0].any()
    for number in np.setdiff1d(schedule.phase, [0]):
        own = np.flatnonzero(schedule.phase == number)
        own = own[np.argsort(schedule.order[own])]
        assert (np.diff(period[own]) >= 0).all()
        assert (np.diff(z[own]) <= 0).all()
        for t in range(1, mine.periods + 1):
            assert len(set(z[own][period[own] == t])) <= benches
    assert all(len(set(schedule.phase[period == t + 1])) <= active for t in range(mine.periods))


@pytest.mark.parametrize(("seed", "benches", "active"), [(0, 1, 2), (1, 2, 1), (2, 3, 2)])
def test_the_schedule_within_given_phases_is_the_best_of_all(seed, benches, active, monkeypatch):
    monkeypatch.setattr("pithedge.solvers.dispatch.TINY", 0)
    mine = deposit(seed, (7, 1, 3), periods=3)
    phase = cones(mine, [1, 3])
    mine = mine.changed(rules=[Phases(given=phase, benches=benches, active=active)])
    results = [
        solve(deterministic(mine), m) for m in (Exact(gap=0), Direct(), ProgressiveHedging())
    ]
    order, margin = results[0].schedule.order, (50 * mine.blocks.estimate["cu"] - 12).clip(0)
    room, z, best = mine.destinations["mill"].tonnes.max, mine.blocks.cells[:, 2], 0.0
    ends = (
        itertools.combinations_with_replacement(range((phase == k).sum() + 1), 3) for k in (1, 2)
    )
    for stops in itertools.product(*ends):
        period = 1 + (order[:, None] > np.array([(0, 0, 0), *stops])[phase]).sum(axis=1)
        period[phase == 0] = 4
        (block, over), dug = mine.precedence.arcs(), [period == t for t in (1, 2, 3)]
        if (period[over] > period[block]).any() or any(
            now.sum() > mine.tonnes.max
            or len(set(phase[now])) > active
            or any(len(set(z[now & (phase == k)])) > benches for k in (1, 2))
            for now in dug
        ):
            continue
        milled = [
            np.sort(margin[now])[::-1] @ (room - np.arange(now.sum())).clip(0, 1) for now in dug
        ]
        best = max(best, (np.array(milled) - 2 * np.sum(dug, axis=1)) @ 1.15 ** -np.arange(3))
    assert best > 0
    for result in results:
        assert result.objective == pytest.approx(best)
        assert best * (1 - 1e-9) <= result.bound_within_phases <= result.bound * (1 + 1e-9)


@dataclass(frozen=True)
class Own(Rule):
    def terms(self, mine):
        hours = 1 + mine.blocks.realisations["as"]
        yield FeedLimit("hours", "mill", hours, Limit(max=1.3 * mine.plants["mill"].tonnes.max))
        lower, upper = mine.blocks.pairs(offset=(0, 0, 2))
        yield Order("slowly", lower, upper, lag=1)


def with_mill(mine, **keys):
    return mine.changed(destinations={"mill": replace(mine.destinations["mill"], **keys)})


def with_pile(mine):
    pile = Destination(stockpile=Stockpile("mill", rehandling_cost=0.5, grade={"cu": 0.45}))
    return mine.changed(destinations={**mine.destinations, "pile": pile})


MODELS = {
    "risk": lambda mine: scenarios(mine, risk=CVaR(0.7, 0.3)),
    "blend": lambda mine: scenarios(with_mill(mine, grades={"as": Limit(max=0.45)})),
    "cutoff": lambda mine: scenarios(mine.changed(routing="cutoff")),
    "stockpile": lambda mine: deterministic(with_pile(mine)),
    "exposed ore": lambda mine: deterministic(mine.changed(exposed_ore=ExposedOre("cu", 0.01))),
    "own rule": lambda mine: scenarios(mine.changed(rules=[*mine.rules, Own()])),
    "chance": lambda mine: chance_constrained(
        with_mill(mine, tonnes=Limit([0, 4, 4, 2], 9)), 0.8, guard=False
    ),
}


@pytest.mark.parametrize("model", MODELS)
def test_annealing_equals_the_mip_within_given_phases_under_each_model(model):
    mine = deposit(3, (9, 5 if model in ("chance", "exposed ore") else 3, 4))
    problem = MODELS[model](
        mine.changed(rules=[Phases(None, None, 3, 2, given=cones(mine, [3, 5]))])
    )
    exact, found = solve(problem, Exact(gap=1e-3)), solve(problem)
    assert_in_phases(found.schedule, mine, 3, 2)
    assert found.solved_by is None
    assert 0.995 * exact.objective <= found.objective <= exact.bound_within_phases * (1 + 1e-9)
    assert found.bound_within_phases >= exact.objective * (1 - 1e-9)
    if model in ("blend", "own rule"):  # the bound leaves nothing of these out
        assert found.bound_within_phases <= 1.01 * exact.objective


@pytest.mark.parametrize(("seed", "pieces", "active"), [(0, 8, 1), (1, 30, 2)])
def test_the_bound_holds_however_coarse_its_pieces_and_poor_its_schedule(
    seed, pieces, active, monkeypatch
):
    mine = deposit(seed, (9, 2, 4), periods=3)
    problem = deterministic(
        mine.changed(rules=[Phases(None, None, 3, active, 0, cones(mine, [3, 5]))])
    )
    best = solve(problem, Exact(gap=0)).objective
    for name in ("PIECES", "BENCHES"):
        monkeypatch.setattr(f"pithedge.solvers.phases.pieces.{name}", pieces)
    result = solve(problem, Greedy())
    assert result.objective < best * (1 - 1e-6)
    assert best * (1 - 1e-9) <= result.bound_within_phases


@pytest.mark.parametrize("method", [Greedy(), PeriodByPeriod()], ids=str)
def test_the_published_heuristics_keep_to_phases(method):
    mine = deposit(3, (9, 5, 4))
    mine = mine.changed(rules=[Phases(given=cones(mine, [3, 5]), benches=2, active=1)])
    result = solve(deterministic(mine), method)
    assert_in_phases(result.schedule, mine, 2, 1)
    assert result.objective > 0


@pytest.fixture(scope="module")
def designed():
    mine = deposit(4, (18, 16, 5), periods=5, rules=[Phases(3, 20, benches=3, active=2)])
    return mine, solve(scenarios(mine))


def test_designed_phases_are_whole_wide_and_better_than_nested_cones(designed):
    mine, result = designed
    phase, grid = result.schedule.phase, result.schedule.phase.reshape(18, 16, 5)
    assert_in_phases(result.schedule, mine, 3, 2)
    block, over = mine.precedence.arcs()
    assert ((phase[block] == 0) | ((phase[over] > 0) & (phase[over] <= phase[block]))).all()
    narrow = 0
    for number in (1, 2, 3):
        assert ndimage.label(grid == number)[1] == 1
        room = np.pad(grid == number, ((2, 2), (2, 2), (0, 0)), constant_values=True)
        narrow += (room & ~ndimage.binary_opening(room, np.ones((2, 2, 1)))).sum()
    assert narrow <= 0.02 * (phase > 0).sum()
    nested = mine.changed(rules=[Phases(given=cones(mine, [5, 8, 11]), benches=3, active=2)])
    assert solve(scenarios(nested)).objective < result.objective <= result.bound_within_phases
    assert evaluate(result.schedule, mine).npv_mean == pytest.approx(result.objective)


def test_the_check_catches_each_break_of_the_phases(designed):
    mine, (schedule, (rule,)) = designed[0], (designed[1].schedule, designed[0].rules)
    for fault, keys in {
        "benches of phase": {"benches": 1},
        "digs 2 phases": {"active": 1},
        "in slivers": {"width": 60},
        "there is a phase 3": {"count": 2},
    }.items():
        with pytest.raises(CheckError, match=fault):
            check(schedule, mine.changed(rules=[replace(rule, **keys)]))
    stray, shuffled = schedule.phase.copy(), schedule.order.copy()
    stray[4] = 1
    top = (schedule.phase == 1) & (mine.blocks.cells[:, 2] == 4)
    shuffled[top] = np.random.default_rng(0).permutation(shuffled[top])
    for fault, keys in {
        "in 2 pieces": {"phase": stray},
        "from one side": {"order": shuffled},
        "bench by bench": {"order": -schedule.order},
        "lies under": {"phase": (4 - schedule.phase) % 4},
    }.items():
        with pytest.raises(CheckError, match=fault):
            check(replace(schedule, **keys), mine)


def test_a_design_with_no_time_is_trimmed_to_lawful_phases(designed):
    mine, result = designed
    hurried = solve(scenarios(mine), time_limit=1e-3)
    check(hurried.schedule, mine)
    assert 0 < hurried.objective <= result.bound


def test_separate_pits_have_phases_of_their_own():
    mine = deposit(5, (34, 12, 4), bodies=(0.2, 0.8), rules=[Phases(4, 20)])
    schedule = solve(deterministic(mine)).schedule
    west, east = (set(schedule.phase[own]) - {0} for own in np.split(np.arange(34 * 48), 2))
    assert west
    assert east
    assert not west & east


def test_phases_that_break_the_slope_are_refused_by_block():
    mine = deposit(0, (7, 1, 3))
    with pytest.raises(InputError, match=r"block 9, at \(30, 0, 0\) in phase 1, lies under"):
        deterministic(mine.changed(rules=[Phases(given=np.where(np.arange(21) == 9, 1, 2))]))


def test_a_width_greater_than_the_pit_is_named():
    with pytest.raises(InfeasibleError, match=r"mine\.phases\.width.*lower it"):
        solve(deterministic(deposit(0, (14, 12, 3), rules=[Phases(2, 400)])))


def test_faces_are_counted_by_bench_and_phase():
    mine, period = deposit(0, (4, 1, 2), periods=2), np.array([0, 1, 2, 1, 0, 0, 2, 1])
    assert faces(period, None, mine).tolist() == [2, 2]
    assert faces(period, np.array([0, 1, 2, 2, 0, 0, 2, 2]), mine).tolist() == [3, 2]


def test_a_barren_pit_is_dropped_from_a_schedule_under_widths():
    mine = deposit(0, (18, 16, 3), width=Width(20))
    pit, barren = cones(mine, [5]) > 0, (mine.blocks.cells >= [16, 14, 2]).all(axis=1)
    kept = without_barren_pits(deterministic(mine), np.where(pit | barren, 0, 4))
    assert np.array_equal(kept == 0, pit)


def test_best_and_worst_cases_are_those_worked_by_hand():
    cells, cu = np.array([[0, 0, 1], [0, 0, 0], [1, 0, 1], [1, 0, 0]]), np.array([0, 1, 0, 0.5])
    blocks = Blocks(cells * 10.0, (10, 10, 10), np.ones(4), {"cu": cu}, {"cu": "%"})
    mill = Destination(products={"cu": Product(1e4)})
    mine = Mine(blocks, {"mill": mill}, 1, discount_rate=1.0, cost=1, tonnes=Limit(max=2))
    npv = best_and_worst_cases(mine, [np.arange(4) < 2, np.arange(4) < 4])
    assert npv[:, :, 0].to_numpy().tolist() == [[98, 98 + 48 / 2], [98, -2 + 148 / 2]]
