from dataclasses import replace

import numpy as np
import pytest

from pithedge import ExposedOre, Limit, Schedule, evaluate
from pithedge_experiments import load_study
from pithedge_experiments.findings import amount, by_row
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.report import targets, verdict


def answer(study, **grades):
    """Each plan mines the same block, whose grade in each of 5 realisations is given."""
    loaded = load_study(study)
    mine, plans = loaded.test_realisations(), {}
    schedule = Schedule.from_rows([89], [1], 90)
    for name, cu in grades.items():
        blocks = replace(mine.blocks, realisations={"cu": np.outer(cu, np.ones(90))})
        evaluation = evaluate(schedule, replace(mine, blocks=blocks))
        plans[name] = Outcome(name, "given", None, mine, schedule, evaluation)
    return verdict.answer(Comparison(loaded, plans))


@pytest.mark.parametrize(
    ("hedged", "start", "end"),
    [
        ([2, 3, 4, 5, 6], "hedged is better than baseline by $40.00 k", "unlikely to be chance."),
        ([0.5, 1.5, 2.5, 3.5, 4.5], "baseline is better than hedged by $20.00 k", "to be chance."),
        ([6, 1, 3, 4, 2], "hedged leads baseline by $8,000", "may be chance."),
        ([1, 2, 3, 4, 5], "baseline and hedged are worth the same", "test realisations."),
    ],
)
def test_a_plan_is_called_better_only_if_the_interval_excludes_zero(study, hedged, start, end):
    # 1% of copper in a 1,000 t block earns 40,000.
    sentence = answer(study, hedged=hedged, baseline=[1, 2, 3, 4, 5])
    assert sentence.startswith(start)
    assert sentence.endswith(end)


def test_the_risk_of_a_miss_is_told_with_and_without_rerouting(study):
    # The mill needs the one block in period 1. Below 0.25% it loses, and below 0.125% the loss
    # is more than the price of the shortfall.
    loaded = load_study(study)
    mine = loaded.test_realisations()
    mill = replace(mine.destinations["mill"], tonnes=Limit(min=[1000, 0, 0], shortfall_cost=5))
    cu = np.outer([0.1, 0.2, 0.2, 1, 1], np.ones(90))
    blocks = replace(mine.blocks, realisations={"cu": cu})
    mine = replace(mine, blocks=blocks, destinations={"mill": mill})
    schedule = Schedule.from_rows([89], [1], 90)
    plan = Outcome("mine's", "given", None, mine, schedule, evaluate(schedule, mine))
    assert verdict.notes(Comparison(loaded, {plan.name: plan}))[0] == (
        "The minimum tonnes to mill: mine's misses it in 20% of realisations in period 1, by 1,000 "
        "t on average, and in 7% in an average period; it does that well only by making up its "
        "feed from rock below the cut-off. In period 1, the ore above the cut-off falls short in "
        "60% of realisations, by 1,000 t on average."
    )
    assert str(targets.risk_of(plan, "mill.tonnes.min")) == "7% (20% in period 1, by 1,000 t)"


def test_too_little_exposed_ore_is_a_missed_target(study):
    # The one block, of period 2, holds the 5 t of copper that are asked in three cases of five.
    loaded = load_study(study)
    mine = loaded.test_realisations()
    cu = np.outer([0.3, 0.4, 0.6, 1, 1], np.ones(90))
    blocks = replace(mine.blocks, realisations={"cu": cu})
    mine = replace(mine, blocks=blocks, exposed_ore=ExposedOre("cu", [5, 0]))
    schedule = Schedule.from_rows([89], [2], 90)
    plan = Outcome("given", "given", None, mine, schedule, evaluate(schedule, mine))
    [missed] = verdict.dangers(Comparison(loaded, {"given": plan}))
    assert "exposed ore: given misses it in 40% of realisations in period 1, and in 20%" in missed


def test_amounts_keep_about_four_figures():
    shown = [amount(value) for value in (4.1968e9, -123.46e6, 56_789, 0)]
    assert shown == ["4,197 M", "-123.5 M", "56.79 k", "0.00"]


@pytest.mark.parametrize(
    ("blocks", "told"),
    [([42, 66, 72, 73, 78], True), ([43, 67, 72, 73, 74, 79], False)],
    ids=["a wall on the side", "a crest on the side"],
)
def test_a_pit_that_cuts_through_a_side_of_the_model_is_pointed_out(study, blocks, told):
    # Block x + 6y + 30z, under the 1:5 pattern.
    loaded = load_study(study)
    mine, schedule = loaded.test_realisations(), Schedule.from_rows(blocks, [1] * len(blocks), 90)
    plan = Outcome("given", "given", None, mine, schedule, evaluate(schedule, mine))
    notes = verdict.notes(Comparison(loaded, {"given": plan}))
    assert any("side of the block model" in note for note in notes) == told


def test_a_row_that_only_a_later_plan_has_keeps_its_place():
    rows = by_row({"one": {"a": "1", "c": "2", "d": ""}, "two": {"a": "3", "b": "4", "c": "5"}})
    assert list(rows.items()) == [("a", ["1", "3"]), ("b", ["", "4"]), ("c", ["2", "5"])]


def test_a_gap_is_never_shown_as_smaller_than_it_is():
    shown = [verdict.proven_gap(gap) for gap in (0, 0.00004, 0.0028, 0.00281, np.inf)]
    assert shown == ["0.00%", "0.01%", "0.28%", "0.29%", ""]
