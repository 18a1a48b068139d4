from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from pithedge import Blocks, CheckError
from pithedge.operations.blending import (
    Build,
    Excavator,
    ExposedOre,
    NoBuildError,
    Site,
    Stockpile,
    Window,
    WorkingPit,
    plan_builds,
)
from pithedge.operations.blending.builds import search, sifting
from pithedge.operations.blending.builds.check import check_builds
from pithedge.operations.blending.builds.highs import Highs
from pithedge.operations.blending.builds.model import Scope

FLEET = {"a": Excavator((0, 5), 100, 0.2), "b": Excavator((40, 5), 60, 0.1)}
ORDER = Build(Window(2500, 2800), {"fe": Window(59.5), "si": Window(max=5.5)})
PILE = Stockpile({"fe": Window(54, 64)}, 900, {"fe": 61, "si": 4}, min=300, max=2500)


def covers(pit):
    """(block, block) from the 1:9 rule itself."""
    step = pit.blocks.cells[None] - pit.blocks.cells[:, None]
    return (step[..., 2] > 0) & (abs(step[..., :2]).max(axis=2) <= step[..., 2])


def quickest(site, cleared, share=0.0, may_dig=None, travel=None):
    """The paper's LP in x_ijk for one build, given the cleared blocks and the share reclaimed."""
    pit, (build,), fleet = site.pit, site.builds.values(), list(site.excavators.values())
    pile = next(iter(site.stockpiles.values()), Stockpile(max=0))
    count, mass = len(pit.blocks), pit.blocks.tonnes
    open_ = ~(covers(pit) & ~cleared).any(axis=1)
    upper = np.ones((count, len(fleet), 3)) * open_[:, None, None]  # plant, waste, stockpile
    upper[..., 2] *= pit.fitting(pile.accepts)[:, None]
    if may_dig is not None:
        upper *= may_dig[..., None]
    rows = []

    def at_most(weights, limit, hours=0.0):
        if np.isfinite(limit):
            rows.append([*np.broadcast_to(weights, upper.shape).ravel(), hours, limit])

    for i in range(count):
        own = (np.arange(count) == i)[:, None, None] * 1.0
        at_most(own, 1)
        at_most(-own, -float(cleared[i]))
    for j, excavator in enumerate(fleet):
        distance = np.linalg.norm(pit.blocks.centroids[:, :2] - excavator.position, axis=1)
        hours = mass / excavator.rate + (distance * excavator.penalty if travel is None else 0)
        at_most(np.outer(hours, np.arange(len(fleet)) == j)[..., None], -(travel or [0] * 9)[j], -1)
    fed, kept = mass[:, None, None] * [1, 0, share], mass[:, None, None] * [0, 0, 1]
    at_most(-fed, share * pile.tonnes - build.tonnes.min)
    at_most(fed, build.tonnes.max - share * pile.tonnes)
    at_most(fed / site.plant_rate, -share * pile.tonnes / site.plant_rate, -1)
    at_most(kept, pile.max - pile.tonnes)
    at_most(-(1 - share) * kept, (1 - share) * pile.tonnes - pile.min)
    for name, window in build.grades.items():
        for sign, end in ((-1, window.min), (1, window.max)):
            if np.isfinite(end):
                stock = share * pile.tonnes * (pile.grades.get(name, 0) - end)
                at_most(sign * fed * (pit.grade(name) - end)[:, None, None], -sign * stock)
    if build.exposed:
        ore = mass * open_ * pit.fitting(build.exposed.ore)
        at_most(ore[:, None, None], ore.sum() - build.exposed.tonnes)
    rows, bounds = np.array(rows), [*((0, top) for top in upper.ravel()), (0, None)]
    solved = linprog(np.eye(len(bounds))[-1], rows[:, :-1], rows[:, -1], bounds=bounds)
    return solved.fun if solved.success else np.inf


def clearings(pit):
    covering = covers(pit).any(axis=0)
    for choice in product([False, True], repeat=covering.sum()):
        cleared = np.zeros(len(covering), bool)
        cleared[covering] = choice
        if not (covers(pit)[cleared] & ~cleared).any():
            yield cleared


def hours_of(site, **options):
    try:
        return plan_builds(site, gap=0, **options).hours
    except NoBuildError:
        return np.inf


@pytest.mark.parametrize("seed", range(6))
def test_the_mip_matches_brute_force(small_pit, seed):
    exposed = ExposedOre(1500, {"fe": Window(58)}) if seed % 2 else None
    site = Site(
        small_pit((4, 1, 2), seed), FLEET, {"x": replace(ORDER, exposed=exposed)}, plant_rate=130
    )
    best = min(quickest(site, cleared) for cleared in clearings(site.pit))
    assert hours_of(site) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", [0, 2])
def test_both_ways_of_mixing_match_a_search_over_the_share_reclaimed(small_pit, seed):
    site = Site(small_pit((3, 1, 2), seed), FLEET, {"x": ORDER}, {"pile": PILE})
    choices = product(clearings(site.pit), np.linspace(0, 1, 26))
    best = min(quickest(site, cleared, share) for cleared, share in choices)
    for mixing in ("iterate", "discretise"):
        plan = plan_builds(site, mixing=mixing, gap=0)
        assert plan.lp_bound <= plan.bound + 1e-6 <= best + 2e-6
        assert 0.98 * best <= plan.hours <= best * 1.001


@pytest.mark.parametrize("travel", ["touch", "blocks", "areas"])
def test_each_kind_of_travel_matches_brute_force(small_pit, travel):
    order = Build(Window(1500), {"fe": Window(59)})
    site = Site(small_pit((3, 1, 1), 4), FLEET, {"x": order}, travel=travel, area=20)
    x = site.pit.blocks.centroids[:, 0]

    def distance(start, dug):
        if travel == "touch":
            return abs(x[dug] - start).sum()
        place = (lambda at: at // 20 * 20) if travel == "areas" else (lambda at: at)
        routes = ([start, *route] for route in permutations(x[dug]))
        return min(sum(abs(place(a) - place(b)) for a, b in pairwise(route)) for route in routes)

    best = np.inf
    for choice in product([False, True], repeat=6):
        may = np.reshape(choice, (3, 2))
        hours = [
            e.penalty * distance(e.position[0], may[:, j]) for j, e in enumerate(FLEET.values())
        ]
        best = min(best, quickest(site, np.zeros(3, bool), may_dig=may, travel=hours))
    assert hours_of(site) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("seed", "travel"), [(0, "share"), (1, "share"), (2, "touch")])
def test_bounding_the_input_leaves_the_optimum_unchanged(small_pit, monkeypatch, seed, travel):
    monkeypatch.setattr(search, "_SHORTLISTS", [(0, 0.01)])  # so that the proof has work to do
    order = Build(Window(3000), {"fe": Window(62)}, exposed=ExposedOre(5000, {"fe": Window(60)}))
    site = Site(small_pit((5, 2, 7), seed), FLEET, {"x": order}, travel=travel)
    bounded, whole = plan_builds(site, gap=0), plan_builds(site, gap=0, bound_input=False)
    assert bounded.blocks < whole.blocks == 70
    assert bounded.hours == pytest.approx(whole.hours, rel=1e-6)
    assert bounded.gap < 1e-5


@pytest.mark.parametrize("seed", range(2))
def test_the_sifted_lp_equals_the_whole_lp(small_pit, monkeypatch, seed):
    monkeypatch.setattr(sifting, "_BATCH", 2)
    first = replace(ORDER, grades={"fe": Window(64)}, exposed=ExposedOre(22e3, {"fe": Window(58)}))
    builds = {"x": first, "y": ORDER, "z": replace(ORDER, hours=8)}  # z needs what x and y kept
    site = Site(small_pit((6, 6, 3), seed), FLEET, builds, {"pile": PILE})
    scope = Scope(site, np.arange(108))
    whole = Highs(1).lp(search.relaxed_model(scope)).value
    assert sifting.sift(scope, search._lenient_model, Highs(1)).bound == pytest.approx(whole, 1e-5)


@pytest.fixture
def two_builds():
    """A lean block lies on a rich one. A lean order follows a rich one."""
    centroids = np.array([[5.0, 5, 15], [5, 5, 5]])
    blocks = Blocks(
        centroids, (10, 10, 10), np.full(2, 1000.0), {"fe": np.array([56.0, 64])}, {"fe": "%"}
    )
    builds = {
        "rich": Build(Window(500, 500), {"fe": Window(64)}),
        "lean": Build(Window(1500), {"fe": Window(57.5)}),
    }
    pile = Stockpile({"fe": Window(50, 58)}, 500, {"fe": 53})
    return Site(WorkingPit(blocks), {"a": Excavator((5, 5), 100)}, builds, {"pile": pile})


@pytest.mark.parametrize("mixing", ["iterate", "discretise"])
def test_a_stockpile_carries_its_true_grade_into_the_next_build(two_builds, mixing):
    # The pile becomes 1,500 t at 55. Reaching 57.5 with rock at 64 takes 2.5 parts in 9 of it.
    plan = plan_builds(two_builds, mixing=mixing, gap=0)
    assert plan.hours == pytest.approx(15 + 1500 * 2.5 / 9 / 100, rel=1e-4)
    assert plan.account.stockpiles["fe"].tolist() == pytest.approx([55, 55])
    assert plan.account.grades["value"].tolist() == pytest.approx([64, 57.5])


def test_the_check_rejects_plans_that_were_broken_on_purpose(two_builds):
    moved = plan_builds(two_builds).movements
    digs, reclaims = moved.digs, moved.reclaims
    broken = {
        "still covered": moved._replace(digs=digs[digs["block"] == 1]),
        "more than there is": moved._replace(digs=digs.assign(tonnes=digs["tonnes"] * 2)),
        "has fe 57": moved._replace(reclaims=reclaims.assign(tonnes=reclaims["tonnes"] + 50)),
        "below its min": moved._replace(reclaims=reclaims.assign(tonnes=9999)),
        "does not accept": moved._replace(digs=digs.assign(destination="pile")),
    }
    for fault, movements in broken.items():
        with pytest.raises(CheckError, match=fault):
            check_builds(two_builds, movements)


@pytest.mark.parametrize(
    ("order", "message", "tonnes", "grade"),
    [
        (Build(Window(1500), {"fe": Window(65)}), "fe 61.33 against a min of 65", 1500, 61.333),
        (Build(Window(2500), {"fe": Window(50)}), "2,000 t against a min of 2,500 t", 2000, 60),
        (Build(Window(900), {"fe": Window(50)}, hours=6), "600 t against .* in 6 hours", 600, 56),
    ],
)
def test_an_impossible_build_names_the_obstacle_and_the_nearest(
    two_builds, order, message, tonnes, grade
):
    with pytest.raises(
        NoBuildError, match=f"cannot be made. At the nearest, x can have {message}"
    ) as caught:
        plan_builds(replace(two_builds, builds={"x": order}, stockpiles={}))
    account = caught.value.nearest.account
    assert account.builds["tonnes"][0] == pytest.approx(tonnes)
    assert account.grades["value"][0] == pytest.approx(grade, abs=0.005)


@pytest.mark.parametrize("seed", range(3))
def test_a_diluted_build_takes_as_long_as_the_same_order_in_undiluted_terms(small_pit, seed):
    exposed = ExposedOre(1500, {"fe": Window(58)})
    plain = Site(small_pit((4, 1, 2), seed), FLEET, {"x": replace(ORDER, exposed=exposed)})
    best = min(quickest(plain, cleared) for cleared in clearings(plain.pit))
    grades = {"fe": Window(59.5 / 1.25), "si": Window(max=5.5 / 1.25)}
    order = Build(Window(2500 * 1.125, 2800 * 1.125), grades, exposed=exposed)
    pit = replace(plain.pit, dilution=0.25, ore_loss=0.1)
    assert hours_of(Site(pit, FLEET, {"x": order})) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(("seed", "ending"), [(0, "settled"), (8, "cycled")])
def test_an_iteration_that_goes_round_in_a_cycle_is_flagged(small_pit, seed, ending):
    plan = plan_builds(Site(small_pit((4, 1, 2), seed), FLEET, {"o": ORDER}, {"p": PILE}))
    errors = plan.rounds["error"].to_numpy()
    there_and_back = np.isclose(errors[1:], errors[:-1]).any()
    assert (plan.iteration, there_and_back) == (ending, ending == "cycled")


def test_a_block_goes_only_to_a_destination_that_may_have_it(small_pit):
    free = Site(small_pit((4, 1, 2)), FLEET, {"o": Build(Window(1500))})
    quick = plan_builds(free)
    fed = ~np.isin(np.arange(8), quick.movements.digs["block"])
    site = replace(free, sources={"plant": fed, "waste": ~fed})
    digs = plan_builds(site).movements.digs
    assert ((digs["destination"] == "plant") == fed[digs["block"]]).all()
    with pytest.raises(CheckError, match="to plant, which may not have it"):
        check_builds(site, quick.movements)
