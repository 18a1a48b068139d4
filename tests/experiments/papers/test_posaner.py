from pathlib import Path

import pandas as pd
import pytest

from pithedge.operations.moves import Heuristic
from pithedge_experiments.config.load import load_any_config
from pithedge_experiments.papers.posaner import beach, beds, nickel, partitions, sand
from pithedge_experiments.papers.posaner.part import TABLES
from pithedge_experiments.progress import silent


def test_the_shipped_tables_are_the_transcribed_ones(data):
    for table in (data / "posaner").glob("*.csv"):
        assert (TABLES / table.name).read_text() == table.read_text()


def test_the_shipped_config_is_run_3():
    site, _ = load_any_config(Path(__file__).parents[3] / "configs/posaner-moves.yaml").build()
    assert Heuristic().plan(site).statistics() == pytest.approx(
        Heuristic().plan(nickel.site(3)).statistics()
    )


def statuses(claims):
    return {claim.claim: claim.status for claim in claims}


@pytest.fixture(scope="module")
def table_3():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(nickel, "_TABLE_3", nickel._TABLE_3.loc[[2]])
        [part] = nickel.parts(silent, effort=0.1)
    return part.table.set_index("statistic")


@pytest.mark.parametrize(
    ("row", "doctored", "status"),
    [
        ("Distance, all machines", 118, "bettered"),
        ("Distance, all machines", 119, "matched"),
        ("Distance, all machines", 120, "differs"),
        ("Distance, dragline", 48, "differs"),
        ("Mill efficiency (%)", 97.8, "differs"),
        ("New faces, loader", 1, "differs"),
        ("Closing low stock (t)", 17e3, "differs"),
        ("Closing high stock (t)", 0, "differs"),
    ],
)
def test_moves_are_bettered_only_on_distance_and_with_nothing_given_up(
    table_3, row, doctored, status
):
    table = table_3.copy()
    assert table.loc["Closing low stock (t)":, "2 search"].tolist() == [18e3, 18e3]
    table.loc[["Distance, all machines", "New faces, loader", "Weighted distance"], "2 search"] = (
        1,
        0,
        1,
    )
    table.loc[row, "2 search"] = doctored
    found = statuses(nickel.claims(table.reset_index()))
    assert found["Table 3, run 2, search: distance, all machines"] == status
    assert found["Table 3, run 2, search: weighted distance"] == "not comparable"
    assert found["Table 3, run 2, heuristic: distance, all machines"] == "not comparable"


def test_the_heuristic_has_all_15_figures_of_table_4_and_both_orders_of_table_6():
    assert list(statuses(partitions.table_4().claims).values()) == ["matched"] * 15
    table = partitions.table_6().table
    assert table["subarea, ours"].tolist() == table["subarea, thesis"].tolist()
    assert table["k$, ours"].tolist() == pytest.approx(table["k$, thesis"].tolist(), abs=10)


def test_the_heuristic_has_the_values_of_table_5():
    values = [
        beach.STAGES.plan(beach.deposit(), beach.dredge(g)).present_value for g in (6.5, 8, 10)
    ]
    assert values == pytest.approx([3290e3, 2080e3, 920e3], rel=0.005)


def test_every_claim_on_the_dredges_workings_follows_its_table():
    for part in (*partitions.parts(silent), sand.by_year()):
        ours = [c for c in part.table if c.endswith("ours") and c[:-4] + "thesis" in part.table]
        same = part.table.assign(**{c: part.table[c[:-4] + "thesis"] for c in ours})
        wrong = same.assign(**{column: 3 * same[column] for column in ours})
        for right, doctored in zip(part.judge(same), part.judge(wrong), strict=True):
            fair = not right.claim.startswith(("Table 3.7", "§3.2.3"))
            expected = ("matched", "differs") if fair else ("not comparable",) * 2
            assert (right.status, doctored.status) == expected, right.claim


@pytest.mark.parametrize(
    ("value", "heuristic", "search"),
    [(2000, "differs", "differs"), (2084, "matched", "matched"), (2200, "differs", "bettered")],
)
def test_only_the_search_can_better_a_present_value(value, heuristic, search):
    row = {"break-even grade": 8, "dozing ($/t)": 0.1, "thesis": 2080, "two-stage": value}
    row |= {"search": value, "preferred (%), thesis": 20, "preferred (%), ours": value - 2064}
    table = pd.DataFrame([row])
    assert [claim.status for claim in sand.table_5_claims(table)] == [heuristic, search]
    assert [c.status for c in sand.table_9_claims(table)] == [heuristic, "not comparable", search]


@pytest.mark.parametrize(("objective", "status"), [(1.0, "matched"), (1.1, "differs")])
def test_the_beds_claim_fails_if_a_method_misses_the_optimum(objective, status):
    row = {
        "blocks": 23,
        "periods": 1,
        "mip seconds": 49,
        "special seconds": 4.8,
        "mip objective": 1,
    }
    row |= {"special nodes": 9, "priority nodes": 9, "priority objective": objective}
    found = [claim.status for claim in beds.claims(pd.DataFrame([row]))]
    assert found == [status, "not comparable", "not comparable"]
