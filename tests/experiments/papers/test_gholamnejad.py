import numpy as np
import pytest

from pithedge_experiments.papers.gholamnejad import case, reproduce
from pithedge_experiments.papers.gholamnejad.deposit import Size, bowl, true_grades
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
    truth = true_grades(grid, np.random.default_rng(0))
    ore = truth.isel(block=truth["fe"] >= 25)
    found = len(cells) / ore.sizes["block"] - 1, float(ore["fe"].mean()), float(ore["p"].mean())
    assert found == pytest.approx((1.33, 56.2, 0.86), rel=0.005)


def test_table_1_and_the_claims_follow_from_the_schedules_of_a_small_deposit(monkeypatch):
    monkeypatch.setitem(case.FURTHER_PLANS["mean-grades"], "time_limit", 5)
    size = Size(blocks=1092, top=(20, 16), spacing=50, plan=30, test=4)
    found = reproduce(silent, size)
    blocks, table = found.files["blocks.nc"], found.files["table_1.csv"].set_index("plan")
    fe, tonnes, npv = blocks["fe"].values, blocks["tonnes"].values, {}
    for name in ("deterministic", "risk-discounted"):
        rows = found.files[f"schedules/{name}.csv"]
        years = [rows["block"][rows["period"] == year].to_numpy() for year in range(1, 6)]
        ore = [mined[fe[mined] >= 25] for mined in years]
        sure = [int((blocks["ore_probability"][mined] > 0.5).sum()) for mined in years]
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
    assert "NPV on the truth" in found.files["judged.csv"]["figure"].tolist()
