"""Every model through a config, against enumeration on a mine of six blocks."""

import json
import runpy
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pithedge.rules.sequence import minable_blocks
from pithedge_experiments import load_study, run_study
from pithedge_experiments.config.faults import ConfigError
from pithedge_experiments.config.load import dump_config, load_config

STUDY = """\
deposit:
  block_size: [10, 10, 10]
  grades: {cu: {realisations: "cu_*", unit: "%"}}
  blocks: blocks.csv
geostat: {cutoff: {cu: 0.5}}
realisations: {plan: 5, test: 10}
mine: {slope: {pattern: "1:5"}, periods: 2, cost: 9, tonnes: {max: 3000}}
routing: cutoff
destinations:
  mill:
    cost: 10
    products: {cu: {price: 4000}}
    cutoff: {cu: 0.5}
    tonnes: {min: 1000, shortfall_cost: 5}
plans:
  baseline: {model: deterministic, method: exact}
  hedged: {model: scenarios, method: exact, measures: [vss, evpi, gap]}
  averse:
    model: scenarios
    method: exact
    cvar_weight: 0.5
    cvar_tail: 0.2
    frontier: [1, 0]
  weighted: {model: scenarios, method: exact, probabilities: [6, 1, 1, 1, 1]}
  reliable:
    {model: chance-constrained, method: exact, confidence: 0.8, form: scenarios, guard: false}
  sure: {model: risk-discounted, method: exact, risk_rate: 0.5, weights: [1, 2], frontier: [0, 1]}
"""
CU = np.random.default_rng(3).lognormal(-0.6, 0.6, (15, 6)).round(3)  # three blocks over three
SCHEDULES = np.array(
    [
        period
        for period in product([1, 2, 3], repeat=6)  # 3 is never
        if all(period[i + 3] >= max(period[max(i - 1, 0) : min(i + 2, 3)]) for i in range(3))
        and max(period.count(1), period.count(2)) <= 3
    ]
)


def fed(schedules, cu):
    """(schedule, realisation, period) whether the mill gets its minimum."""
    return np.stack([(schedules == t) * 1 @ (cu >= 0.5).T > 0 for t in (1, 2)], axis=2)


def npv(schedules, cu, shortfall_cost=5):
    """(schedule, realisation)."""
    value = 1000 * ((40 * cu - 10) * (cu >= 0.5) - 9)
    cash = np.stack([(schedules == t) @ value.T for t in (1, 2)], axis=2)
    return (cash - 1000 * shortfall_cost * ~fed(schedules, cu)) @ [1, 1 / 1.1]


def write_tiny(folder):
    blocks = pd.DataFrame({"x": [5, 15, 25] * 2, "y": 5, "z": [15] * 3 + [5] * 3, "tonnes": 1000})
    blocks.assign(**{f"cu_{k}": cu for k, cu in enumerate(CU)}).to_csv(
        folder / "blocks.csv", index=False
    )
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


@pytest.fixture
def tiny(tmp_path):
    return write_tiny(tmp_path)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    config = write_tiny(tmp_path_factory.mktemp("risk"))
    run_study(load_study(config), config.parent / "out")
    return config.parent / "out"


def figures(run, plan):
    return json.loads((run / "summary.json").read_text())["plans"][plan]


def schedule(run, plan):
    rows = pd.read_csv(run / "plans" / plan / "schedule.csv")
    rows.index = (rows["x"] // 10 + 3 * (rows["z"] < 10)).astype(int)  # the columns of CU
    return rows["period"].reindex(range(6), fill_value=3).to_numpy()[None]


def test_each_scenario_model_reaches_the_enumerated_optimum(run):
    values = npv(SCHEDULES, CU[:5])
    kept = (fed(SCHEDULES, CU[:5]).mean(axis=1) >= 0.8).all(axis=1)
    best = {
        "hedged": values.mean(axis=1).max(),
        "averse": (values.mean(axis=1) + values.min(axis=1)).max() / 2,
        "weighted": (values @ [0.6, 0.1, 0.1, 0.1, 0.1]).max(),
        "reliable": npv(SCHEDULES, CU[:5], 0)[kept].mean(axis=1).max(),
    }
    assert {plan: figures(run, plan)["objective"] for plan in best} == pytest.approx(best)
    frontier = pd.read_csv(run / "plans/averse/frontier.csv", index_col="weight")
    assert frontier["mean"][0] == pytest.approx(best["hedged"])
    assert frontier["cvar"][1] == pytest.approx(values.min(axis=1).max())
    unseen = np.sort(npv(schedule(run, "hedged"), CU[5:])[0])
    assert frontier.filter(like="test").loc[0].tolist() == pytest.approx(
        [unseen.mean(), unseen[:2].mean()]
    )


def test_a_risk_discounted_plan_reports_its_ideal_point_and_a_utility(run):
    probability = (CU[:5] >= 0.5).mean(axis=0)
    money = npv(SCHEDULES, CU[:5].mean(axis=0, keepdims=True))[:, 0]
    certainty = np.array([0, 1, 1 / 1.5, 0])[SCHEDULES] @ probability
    utility = (money / money.max() + 2 * certainty / certainty.max()).max()
    sure = figures(run, "sure")
    assert sure["ideal"] == pytest.approx({"npv": money.max(), "certainty": certainty.max()})
    assert sure["objective"] == pytest.approx(utility)
    assert f'<td data-column="sure">{utility:.4f}</td>' in (run / "report.html").read_text()
    frontier = pd.read_csv(run / "plans/sure/frontier.csv")
    assert frontier["certainty"][1] == pytest.approx(certainty.max())
    likely = schedule(run, "sure")[0, probability > 0.5].tolist()
    assert sure["evaluation"]["confidence_index"] == [likely.count(1), likely.count(2)]


@pytest.mark.parametrize("plan", ["baseline", "reliable"])
def test_reliability_and_cvar_are_those_of_the_test_realisations(run, plan):
    judged, met = figures(run, plan)["evaluation"], fed(schedule(run, plan), CU[5:])[0]
    assert judged["reliability"] == {"mill.tonnes.min": met.mean(axis=0).tolist()}
    assert judged["joint_reliability"] == met.all(axis=1).mean()
    written = pd.read_csv(run / "plans" / plan / "reliability.csv")
    assert written["all"].tolist() == met.mean(axis=0).tolist()
    worst = np.sort(npv(schedule(run, plan), CU[5:])[0])[:2]
    assert (judged["cvar_tail"], judged["cvar"]) == pytest.approx((0.2, worst.mean()))


def test_vss_and_evpi_are_on_the_planning_realisations_and_the_gap_on_the_test_ones(run):
    measures, values = figures(run, "hedged")["measures"], npv(SCHEDULES, CU[:5])
    best = values.mean(axis=1).max()
    assert measures["vss"] == pytest.approx(best - npv(schedule(run, "baseline"), CU[:5]).mean())
    assert measures["evpi"] == pytest.approx(values.max(axis=0).mean() - best)
    by_batch = npv(SCHEDULES, CU[5:]).reshape(-1, 5, 2).mean(axis=2).max(axis=0)
    least = by_batch.mean() - npv(schedule(run, "hedged"), CU[5:]).mean()
    assert 0 < least <= measures["gap"]["mean"] + 1e-6 < measures["gap"]["interval"][1]


def test_a_confidence_out_of_reach_exits_3(pithedge, tiny):
    plans = "plans={promise: {model: chance-constrained, confidence: 0.99}}"
    more = "destinations.mill.tonnes.min=1500"
    done = pithedge("run", tiny, "--out", tiny.parent / "out", "--set", plans, "--set", more)
    assert done.status == 3
    assert "plan promise: at a confidence of 0.99" in done.err
    assert "mill.tonnes.min in period" in done.err


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        (["p={model: chance-constrained}", "destinations.mill.tonnes={}"], "no limit to keep"),
        (["p={model: chance-constrained}", "realisations.plan=3"], "4 or more planning"),
        (["p={model: chance-constrained, confidence: 90}"], "for 90% write 0.9"),
        (["p={model: chance-constrained, confidence: 1}"], "less than 1"),
        (["p={model: scenarios, cvar_tail: 0}"], "greater than 0"),
        (["p={model: scenarios, probabilities: [1, 2]}"], "has 2 numbers; give 5"),
        (["p={model: scenarios, reduce_to: 6}"], "above the 5 planning"),
        (["p={model: scenarios, frontier: [0, 2]}"], "frontier.1: is a fraction"),
        (["p={model: risk-discounted}", "realisations.plan=0"], "needs ore probabilities"),
        (["p={model: risk-discounted, weights: [0, 0]}"], "both are 0"),
        (["p={model: risk-discounted, method: ph}"], "this model has none"),
        (["p={model: deterministic, measures: [vss]}"], "vss is for the model scenarios"),
        (["p={model: scenarios, cvar_weight: 1, measures: [evpi]}"], "misleads with cvar_weight"),
        (["p={model: scenarios, measures: [gap]}", "realisations.test=0"], "2 or more test"),
        (
            ["p={model: scenarios, probabilities: [1, 1, 1, 1, 2], measures: [gap]}"],
            "misleads with probabilities",
        ),
        (
            ["p={model: scenarios, measures: [vss]}", "destinations.mill.tonnes={min: 5}"],
            "a miss of destinations.mill.tonnes.min as free",
        ),
        (["p={model: scenarios, mine: {pushbacks: {count: 2, first: 3}}}"], "count is only 2"),
        (["p={model: scenarios}", "mine.pushbacks={first: 1}"], "either count or tonnes"),
    ],
)
def test_what_a_plan_lacks_is_a_fault_of_the_config(tiny, overrides, complaint):
    plan, *others = overrides
    with pytest.raises(ConfigError) as caught:
        load_config(tiny, ["plans={}", f"plans.{plan}", *others])
    (fault,) = caught.value.faults
    assert complaint in fault


def test_pushbacks_bar_the_same_blocks_in_planning_and_judging_and_a_plan_may_change_them(study):
    overrides = [
        "mine.pushbacks={count: 3, first: 1}",
        "plans.baseline.mine.pushbacks={tonnes: 10e3, first: 2}",
        "plans.hedged.mine={pushbacks: null}",
    ]
    study.write_text(dump_config(load_config(study, overrides)))
    loaded = load_study(study)
    first, own = loaded.mine().available, loaded.mine("baseline").available
    assert loaded.mine("hedged").available is None
    assert own.sum() == pytest.approx(20, abs=1)
    assert 0 < first.sum() == len(minable_blocks(loaded.mine())) < 30
    assert (load_study(study).test_realisations().available == first).all()


def test_the_truth_is_one_realisation_where_it_is_known(tiny):
    assert load_study(tiny).truth() is None
    deposit = "{block_size: [10, 10, 10], grades: {cu: {unit: '%'}}, synthetic: {shape: [8, 8, 3]}}"
    study = load_study(tiny, [f"deposit={deposit}", "realisations={plan: 5, test: 2}"])
    [truth] = study.truth().blocks.realisations["cu"]
    assert (truth == study.orebody.blocks["cu_truth"]).all()


def test_the_haulage_example_is_short_and_finds_the_best_schedule_within_its_limit(
    tiny, monkeypatch
):
    example = Path(__file__).parents[3] / "examples" / "haulage_limit.py"
    assert len(example.read_text().splitlines()) <= 30
    monkeypatch.setattr(sys, "argv", [example.name, str(tiny)])
    limited = runpy.run_path(str(example))["limited"]
    work = np.array([(t == SCHEDULES) @ np.repeat([1000, 1100], 3) for t in (1, 2)]).max(axis=0)
    values = npv(SCHEDULES, CU[:5]).mean(axis=1)
    best = values[work / work[values.argmax()] <= 0.8].max()
    assert limited.objective == pytest.approx(best) and best < values.max()
