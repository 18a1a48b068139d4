"""The blind test's scores, for the default model beside the stationary one."""

import logging
import os
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest.mock import patch

import numpy as np
import pandas as pd

from pithedge_experiments.bench.trial import data_file
from pithedge_experiments.bench.truth.cases import HELD_OUT_STYLES, Case, forecast, reported_cases
from pithedge_experiments.bench.truth.scores import score
from pithedge_experiments.config.geostat import GeostatConfig

log = logging.getLogger(__name__)
_MODELS = ("stationary", "trend")


def against_truth() -> pd.DataFrame:
    """A row for each model and style, then for the held-out styles together, then for all."""
    data_file()
    cases, rows = reported_cases(), []
    with (
        patch.dict(os.environ, NUMBA_NUM_THREADS="1"),
        ProcessPoolExecutor(mp_context=get_context("spawn")) as pool,
    ):
        for done, scored in enumerate(pool.map(scored_case, cases), 1):
            rows += scored
            if done % 12 == 0:
                log.info("%d of %d cases", done, len(cases))
    return summary(pd.DataFrame(rows))


def scored_case(case: Case, models: Sequence[str] = _MODELS) -> list[dict]:
    """A row for each model."""
    return [
        {"style": case.style.__name__, "seed": case.seed, "model": model}
        | score(forecast(case, GeostatConfig.model_validate({"model": model})))
        for model in models
    ]


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    """In percent. `gain_95` is the half-width of a 95% interval for the mean true gain."""
    held_out = scores["style"].isin([style.__name__ for style in HELD_OUT_STYLES])
    together = [scores, scores[held_out].assign(style="held out"), scores.assign(style="all")]
    groups = pd.concat(together).groupby(["style", "model"], sort=False)
    held = [column for column in scores if column.endswith("_held")]
    table = 100 * groups[[*held, "crps", "error", "value_lost", "claimed_gain", "true_gain"]].mean()
    table["gain_95"] = 100 * 1.96 * groups["true_gain"].std() / np.sqrt(groups.size())
    table.insert(0, "cases", groups.size())
    return table.round(2).reset_index()
