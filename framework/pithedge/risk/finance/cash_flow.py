"""A plan's cash after capital, tax and closure, in each realisation, as a feasibility study has it.

Capital is spent at time 0, and the cash of period t arrives at time t.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.display import add_spread, chart, html_tables
from pithedge.errors import InputError
from pithedge.mine.mine import Mine
from pithedge.risk.evaluation import Evaluation
from pithedge.risk.finance.returns import (
    PERCENTS,
    internal_rates,
    paybacks,
    peak_funding,
    percentiles,
    present_values,
)
from pithedge.risk.ledger import COSTS

if TYPE_CHECKING:
    import plotly.graph_objects as go

Lines = dict[str, np.ndarray]  # each (realisation, time), in money

COST_LINES = tuple(f"{item}_cost" for item in COSTS)
OPERATING = ("royalty", "selling_cost", *COST_LINES)  # what comes off the revenue
OUTLAYS = "capital", "investment", "sustaining", "closure", "tax"  # and off the operating cash


@dataclass(frozen=True)
class Finance:
    """What lies between a mine's operating cash and its owners.

    `sustaining` is paid in each period of the mine's life, and `closure` in the last. `tax` is a
    share of the profit. `capital` is set against that in equal parts over `depreciation` periods,
    or else over the life. Losses are carried forward, and what is unused at the end is lost.
    """

    capital: float = 0.0
    sustaining: float = 0.0
    tax: float = 0.0
    depreciation: int | None = None
    closure: float = 0.0

    def __post_init__(self) -> None:
        for name in ("capital", "sustaining", "closure", "tax"):
            if not (
                isinstance(figure := getattr(self, name), Real) and 0 <= float(figure) < np.inf
            ):
                raise InputError(f"{name} is one number, 0 or more, and not {figure!r}")
        if self.tax > 1:
            raise InputError(f"tax is a fraction; for {self.tax:g}% give {self.tax / 100:g}")
        if (span := self.depreciation) is not None and not (span >= 1 and span % 1 == 0):
            raise InputError(f"depreciation is a whole number of periods, 1 or more, not {span}")


@dataclass(frozen=True, eq=False)
class CashFlow:
    """`lines` are by realisation and time. Costs are positive, and `net` is what is left."""

    lines: Lines
    life: np.ndarray  # (realisation,) the last period that mines or processes anything
    discount_rate: float
    finance: Finance

    @cached_property
    def npv(self) -> np.ndarray:
        """(realisation,) after tax, at time 0."""
        return present_values(self.lines["net"], self.discount_rate)

    @cached_property
    def irr(self) -> np.ndarray:
        """(realisation,) a fraction for each period; NaN where it is not defined."""
        return np.where(np.isfinite(self.ranked_irr), self.ranked_irr, np.nan)

    @cached_property
    def ranked_irr(self) -> np.ndarray:
        """As `irr`, but −inf where every rate gives a loss, and +inf where none does."""
        return internal_rates(self.lines["net"])

    @property
    def payback(self) -> np.ndarray:
        """(realisation,) the period in which the sum of the cash last turns positive, or inf."""
        return paybacks(self.lines["net"])

    @property
    def peak_funding(self) -> np.ndarray:
        """(realisation,) the most cash that is out at any time."""
        return peak_funding(self.lines["net"])

    @property
    def chance_of_loss(self) -> float:
        """The share of the realisations whose NPV is below 0."""
        return float((self.npv < 0).mean())

    def summary(self) -> dict[str, Any]:
        """The means and percentiles. One that is not defined, or never comes, is not finite."""
        figures: dict[str, Any] = {"npv_mean": float(self.npv.mean())}
        spread = {"npv": self.npv, "irr": self.ranked_irr, "payback": self.payback}
        spread |= {"peak_funding": self.peak_funding, "life": self.life.astype(float)}
        for name, values in spread.items():
            levels = zip(PERCENTS, percentiles(values), strict=True)
            figures |= {f"{name}_p{percent}": level for percent, level in levels}
        return figures | {
            "chance_of_loss": self.chance_of_loss,
            "irr_undefined": float(np.isnan(self.irr).mean()),
            "never_paid_back": float(np.isinf(self.payback).mean()),
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each `realisation` and `period`, from 0."""
        realisation, period = np.indices(self.lines["net"].shape).reshape(2, -1)
        lines = {name: own.ravel() + 0.0 for name, own in self.lines.items()}
        return pd.DataFrame({"realisation": realisation, "period": period, **lines})

    def plot(self) -> "go.Figure":
        """The net cash and its sum so far: their medians, with bars from P10 to P90."""
        figure, net = chart("Period", "Cash, undiscounted"), self.lines["net"]
        for name, values in (("net", net), ("net so far", net.cumsum(axis=1))):
            add_spread(figure, np.arange(net.shape[1]), values, name)
        return figure

    def _repr_html_(self) -> str:
        means = self.to_frame().drop(columns="realisation").groupby("period").mean()
        return html_tables("Cash flow, with the means by period", self.summary(), means)


def cash_flow(evaluation: Evaluation, mine: Mine, finance: Finance) -> CashFlow:
    """That of a plan which was evaluated on this mine. The prices of missed limits are not cash."""
    dataset = evaluation.dataset
    return financed(
        operating_lines(dataset), dataset["life"].to_numpy(), mine.discount_rate, finance
    )


def operating_lines(dataset: xr.Dataset) -> Lines:
    """The revenue and costs of an evaluation, and any `investment` that it pays in a period.

    Each realisation has its own revenue, so it may have had its own prices.
    """

    def line(values: xr.DataArray) -> np.ndarray:
        by_period = values.transpose("realisation", "period", ...).to_numpy()
        return np.pad(by_period.sum(axis=tuple(range(2, values.ndim))), [(0, 0), (1, 0)])

    lines = {name: line(dataset[name]) for name in ("revenue", "royalty", "selling_cost")}
    lines["revenue"] += line(dataset["stated_value"])
    lines |= {f"{item}_cost": line(dataset["cost"].sel(item=item)) for item in COSTS}
    return lines | {"investment": line(dataset.get("investment", 0 * dataset["cash"]))}


def financed(operating: Lines, life: np.ndarray, rate: float, finance: Finance) -> CashFlow:
    """The lines below the operating cash, from those above it."""
    lines = {name: operating[name] for name in ("revenue", *OPERATING)}
    cash = lines["operating_cash"] = lines["revenue"] - sum(lines[name] for name in OPERATING)
    time, last = np.arange(cash.shape[1]), life[:, None]
    alive = (time >= 1) & (time <= last)
    lines["capital"] = np.zeros_like(cash) + finance.capital * (time == 0)
    lines["investment"] = operating["investment"]
    lines["sustaining"] = float(finance.sustaining) * alive
    lines["closure"] = float(finance.closure) * (alive & (time == last))
    spent = lines["capital"] + lines["investment"]
    lines["depreciation"] = _depreciation(spent, life, finance.depreciation) * alive
    profit = cash - lines["sustaining"] - lines["closure"] - lines["depreciation"]
    # With losses carried forward, all the profit taxed so far is the highest sum yet reached.
    taxed = np.maximum.accumulate((profit * alive).cumsum(axis=1), axis=1)
    lines["taxable_profit"] = np.diff(taxed, axis=1, prepend=0.0)
    lines["tax"] = finance.tax * lines["taxable_profit"]
    lines["net"] = cash - sum(lines[name] for name in OUTLAYS)
    return CashFlow(lines, life, rate, finance)


def _depreciation(spent: np.ndarray, life: np.ndarray, periods: int | None) -> np.ndarray:
    """Equal parts of each outlay, from the period after it."""
    written_off, time = np.zeros_like(spent), np.arange(spent.shape[1])
    for paid in np.flatnonzero(spent.any(axis=0)):
        span = np.maximum(life[:, None] - paid, 1) if periods is None else periods
        written_off += spent[:, [paid]] / span * ((time > paid) & (time <= paid + span))
    return written_off
