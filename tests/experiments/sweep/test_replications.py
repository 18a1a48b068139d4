import json

import numpy as np
import pytest
from scipy import stats

from pithedge_experiments.config.sweep import Variant
from pithedge_experiments.sweep.comparison import sweep_findings
from pithedge_experiments.sweep.records import Record
from pithedge_experiments.sweep.replications import Sample, difference
from pithedge_experiments.sweep.table import SweepTables


def runs(values, grounds):
    return {(("seed", str(k)),): Sample(v, grounds[k]) for k, v in enumerate(values)}


def test_seeds_that_draw_new_realisations_give_a_paired_t_interval():
    first, second = np.random.default_rng(0).normal(size=(2, 4, 9))
    expected = stats.ttest_rel(first.mean(axis=1), second.mean(axis=1)).confidence_interval()
    for grounds, paired_by in (("abcd", "seed and realisation"), ("efgh", "seed")):
        gap, by = difference(runs(first, "abcd"), runs(second, grounds))
        assert (gap.interval(), by) == (pytest.approx(expected), paired_by)


def test_seeds_that_share_their_realisations_and_agree_add_no_confidence():
    first, second = np.random.default_rng(1).normal(size=(2, 9))
    gap, _ = difference(runs([first] * 3, "aaa"), runs([second] * 3, "aaa"))
    assert gap.interval() == pytest.approx(stats.ttest_rel(first, second).confidence_interval())


def test_runs_on_other_realisations_are_not_paired():
    first, second = np.random.default_rng(2).normal(size=(2, 9)) * [[1], [3]]
    gap, by = difference(runs([first], "a"), runs([second], "b"))
    expected = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    assert (gap.interval(), by) == (pytest.approx(expected), "nothing")


def summary(gain, seed):
    def plan(npv, gained):
        figures = ("npv_p10", "npv_p50", "npv_p90", "cvar", "npv_truth", "joint_reliability")
        evaluation = dict.fromkeys(figures) | {"in_sample": False, "gain": gained}
        evaluation |= {"npv_mean": npv, "npv_interval": [0, 0], "npv_by_realisation": [npv] * 2}
        solved = dict.fromkeys(("model", "method", "objective", "bound", "seconds", "stopped_by"))
        measures = {"vss": None, "evpi": None, "gap": {"mean": 3, "interval": [0, 4]}}
        return solved | {"gap": 0.0, "evaluation": evaluation, "measures": measures}

    gained = {"mean": gain, "interval": [gain - 2, gain + 2]}
    plans = {"baseline": plan(100, None), "hedged": plan(100 + gain, gained)}
    return {"kind": "schedule", "baseline": "baseline", "judged_on": str(seed), "plans": plans}


def test_the_answer_counts_losses_as_it_does_gains_and_ranks_settings_by_their_means(tmp_path):
    gains, records = {"few": [-9, -8, -7], "some": [30, -1, -20], "many": [8, 9, 10]}, {}
    for setting, own in gains.items():
        for seed, gain in enumerate(own):
            name = f"{setting}{seed}"
            (tmp_path / "variants" / name).mkdir(parents=True)
            (tmp_path / "variants" / name / "summary.json").write_text(
                json.dumps(summary(gain, seed))
            )
            variant = Variant(
                len(records), name, {"count": setting, "seed": seed}, None, None, setting
            )
            records[variant] = Record("done", summary="written")
    findings = sweep_findings(SweepTables(records, tmp_path))
    assert "from $92.00 (hedged in few) to $109.0 (hedged in many)" in findings.answer
    assert "may be chance over hedged in some." in findings.answer
    assert "significantly better in 4, and significantly worse in 4" in findings.answer
    assert "so in 1 and 1 of 3 settings" in findings.answer
    assert set(findings.files["sweep.csv"]["true_gap_high"]) == {4}
