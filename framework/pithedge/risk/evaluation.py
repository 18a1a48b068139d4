"""A schedule against realisations of the grades: what it earns, feeds and misses in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.special import stdtrit

from pithedge.errors import InputError
from pithedge.mine.check import TOLERANCE, check
from pithedge.mine.economics import Grades, grades_shape
from pithedge.mine.limits import Limit
from pithedge.mine.mine import Mine
from pithedge.mine.reliability import events
from pithedge.mine.schedule import Schedule
from pithedge.problem import Aversion
from pithedge.ranks import ALONE, Ranks
from pithedge.risk.rerouting import rerouted


class Estimate(NamedTuple):
    """A mean with its 95% confidence interval, which is NaN for a single realisation."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`dataset` is by `realisation` and `period`, and undiscounted except for `npv`.

    It has `cash` before the `penalty` for misses; `mined`; `tonnes` by `destination`; `grade` by
    destination and `element`, NaN with no feed; and `miss` by `limit`, in tonnes or tonnes × grade.
    `met` says whether each `event` held on the delivered ore. `confidence_index` is the number of
    mined blocks that are more likely ore than not, where the blocks have ore probabilities.
    """

    dataset: xr.Dataset
    shares: np.ndarray  # (block, destination) the mean over the realisations

    @property
    def npv(self) -> np.ndarray:
        """(realisation,) discounted cash less the prices of missed limits."""
        return self.dataset["npv"].to_numpy()

    @property
    def npv_mean(self) -> float:
        return float(self.npv.mean())

    @property
    def npv_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of the mean."""
        return _estimate(self.npv)[1:]

    @property
    def npv_percentiles(self) -> tuple[float, float, float]:
        """P10, P50 and P90. One realisation in ten is worth less than P10."""
        low, middle, high = np.percentile(self.npv, [10, 50, 90]).tolist()
        return low, middle, high

    @property
    def reliability(self) -> pd.DataFrame:
        """The share of realisations in which each event (a column) holds in each period (a row)."""
        return self.dataset["met"].mean("realisation").transpose("period", "event").to_pandas()

    def cvar(self, tail: float = 0.1) -> float:
        """The mean NPV of that share of the realisations which are worst."""
        equal = np.full(len(self.npv), 1 / len(self.npv))
        return float(Aversion(1.0, tail).reweighted(equal, self.npv) @ self.npv)

    def gain_over(self, other: "Evaluation") -> Estimate:
        """The gain in NPV, paired by realisation. Both must be judged on the same ones."""
        if len(self.npv) != len(other.npv):
            raise InputError("judge both schedules on the same realisations to compare them")
        return _estimate(self.npv - other.npv)


def evaluate(schedule: Schedule, mine: Mine, *, ranks: Ranks = ALONE) -> Evaluation:
    """Check a schedule, and route it afresh in each of the mine's realisations, or its estimate."""
    check(schedule, mine)
    blocks, period = mine.blocks, schedule.period.astype(np.int64)
    grades = blocks.realised_grades() if blocks.realisation_count else blocks.estimated_grades()

    def judge(k: int) -> tuple[xr.Dataset, sparse.csc_array]:
        own = {name: values[k : k + 1] for name, values in grades.items()}
        shares, dumped = rerouted(period, mine, own)
        return _accounts(period, mine, own, shares, dumped), sparse.csc_array(shares)

    each, shares = zip(*ranks.map(judge, range(grades_shape(grades)[0])), strict=True)
    dataset = xr.concat(each, "realisation").assign_coords(realisation=np.arange(len(each)))
    dataset["mined"] = "period", np.bincount(period, blocks.tonnes, mine.periods + 1)[1:]
    if blocks.ore_probability is not None:
        sure = period[blocks.ore_probability > 0.5]
        dataset["confidence_index"] = "period", np.bincount(sure, minlength=mine.periods + 1)[1:]
    return Evaluation(dataset, sum(shares[1:], shares[0]).toarray() / len(each))


def _accounts(
    period: np.ndarray, mine: Mine, grades: Grades, shares: np.ndarray, dumped: np.ndarray
) -> xr.Dataset:
    """One realisation. `dumped` is (period, destination) ore that a full plant turned away."""

    def total(amounts: np.ndarray) -> np.ndarray:
        return np.bincount(period, amounts, mine.periods + 1)[1:]

    sent = shares.T * mine.blocks.tonnes
    mined, tonnes = total(mine.blocks.tonnes), np.array([total(own) for own in sent])
    metal = np.array([[total(own * grade[0]) for grade in grades.values()] for own in sent])
    cash, ones = -mine.cost * mined, np.ones(mine.periods)
    limited = [("mine.tonnes", mine.tonnes, mined, ones, mined)]
    for index, (name, destination) in enumerate(mine.destinations.items()):
        cash += total(sent[index] * destination.margin(grades, mine.blocks.units)[0])
        feed = tonnes[index]
        limited.append((f"{name}.tonnes", destination.tonnes, feed, ones, feed + dumped[:, index]))
        for grade, limit in destination.grades.items():
            held = metal[index, list(grades).index(grade)]
            limited.append((f"{name}.{grade}", limit, held, feed, held))
    sides = [side for entry in limited for side in _misses(*entry)]
    penalty = sum((price * miss for _, miss, price in sides), np.zeros(mine.periods))
    met = {event.name: event.room(period)[0] >= -event.rounding for event in events(mine, grades)}
    with np.errstate(invalid="ignore"):
        feed_grade = metal / tonnes[:, None]
    return xr.Dataset(
        {
            "npv": (cash - penalty) @ mine.discount,
            "cash": ("period", cash),
            "penalty": ("period", penalty),
            "tonnes": (("period", "destination"), tonnes.T),
            "grade": (("period", "destination", "element"), feed_grade.transpose(2, 0, 1)),
            "miss": (("period", "limit"), np.reshape([s[1] for s in sides], (-1, mine.periods)).T),
            "met": (
                ("period", "event"),
                np.array(list(met.values()), bool).reshape(-1, mine.periods).T,
            ),
        },
        coords={
            "event": np.array(list(met), dtype=str),
            "period": np.arange(1, mine.periods + 1),
            "destination": list(mine.destination_names),
            "element": list(grades),
            "limit": np.array([s[0] for s in sides], dtype=str),
        },
    )


def _misses(
    name: str, limit: Limit, total: np.ndarray, base: np.ndarray, offered: np.ndarray
) -> list[tuple[str, np.ndarray, float]]:
    """The name, miss and price of each side of a limit on total / base."""
    sides = []
    if limit.min is not None:
        sides.append((f"{name}.min", np.asarray(limit.min) * base - total, limit.shortfall_cost))
    if limit.max is not None:
        sides.append((f"{name}.max", offered - np.asarray(limit.max) * base, limit.excess_cost))
    least = TOLERANCE * np.maximum(np.abs(total), 1.0)
    return [(side, np.where(miss > least, miss, 0.0), price or 0.0) for side, miss, price in sides]


def _estimate(sample: np.ndarray) -> Estimate:
    mean, count = float(sample.mean()), len(sample)
    if count < 2:
        return Estimate(mean, np.nan, np.nan)
    half = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - half, mean + half)
