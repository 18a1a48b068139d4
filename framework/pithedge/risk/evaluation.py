"""A schedule against realisations of the grades: what it earns, feeds and misses in each."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse
from scipy.special import stdtrit

from pithedge.checking.accounts import life_of
from pithedge.checking.check import check_sequence
from pithedge.checking.terms import TOLERANCE
from pithedge.display import add_spread, chart, html_tables
from pithedge.errors import InputError
from pithedge.mine.economics import WASTE, grades_shape
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.problem import CVaR
from pithedge.ranks import ALONE, Ranks
from pithedge.risk.operating import routed_in, with_closing
from pithedge.risk.outcome import Ground, outcome
from pithedge.risk.stockpiles.policy import forecast
from pithedge.rules.collected import terms_of
from pithedge.share import Share

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Estimate(NamedTuple):
    """A mean with its 95% confidence interval, which is NaN for a single realisation."""

    mean: float
    low: float
    high: float


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`dataset` is by `realisation` and `period`, and undiscounted except for `npv`.

    It has `cash` before the `penalty` for misses; `mined`; `tonnes` by `destination`; `grade` by
    destination and `element`, NaN with no feed; and `miss` by `limit`, in the unit of its sum.
    `met` says whether each `event` held on the delivered ore. `confidence_index` is the number of
    mined blocks that are more likely ore than not, where the blocks have ore probabilities.
    `cutoff` is the lowest grade that each destination takes from the pit, as the equivalent of its
    first product. With stockpiles there are the tonnes `reclaimed` and `held` by `stockpile`, and
    the `reclaimed_grade`. With that rule, there is the metal `exposed` at the end of each period.
    Where blocks are classified, `class_feed` and `class_cash` part the plants' feed and the cash
    before fixed costs by `class`. The manual's page on the run folder has the rest: the metal sold,
    the revenue and the costs that make up the cash, and the `life` of the mine.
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

    @property
    def strip_ratio(self) -> float:
        """Tonnes of waste for each tonne of ore, over all periods and realisations."""
        waste = float(self.dataset["tonnes"].sel(destination=WASTE).mean("realisation").sum())
        ore = float(self.dataset["mined"].sum()) - waste
        return waste / ore if ore > TOLERANCE * waste else np.nan

    def cvar(self, tail: float = 0.1) -> float:
        """The mean NPV of that share of the realisations which are worst."""
        equal = np.full(len(self.npv), 1 / len(self.npv))
        return CVaR(1.0, tail).value(self.npv, equal)

    def gain_over(self, other: "Evaluation") -> Estimate:
        """The gain in NPV, paired by realisation. Both must be judged on the same ones."""
        if len(self.npv) != len(other.npv):
            raise InputError("judge both schedules on the same realisations to compare them")
        return _estimate(self.npv - other.npv)

    def to_frame(self) -> pd.DataFrame:
        """A row for each `realisation` and `period`: the cash, tonnes and grades."""
        dataset = self.dataset
        columns = {name: dataset[name] for name in ("cash", "penalty", "mined")}
        for name in dataset["destination"].to_numpy():
            own = dataset.sel(destination=name, drop=True)
            columns[f"tonnes to {name}"] = own["tonnes"]
            for grade in dataset["element"].to_numpy() if name != WASTE else ():
                columns[f"{grade} to {name}"] = own["grade"].sel(element=grade, drop=True)
        return xr.Dataset(columns).to_dataframe(["realisation", "period"]).reset_index()

    def plot(self, column: str = "cash") -> "go.Figure":
        """A column of `to_frame` by period: its median, with bars from P10 to P90."""
        table = self.to_frame().set_index(["realisation", "period"])
        if column not in table:
            raise InputError(f"there is no {column!r} to plot; name one of {', '.join(table)}")
        values, figure = table[column].unstack(), chart("Period", column)
        add_spread(figure, values.columns.to_numpy(), values.to_numpy(), "P50, and P10 to P90")
        return figure

    def _repr_html_(self) -> str:
        figures = {"Realisations": len(self.npv), "Mean NPV": self.npv_mean}
        figures |= dict(zip(("P10", "P50", "P90"), self.npv_percentiles, strict=True))
        means = self.to_frame().drop(columns="realisation").groupby("period").mean()
        return html_tables("Evaluation, with the means by period", figures, means)


def evaluate(schedule: Schedule, mine: Mine, *, ranks: Ranks = ALONE) -> Evaluation:
    """Check a schedule, and route it afresh in each of the mine's realisations, or its estimate."""
    uncovered = check_sequence(schedule, mine, terms_of(mine)).uncovered
    blocks, period = mine.blocks, schedule.period.astype(np.int64)
    grades = blocks.realised_grades() if blocks.realisation_count else blocks.estimated_grades()
    seen = Ground(grades, terms_of(mine, grades))
    actual = grades | {name: np.asarray(values, float) for name, values in blocks.actual.items()}
    real = Ground(actual, terms_of(mine, actual)) if blocks.actual else seen
    schedule = with_closing(schedule, mine)
    ahead, life = forecast(schedule, mine) if mine.stockpiles else None, life_of(schedule, mine)

    def judge(k: int) -> tuple[xr.Dataset, sparse.csc_array]:
        own = seen.alone(k)
        routed = routed_in(own, period, mine, ahead)
        dataset = outcome(period, uncovered, mine, routed, own, real.alone(k), life)
        return dataset, sparse.csc_array(routed.shares)

    share, first = blocks.share, blocks.share.held.start
    if share.is_whole:  # every rank has them all
        share = Share(grades_shape(grades)[0], ranks)
    judged = [judge(k - first) for k in share.own]
    each = share.ranks.pooled([dataset for dataset, _ in judged])
    shape = len(blocks), len(mine.destination_names)
    shares = share.total((own.toarray() for _, own in judged), shape) / len(each)
    dataset = xr.concat(each, "realisation").assign_coords(realisation=np.arange(len(each)))
    dataset["mined"] = "period", np.bincount(period, blocks.tonnes, mine.periods + 1)[1:]
    if blocks.ore_probability is not None:
        sure = period[blocks.ore_probability > 0.5]
        dataset["confidence_index"] = "period", np.bincount(sure, minlength=mine.periods + 1)[1:]
    return Evaluation(dataset, shares)


def _estimate(sample: np.ndarray) -> Estimate:
    mean, count = float(sample.mean()), len(sample)
    if count < 2:
        return Estimate(mean, np.nan, np.nan)
    half = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - half, mean + half)
