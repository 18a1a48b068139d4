"""What a plan produces, and at what unit cost: by period and in all, from P10 to P90."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.mine.economics import TONNES_PER, WASTE
from pithedge.mine.mine import Mine
from pithedge.risk.evaluation import Evaluation
from pithedge.risk.finance.returns import PERCENTS

WHOLE_LIFE = "all"  # in place of a period


class Measure(NamedTuple):
    """A sum, or the ratio of two. The arrays are (realisation, period)."""

    name: str
    unit: str
    amount: np.ndarray
    base: np.ndarray | None = None
    adds_up: bool = True

    def by_period(self) -> np.ndarray:
        """With the whole life last."""

        def with_total(values: np.ndarray) -> np.ndarray:
            return np.column_stack([values, values.sum(axis=1) * (1 if self.adds_up else np.nan)])

        if self.base is None:
            return with_total(self.amount)
        base = with_total(self.base)
        return with_total(self.amount) / np.where(base > 0, base, np.nan)


def products(mine: Mine) -> dict[str, str]:
    """Each grade that is sold, and the unit in which it is first priced. A penalty is not one."""
    found: dict[str, str] = {}
    for plant in mine.plants.values():
        for grade, product in plant.products.items():
            if np.max(product.price) > 0:
                found.setdefault(grade, product.per)
    return found


def production(evaluation: Evaluation, mine: Mine, currency: str) -> pd.DataFrame:
    """A row for each `measure` and `period`, with its `unit`, `mean`, `p10`, `p50` and `p90`."""
    periods, parts = [*range(1, mine.periods + 1), WHOLE_LIFE], []
    for measure in _measures(evaluation.dataset, mine, currency):
        values = measure.by_period()
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # no feed at all
            mean, levels = np.nanmean(values, axis=0), np.nanpercentile(values, PERCENTS, axis=0)
        columns = {"measure": measure.name, "unit": measure.unit, "period": periods, "mean": mean}
        spread = {f"p{percent}": own for percent, own in zip(PERCENTS, levels, strict=True)}
        parts.append(pd.DataFrame(columns | spread))
    return pd.concat(parts, ignore_index=True)


def _measures(dataset: xr.Dataset, mine: Mine, currency: str) -> Iterator[Measure]:
    def total(values: xr.DataArray) -> np.ndarray:
        array = values.transpose("realisation", "period", ...).to_numpy()
        return array.sum(axis=tuple(range(2, array.ndim)))

    plants = [name for name, to in mine.plants.items() if to.sells]
    fed = dataset.sel(destination=plants)
    ore, cost = total(fed["tonnes"]), dataset["cost"]
    mined = np.broadcast_to(dataset["mined"].to_numpy(), ore.shape)
    yield Measure("rock mined", "t", mined)
    yield Measure("waste", "t", total(dataset["tonnes"].sel(destination=WASTE)))
    yield Measure("ore processed", "t", ore)
    sold = {}
    for grade, per in products(mine).items():
        own = dataset.sel(
            element=grade, destination=[p for p in plants if grade in mine.plants[p].products]
        )
        metal, unit = own["tonnes"] * own["grade"].fillna(0), mine.blocks.units[grade]
        yield Measure(f"{grade} head grade", unit, total(metal), total(own["tonnes"]))
        for stage in ("contained", "recovered", "sold"):
            sold[grade] = total(own[stage]) / TONNES_PER[per]
            yield Measure(f"{grade} {stage}", per, sold[grade])
    yield Measure("mining cost", f"{currency}/t mined", total(cost.sel(item="mining")), mined)
    processing, site = total(cost.sel(item="processing")), total(cost)
    yield Measure("processing cost", f"{currency}/t processed", processing, ore)
    yield Measure("operating cost", f"{currency}/t processed", site, ore)
    for grade, per in list(products(mine).items())[:1]:
        # All that the first product's revenue must cover, once the other products have paid theirs.
        net = total(dataset["revenue"].sel(element=grade)) - total(dataset["cash"])
        yield Measure(f"cash cost of {grade}", f"{currency}/{per} sold", net, sold[grade])
    for name, to in mine.destinations.items():
        plant = mine.destinations[to.stockpile.feeds] if to.stockpile else to
        for grade in list(plant.products)[:1]:
            unit = f"{mine.blocks.units[grade]} {grade}" + " equivalent" * (len(plant.products) > 1)
            lowest = total(dataset["cutoff"].sel(destination=name))
            yield Measure(f"cut-off to {name}", unit, lowest, adds_up=False)
