import json

import pandas as pd
import pytest

from pithedge import Slope, read_solution, write_minelib
from pithedge_experiments import load_study
from small_instances import plain_optimum, random_instance


@pytest.fixture
def instance(tmp_path):
    made = random_instance(0, (4, 2, 2), side=("blend",))
    write_minelib(made, tmp_path / "small.pcpsp")
    return made


def test_solve_writes_a_solution_with_the_value_that_its_summary_states(
    pithedge, instance, tmp_path
):
    (tmp_path / "small.prec").rename(tmp_path / "arcs.txt")
    ran = pithedge(
        "solve",
        tmp_path / "small.pcpsp",
        "--out",
        tmp_path / "out",
        "--prec",
        tmp_path / "arcs.txt",
    )
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    schedule = read_solution(tmp_path / "out" / "solution.sol", instance)
    assert ran.status == 0
    assert instance.check(schedule) == pytest.approx(summary["objective"])
    assert summary["objective"] == pytest.approx(plain_optimum(instance), rel=2e-4)
    assert summary["gap"] == pytest.approx(1 - summary["objective"] / summary["bound"])


def test_a_truncated_file_exits_2_and_writes_nothing(pithedge, instance, tmp_path):
    file = tmp_path / "small.pcpsp"
    file.write_text(file.read_text()[:600])
    ran = pithedge("solve", file, "--out", tmp_path / "out")
    assert (ran.status, "small.pcpsp line" in ran.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_a_lower_limit_that_cannot_be_met_exits_3(pithedge, instance, tmp_path):
    instance.limits[1, 1] = 1e6, 2e6
    write_minelib(instance, tmp_path / "small.pcpsp")
    ran = pithedge("solve", tmp_path / "small.pcpsp", "--out", tmp_path / "out")
    assert (ran.status, "resource 1.min in period 2" in ran.err) == (3, True)


def test_an_ultimate_pit_is_written_as_block_ids(pithedge, data, tmp_path):
    assert pithedge("solve", data / "minelib/newman1/newman1.upit", "--out", tmp_path).status == 0
    assert len({int(line) for line in (tmp_path / "solution.sol").open()}) == 1059


def test_pits_lists_every_block_of_the_pit_in_one_of_the_pushbacks(pithedge, study, tmp_path):
    ran = pithedge("pits", study, "--out", tmp_path / "out", "--pushbacks", 3, "--capacity", 9500)
    blocks = pd.read_csv(tmp_path / "out" / "pits.csv")
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert ran.status == 0
    assert set(blocks["pushback"]) == {1, 2, 3}
    assert 1000 * len(blocks) == summary["ultimate_pit"]["tonnes"]
    assert 1000 * blocks["capacitated"].sum() == summary["capacitated_pit"]["tonnes"] == 9000


def test_bench_refuses_an_unknown_name_and_asks_for_its_data(pithedge, monkeypatch):
    assert "choose from compile" in pithedge("bench", "nonesuch").err
    monkeypatch.delenv("PITHEDGE_DATA", raising=False)
    ran = pithedge("bench", "pits")
    assert (ran.status, "set PITHEDGE_DATA" in ran.err) == (2, True)


def test_slopes_by_azimuth_pass_through_a_config_and_its_stored_copy(pithedge, study, tmp_path):
    slope = "mine.slope={angle: {0: 30, 180: 60}}"
    assert pithedge("pits", study, "--out", tmp_path / "out", "--set", slope).status == 0
    assert load_study(tmp_path / "out" / "config.yaml").mine().slope == Slope({0: 30, 180: 60})
    ran = pithedge("pits", study, "--out", tmp_path / "bad", "--set", slope.replace("60", "95"))
    assert (ran.status, "mine.slope.angle.180" in ran.err) == (2, True)
