from pathlib import Path

import pytest

from pithedge.operations.moves import Heuristic
from pithedge_experiments.config.load import load_any_config
from pithedge_experiments.papers.posaner import nickel, sand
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


def test_one_pass_of_the_search_betters_table_3():
    [part] = nickel.parts(silent, effort=0.1)
    searched = [claim.status for claim in part.claims if "search" in claim.claim]
    assert len(searched) == 10 and set(searched) <= {"bettered", "matched"}
    assert [table.shape[1] for *_, table in part.chapters()[0].charts] == [7, 7, 4]


def test_three_partitions_have_the_chains_of_table_4():
    table = sand.table_4().table.set_index("partition (m)")
    rows = table.loc[["1000 × 1000", "1000 × 400", "800 × 400"]].filter(like="ours")
    assert rows.iloc[:, :3].values.tolist() == [[12, 30, 32], [24, 74, 7104], [27, 84, 22130]]


def test_the_first_pass_takes_the_subareas_in_the_order_of_table_6():
    table = sand.table_6().table
    assert list(table["pass 1, ours"]) == list(table["pass 1, thesis"])
