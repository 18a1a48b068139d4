"""Seeds as replications: the mean of each setting, and the difference between any two.

A seed that draws new realisations is an independent repeat of the whole study, so the interval is
Student's, over the seeds. A ready block model has the same realisations under every seed. The error
of that one sample is then counted too, or else seeds that agree would seem to prove any difference.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

MOST_PAIRED = 200  # results, whose every pair makes 19,900 rows

Subject = tuple[str, str]  # a setting and a plan
Seeds = tuple[tuple[str, str], ...]  # each swept seed's key and value

_DEPOSIT_SEED = "deposit.synthetic.seed"
_ROUNDING = 1e-12  # of a value; a smaller difference is none


class Sample(NamedTuple):
    """One measure of one run."""

    values: np.ndarray  # (realisation,) or a single figure
    judged_on: str  # the same for runs that share their realisations


class Mean(NamedTuple):
    """A mean and its error, as independent variances with their degrees of freedom."""

    value: float
    errors: list[tuple[float, int]]

    def interval(self) -> tuple[float, float]:
        """At 95%, by Welch and Satterthwaite's degrees of freedom. NaN from a single figure."""
        if not self.errors:
            return math.nan, math.nan
        total = sum(variance for variance, _ in self.errors)
        if not total:
            return self.value, self.value
        freedom = 1 / sum((variance / total) ** 2 / n for variance, n in self.errors)
        half = float(stdtrit(freedom, 0.975)) * math.sqrt(total)
        return self.value - half, self.value + half


def mean_of(runs: Mapping[Seeds, Sample]) -> Mean:
    deposits = {dict(seeds).get(_DEPOSIT_SEED) for seeds in runs}
    repeats = defaultdict(list)
    for seeds, run in runs.items():  # runs on one generated deposit are one repeat
        repeat = dict(seeds).get(_DEPOSIT_SEED) if len(deposits) > 1 else run.judged_on
        repeats[repeat].append(run.values)
    if len(repeats) > 1:
        means = np.array([np.mean([v.mean() for v in values]) for values in repeats.values()])
        return Mean(float(means.mean()), _error(means))
    [values] = repeats.values()
    grid = np.array([each[: min(map(len, values))] for each in values])  # (seed, realisation)
    return Mean(float(grid.mean()), _error(grid.mean(axis=0)) + _error(grid.mean(axis=1)))


def difference(first: Mapping[Seeds, Sample], second: Mapping[Seeds, Sample]) -> tuple[Mean, str]:
    """The first less the second, and what they are paired by."""
    shared = [seeds for seeds in first if seeds in second]
    if not shared and len(first) == len(second) == 1:
        shared, second = list(first), dict(zip(first, second.values(), strict=True))
    pairs = {seeds: (first[seeds], second[seeds]) for seeds in shared}
    if pairs and all(a.judged_on == b.judged_on for a, b in pairs.values()):
        gaps = {
            seeds: Sample(_less(a.values, b.values), a.judged_on) for seeds, (a, b) in pairs.items()
        }
        return mean_of(gaps), "seed and realisation" if len(pairs) > 1 else "realisation"
    if len({a.judged_on for a, _ in pairs.values()}) > 1:
        gaps = {
            seeds: Sample(np.array([a.values.mean() - b.values.mean()]), a.judged_on)
            for seeds, (a, b) in pairs.items()
        }
        return mean_of(gaps), "seed"
    one, other = mean_of(first), mean_of(second)
    errors = one.errors + other.errors if one.errors and other.errors else []
    return Mean(one.value - other.value, errors), "nothing"


def differences(results: Mapping[Subject, Mapping[Seeds, Sample]]) -> pd.DataFrame:
    """A row for each pair, with the higher mean first."""
    rows = []
    for first, second in _pairs(results):
        gap, paired_by = difference(results[first], results[second])
        if all(len(run.values) == 1 for run in results[first].values()):
            paired_by = "seed" if paired_by.startswith("seed") else "nothing"
        seeds = len(results[first].keys() & results[second].keys())
        rows.append((*first, *second, gap.value, *gap.interval(), seeds, paired_by))
    names = "setting plan other_setting other_plan difference low high seeds paired_by"
    return pd.DataFrame(rows, columns=names.split())


def _pairs(results: Mapping[Subject, Mapping[Seeds, Sample]]) -> Iterable[Sequence[Subject]]:
    """Of very many results, only the highest is set against the rest."""
    ranked = sorted(results, key=lambda subject: -mean_of(results[subject]).value)
    if len(ranked) <= MOST_PAIRED:
        return combinations(ranked, 2)
    return ((ranked[0], other) for other in ranked[1:])


def _less(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    count = min(len(first), len(second))
    gap = first[:count] - second[:count]
    return np.where(abs(gap) > _ROUNDING * abs(first[:count]), gap, 0.0)


def _error(values: np.ndarray) -> list[tuple[float, int]]:
    count = len(values)
    return [(float(values.var(ddof=1)) / count, count - 1)] if count > 1 else []
