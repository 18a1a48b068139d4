"""From one period of a long-term plan to its weeks, and back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pithedge_experiments import load_study, run_config
from pithedge_experiments.config.load import load_any_config

pytestmark = pytest.mark.usefixtures("no_report")

LONG = """\
deposit:
  block_size: [10, 10, 10]
  grades: {cu: {realisations: "cu_*", unit: "%"}}
  blocks: blocks.csv
  keep: [side]
realisations: {plan: 3, test: 5}
mine:
  slope: {pattern: "1:5"}
  periods: 3
  cost: 1
  dilution: 0.25
  tonnes: {max: [40e3, 20e3, 3e3]}
  phases: {column: side}
destinations:
  mill:
    cost: 5
    products: {cu: {price: [5000, 5100, 5200], recovery: 0.8}}
    tonnes: {max: 15e3}
  pile: {stockpile: {feeds: mill, grade: {cu: 0.25}}}
plans:
  only: {model: deterministic, method: exact}
"""
WEEKLY = "kind: build\nexcavators: {A: {rate: 100, penalty: 0.01}, B: {rate: 50}}\nweekly: {}\n"
BEDS = "kind: beds\nperiods: 2\nmachines: {A: {advance: south, tonnes: {max: 9000}}}\n"
MOVES = "kind: moves\nweeks: 1\neffort: 0.05\nmachines: {A: {rate: {max: 9000}}}\n"


@pytest.fixture(scope="module")
def long(finished, tmp_path_factory):
    """A run with phases, dilution and a stockpile. Phase 1 is a small pit in the middle."""
    folder, blocks = tmp_path_factory.mktemp("long"), pd.read_csv(finished.with_name("blocks.csv"))
    inner = abs(blocks["x"] - 1025) + abs(blocks["y"] - 2025) <= blocks["z"] - 5
    blocks.assign(side=2 - inner).to_csv(folder / "blocks.csv", index=False)
    (folder / "study.yaml").write_text(LONG)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pithedge_experiments.report.scoreboard._chapters", lambda *_: [])
        run_config(folder / "study.yaml", folder / "run")
    return folder / "run"


@pytest.fixture
def planned(long):
    """Each mined block's row of the schedule, with its grades."""
    blocks = pd.read_csv(long.with_name("blocks.csv")).drop(columns=[*"xyz"])
    rows = pd.read_csv(long / "plans/only/schedule.csv", index_col="block").join(blocks)
    return rows.assign(cu=rows.loc[:, "cu_1":"cu_3"].mean(axis=1))


@pytest.fixture
def short(run, long):
    def in_period(config, period, *overrides, **options):
        pit = f"pit: {{run: {{folder: {long}, period: {period}, weeks: 3}}}}\n"
        ran = run(config + pit, *overrides, **options)
        if (path := ran.folder / "summary.json").is_file():
            ran.summary = json.loads(path.read_text())
        return ran

    return in_period


def test_the_weeks_dig_the_period_and_the_next_long_term_plan_starts_from_them(short, planned):
    ran, own = short(WEEKLY, 1), planned.query("period == 1")
    assert ran.status == 0, ran.err
    digs, builds = ran.table("digs.csv"), ran.table("builds.csv")
    assert digs.groupby("block")["tonnes"].sum().to_dict() == pytest.approx(dict(own["tonnes"]))
    assert builds["tonnes"].tolist() == pytest.approx([own["mill"].sum() * 1250 / 3] * 3)
    assert (own.loc[digs.query("destination == 'plant'")["block"], "mill"] > 0).all()
    assert ran.summary["long_term"]["progress"] == pytest.approx(1)

    fed = digs.query("destination == 'plant' and build == 'week 2'")
    unseen = np.average(own.loc[fed["block"], "cu_4":"cu_8"], 0, fed["tonnes"]) / 1.25
    window = ran.table("grades.csv").iloc[1]
    held = (window["min"] <= unseen) & (unseen <= window["max"])
    assert ran.summary["evaluation"]["builds"]["week 2"] == held.mean()
    assert "In 5 unseen realisations a build is on grade" in " ".join(ran.out.split())

    kept = digs.query("destination == 'pile'")
    mine = load_study(ran.folder / "next.yaml").mine()
    assert set(np.flatnonzero(mine.mined_out)) == set(own.index)
    assert (mine.periods, mine.tonnes.max) == (2, [20e3, 3e3])
    assert mine.destinations["mill"].products["cu"].price == [5100, 5200]
    assert mine.stockpiles["pile"].opening == pytest.approx(1.25 * kept["tonnes"].sum(), abs=1)
    grade = np.average(kept["cu"], weights=kept["tonnes"]) / 1.25
    assert mine.stockpiles["pile"].grade["cu"] == pytest.approx(grade)
    assert run_config(ran.folder / "next.yaml", ran.folder.with_name("again")).failure is None


def test_a_later_period_opens_with_the_plans_stock_and_draws_on_it_as_planned(short, planned, long):
    reclaimed = pd.read_csv(long / "plans/only/reclaimed.csv", index_col="period")["pile"]
    stocked = 1250 * planned.query("period < 3")["pile"].sum()
    piles = short(WEEKLY, 3).table("stockpiles.csv")
    assert piles["opening"][0] == pytest.approx(stocked - reclaimed[:2].sum())
    assert piles["reclaimed"].sum() == pytest.approx(reclaimed[3]) and reclaimed[3] > 0


def test_a_study_goes_on_from_an_earlier_one_and_inherits_what_that_left(short, planned):
    first = short(WEEKLY, 1, "weekly.count=1")
    rest = short(WEEKLY, 1, "pit.run.after=out", out="rest")
    assert rest.status == 0, rest.err
    assert rest.table("builds.csv")["build"].tolist() == ["week 2", "week 3"]
    assert rest.table("stockpiles.csv")["opening"][0] == pytest.approx(
        first.table("stockpiles.csv")["closing"][0]
    )
    total = planned.query("period == 1")["tonnes"].sum()
    assert sum(ran.table("digs.csv")["tonnes"].sum() for ran in (first, rest)) == pytest.approx(
        total
    )
    assert (
        "lower weekly.count" in short(WEEKLY, 1, "pit.run.after=out", "weekly.count=3", out="x").err
    )

    late = short(WEEKLY, 2, "pit.run.after=out", "weekly.count=1", out="late")
    digs = late.table("digs.csv")
    overdue = digs["tonnes"][planned["period"][digs["block"]].to_numpy() == 1].sum()
    assert overdue > 0
    assert late.summary["long_term"]["compliance"]["overdue"] == pytest.approx(
        overdue / digs["tonnes"].sum()
    )


def test_a_build_that_strays_from_the_plan_is_reported_and_can_be_held_to_it(short, planned):
    order = "builds: {ship: {tonnes: {min: 9000}}}"
    config = WEEKLY.replace("weekly: {}", order).replace(
        "rate: 100", "position: [1000, 2000], rate: 100"
    )
    ran = short(config, 1, "pit.run.within=anywhere")
    digs = ran.table("digs.csv").join(planned[["period", "mill", "pile"]], on="block").fillna(0)
    shares, weights = ran.summary["long_term"]["compliance"], digs["tonnes"]
    assert shares["in_period"] == pytest.approx(np.average(digs["period"] == 1, weights=weights))
    agreed = np.where(digs["destination"] == "pile", digs["pile"], digs["mill"])
    assert shares["to_destination"] == pytest.approx(np.average(agreed, weights=weights))
    assert shares["to_destination"] < 0.9 and shares["in_phase_order"] < 1

    held = short(
        config, 1, "keep_destinations=true", "pit.run.phases=[1]", "builds.ship.tonnes.min=3000"
    )
    digs = held.table("digs.csv").join(planned[["phase", "mill"]], on="block")
    assert set(digs["phase"]) == {1}
    assert ((digs["destination"] == "plant") <= (digs["mill"] > 0)).all()


def test_weeks_that_cannot_be_on_grade_are_named_and_the_rest_are_still_planned(short):
    ran = short(WEEKLY, 1, "weekly.count=2", "weekly.grades={cu: {min: 4}}")
    assert ran.status == 3
    assert ran.summary["plan"]["missed"] == ["week 1", "week 2"]
    assert "against a min of 4" in ran.err


def test_beds_take_a_benchs_ore_and_its_targets_from_the_plan(short, planned):
    ran = short(BEDS, 1, "pit.bench=25", "production=2500")
    assert ran.status == 0, ran.err
    rows = ran.table("plan.csv")
    rows = rows.assign(x=995.0 + 10 * rows["column"], y=2055.0 - 10 * rows["row"], z=25.0)
    rows = rows.merge(planned.drop(columns="tonnes"), on=[*"xyz"], suffixes=("", "_planned"))
    assert rows["tonnes"].sum() == pytest.approx(5000)
    assert (rows["mill"] > 0).all() and (rows["period_planned"] == 1).all()
    metal = (rows["tonnes"] * rows["cu"] / 1.25).groupby(rows["period"]).sum()
    assert ran.table("beds.csv")["cu"].tolist() == pytest.approx((metal / 2500).tolist())
    assert len(ran.table("realisations.csv")) == 5
    assert ran.table("compliance.csv").set_index("measure")["achieved"][
        "tonnes fed"
    ] == pytest.approx(5000)
    assert "choose from 25" in short(BEDS, 1, "pit.bench=99").err


@pytest.mark.parametrize("config", [BEDS, MOVES])
def test_beds_and_moves_draw_on_the_plans_stockpile_and_hand_back_the_rest(
    short, planned, long, config
):
    reclaimed = pd.read_csv(long / "plans/only/reclaimed.csv", index_col="period")["pile"]
    opening = 1250 * planned.query("period < 3")["pile"].sum() - reclaimed[:2].sum()
    sizes = ["production=2000", "periods=1", "constituents={cu: {max: 0.1}}"]
    if config == MOVES:
        sizes = ["mill={rate: {min: 1000, max: 2000}, grade: {min: 0.24, max: 0.27}}"]
    ran = short(config, 3, *sizes)
    assert ran.status == 0, ran.err
    if config == MOVES:
        drawn = ran.table("intervals.csv")[["from_low", "from_high"]].sum().sum()
    else:
        drawn = ran.table("plan.csv").query("machine == 'pile'")["tonnes"].sum()
    assert drawn > 0
    assert ran.table("closing_stocks.csv")["tonnes"][0] == pytest.approx(opening - drawn)


def test_moves_default_to_the_plans_rate_and_to_a_window_about_the_benchs_grade(short, planned):
    ran = short(MOVES, 1, "pit.run.tolerance=0.9", "machines.A.area={phase: 1}", "weeks=0.5")
    assert ran.status == 0, ran.err
    weekly = planned.query("period == 1")["mill"].sum() * 1250 / 3
    assert ran.table("intervals.csv")["milled"].sum() == pytest.approx(weekly / 2)
    gone = ran.table("mined.csv").join(planned[["phase", "mill"]], on="block")
    assert set(gone.query("mill > 0.999")["phase"]) == {1}


def test_one_config_runs_the_long_term_study_and_then_its_weeks(run, study, lean):
    study.write_text(study.read_text().replace("  hedged: {model: scenarios, iterations: 4}\n", ""))
    ran = run(WEEKLY + "pit: {run: {study: study.yaml, weeks: 2}}")
    assert ran.status == 0, ran.err
    schedule = ran.table("long-term/plans/baseline/schedule.csv")
    assert set(ran.table("digs.csv")["block"]) == set(schedule.query("period == 1")["block"])
    assert load_any_config(ran.folder / "config.yaml").pit.run.study == study
    shipped = load_any_config(Path(__file__).parents[3] / "configs/weekly.yaml")
    assert shipped.pit.run.study.name == "demo.yaml"


@pytest.mark.parametrize(
    ("config", "complaint"),
    [
        (WEEKLY + "pit: {generated: [4, 4, 2]}", "weekly: needs a long-term plan"),
        (WEEKLY + "pit: {run: {period: 1}}", "give either folder or study"),
        (WEEKLY + "pit: {run: {study: study.yaml, after: .}}", "is not a finished run of builds"),
        (BEDS, "give either this, or a long-term plan"),
        (MOVES + "deposit: {blocks: blocks.csv}", "machines.A.start: missing"),
    ],
)
def test_a_config_that_lacks_what_a_plan_would_give_is_refused(run, config, complaint):
    ran = run(config)
    assert ran.status == 2
    assert complaint in ran.err
