import numpy as np
import pandas as pd
import pytest

from pithedge import Blocks, Destination, Mine, Product, Slope, ultimate_pit
from pithedge_experiments.papers.gholamnejad import case, reproduce, results
from pithedge_experiments.papers.gholamnejad.deposit import (
    BLOCK_TONNES,
    Size,
    bowl,
    nearest_assayed,
    true_grades,
)
from pithedge_experiments.progress import silent


def test_the_deposit_has_the_blocks_and_the_statistics_of_the_papers_pit():
    grid = bowl(Size())
    cells = set(map(tuple, grid.cells.tolist()))
    top = grid.cells[:, 2].max()
    assert len(cells) == 17_921
    assert all(
        (i + di, j + dj, k + 1) in cells
        for i, j, k in cells
        for di in (-1, 0, 1)
        for dj in (-1, 0, 1)
        if k < top
    )
    nearest = nearest_assayed(grid, 150)
    seen = true_grades(grid, nearest, np.random.default_rng([0, 2012])).isel(block=nearest)
    fe, p, tonnes = seen["fe"].values, seen["p"].values, np.full(len(grid), BLOCK_TONNES)
    blocks = Blocks(grid.centroids, (25, 25, 12.5), tonnes, {"fe": fe}, {"fe": "%"})
    plant = Destination(20, {"fe": Product(80)})
    pit = ultimate_pit(Mine(blocks, {"plant": plant}, 5, Slope(pattern="1:9"), cost=2.5))
    ore = pit.blocks & (fe >= 25)
    found = pit.ore_tonnes, pit.tonnes / pit.ore_tonnes - 1, fe[ore].mean(), p[ore].mean()
    assert found == pytest.approx((232e6, 1.33, 56.2, 0.86), rel=0.01)


def test_table_1_and_the_claims_follow_from_the_schedules_of_a_small_deposit(monkeypatch):
    impossible = {"model": "deterministic", "mine": {"tonnes": {"min": 1e9, "max": 2e9}}}
    further = {"scenarios": case.FURTHER_PLANS["scenarios"], "impossible": impossible}
    monkeypatch.setattr(case, "FURTHER_PLANS", further)
    size = Size(blocks=1092, top=(20, 16), spacing=100, plan=3, test=4)
    found = reproduce(silent, size)
    blocks, table = found.files["blocks.nc"], found.files["table_1.csv"].set_index("plan")
    fe, tonnes, npv = blocks["fe"].values, blocks["tonnes"].values, {}
    for name in ("deterministic", "risk-discounted"):
        rows = found.files[f"schedules/{name}.csv"]
        years = [rows["block"][rows["period"] == year].to_numpy() for year in range(1, 6)]
        ore = [mined[fe[mined] >= 25] for mined in years]
        sure = [int((blocks["ore_probability"][mined] > 0.5).sum()) for mined in ore]
        assert table["confidence index"][name].tolist() == sure
        assert table["Fe (%)"][name].tolist() == [round(fe[own].mean(), 2) for own in ore]
        assert all(fe[own].mean() >= 52 and blocks["p"][own].mean() <= 1 for own in ore)
        assert all(6.5e6 <= tonnes[own].sum() * 17_921 / 1092 <= 7.3e6 for own in ore)
        value = tonnes * ((0.8 * fe - 20).clip(0) - 2.5)
        npv[name] = sum(value[mined].sum() / 1.1**t for t, mined in enumerate(years))
    claims = {claim.claim: claim for claim in found.claims}
    lead = claims["Lead of the deterministic NPV (%)"]
    assert lead.ours == pytest.approx(100 * (npv["deterministic"] / npv["risk-discounted"] - 1))
    assert lead.status == "not comparable"
    unplanned = claims["Gain of impossible on unseen realisations (%)"]
    assert np.isnan(unplanned.ours)
    assert "tonnes.min" in unplanned.note
    assert "NPV on the truth" in found.files["judged.csv"]["figure"].tolist()
    pit = found.files["deposit.csv"].set_index("statistic")["ours"]["Ore in the ultimate pit (Mt)"]
    assert pit == pytest.approx(tonnes[fe >= 25].sum() / 1e6, rel=0.02)


@pytest.mark.parametrize(
    ("index", "fed", "differing"),
    [
        ([467, 402, 355, 330, 301], 0.9, []),
        ([356, 350, 340, 330, 301], 0.9, [0]),
        ([467, 295, 290, 280, 270], 0.9, [1]),
        ([467, 402, 500, 330, 301], 0.9, [2]),
        ([467, 467, 467, 467, 467], 0.9, [2]),
        ([467, 402, 355, 330, 301], 0.5, [3]),
    ],
)
def test_each_conclusion_can_fail_and_no_digit_of_another_deposit_is_compared(
    index, fed, differing
):
    names = ["deterministic", "risk-discounted"]
    table = {"plan": np.repeat(names, 5), "confidence index": [356, 295, 489, 445, 270, *index]}
    judged = {"plan": names, "NPV on the estimate": [109, 100], "share fed in year 1": [0.5, fed]}
    judged |= dict.fromkeys(["gain", "low", "high", "gain on the truth"], 1.0)
    found = [c.status for c in results.claims(pd.DataFrame(table), pd.DataFrame(judged))]
    assert found[:4] == ["differs" if number in differing else "matched" for number in range(4)]
    assert set(found[4:]) == {"not comparable"}
