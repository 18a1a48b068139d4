"""A slice of the blind test: forecasts from holes alone, against the truth that they came from."""

import numpy as np
import pandas as pd
import pytest

from pithedge_experiments.bench.truth import generated
from pithedge_experiments.bench.truth.cases import Case
from pithedge_experiments.bench.truth.scores import crps
from pithedge_experiments.bench.truth.table import scored_case


def test_the_score_of_a_normal_forecast_is_the_closed_form():
    forecasts = np.random.default_rng(0).standard_normal(3000)
    assert crps(forecasts, 0.0) == pytest.approx((np.sqrt(2) - 1) / np.sqrt(np.pi), abs=0.01)


def test_the_default_forecasts_hold_better_than_the_stationary_ones():
    styles = (generated.lenses, generated.gold)
    cases = [Case(style, seed) for style in styles for seed in (2001, 2004, 2007)]
    scores = pd.DataFrame([row for case in cases for row in scored_case(case)])
    means = scores.groupby("model").mean(numeric_only=True)
    held = means.filter(like="_held").mean(axis=1)
    assert held["trend"] >= max(0.6, held["stationary"])
    assert means["crps"]["trend"] < 0.9 * means["crps"]["stationary"]
