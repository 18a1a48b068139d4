from dataclasses import replace

import numpy as np
import pytest

from pithedge import Direct, Exact, Limit, Product, Schedule, evaluate, scenarios, solve
from ruled_mines import best, mean_npv, npv, tiny_mine, with_mill


@pytest.mark.parametrize("method", [Exact(), Direct()], ids=["exact", "direct"])
def test_a_studys_economics_match_brute_force(method):
    costs = {"cost_per_bench": 1.5, "fixed_cost": [900, 0, 2000], "dilution": 0.1, "ore_loss": 0.05}
    sold = Product([5000, 8000, 6500], "t", 0.9, 300, 0.04, {"oxide": 0.6})
    mine = with_mill(tiny_mine(0, (3, 1, 2), **costs), products={"cu": sold})
    cu = mine.blocks.realisations["cu"]
    result = solve(scenarios(mine), method)
    assert result.objective == pytest.approx(best(mine, cu, lambda p: mean_npv(mine, cu, p)))
    expected = [npv(mine, own, result.schedule.period) for own in cu]
    assert evaluate(result.schedule, mine).npv == pytest.approx(expected)


def test_dilution_loss_strip_ratio_and_cutoff_by_hand():
    mine = tiny_mine(0, (4, 1, 1), 1, dilution=0.25, ore_loss=0.2, tonnes=Limit())
    grades = {"cu": np.array([0.1, 0.5, 1.0, 2.0])}
    blocks = replace(mine.blocks, tonnes=np.full(4, 1000.0), estimate=grades, realisations={})
    mine = with_mill(replace(mine, blocks=blocks), tonnes=Limit(max=2000))
    judged = evaluate(Schedule(np.ones(4, dtype=int)), mine)
    mill = judged.dataset.sel(destination="mill", element="cu").squeeze()
    # Each of the two best blocks loses 200 t of ore, and gains 200 t of barren rock.
    assert float(mill["grade"]) == pytest.approx(1.2)
    assert float(mill["cutoff"]) == pytest.approx(1.0)
    assert judged.strip_ratio == pytest.approx(1.0)
    assert judged.npv_mean == pytest.approx(24 * 0.9 * 6000 - 2000 * 12 - 4000 * 2.5)
