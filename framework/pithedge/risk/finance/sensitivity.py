"""How a project's mean NPV moves with one input at a time, while its plan stands as it is.

No block is mined or routed otherwise, so a mine that planned again would do somewhat better.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq

from pithedge.risk.evaluation import Evaluation
from pithedge.risk.finance.cash_flow import CashFlow, Lines, financed, operating_lines

Changed = Callable[[float], CashFlow]  # with an input times that factor

_COSTS = {
    "mining cost": ("mining_cost", "rehandling_cost"),
    "processing cost": ("processing_cost",),
    "overhead and fixed cost": ("overhead_cost", "fixed_cost"),
}
_MOST_FACTOR = 100.0  # on the prices, in the search for a break-even


def sensitivity(evaluation: Evaluation, flow: CashFlow, swing: float = 0.1) -> pd.DataFrame:
    """For each `input`, the mean NPV with it `lower` and `higher` by that share; widest first."""
    rows = [
        (name, *(float(changed(factor).npv.mean()) for factor in (1 - swing, 1 + swing)))
        for name, changed in _Inputs(evaluation.dataset, flow).each()
    ]
    table = pd.DataFrame(rows, columns=["input", "lower", "higher"])
    order = (table["higher"] - table["lower"]).abs().sort_values(ascending=False, kind="stable")
    return table.loc[order.index].reset_index(drop=True)


def break_even_prices(evaluation: Evaluation, flow: CashFlow) -> float:
    """The factor on all prices at which the mean NPV is 0, or NaN if there is none."""
    inputs = _Inputs(evaluation.dataset, flow)

    def npv(factor: float) -> float:
        return float(inputs.prices(factor).npv.mean())

    return float(brentq(npv, 0, _MOST_FACTOR)) if npv(0) < 0 < npv(_MOST_FACTOR) else np.nan


class _Inputs:
    """Arrays of sales are (realisation, time, destination, element). A penalty is not for sale."""

    def __init__(self, dataset: xr.Dataset, flow: CashFlow) -> None:
        def by_time(name: str) -> np.ndarray:
            own = dataset[name].transpose("realisation", "period", ...).to_numpy()
            return np.pad(own, [(0, 0), (1, 0), *[(0, 0)] * (own.ndim - 2)])

        self._flow, self._lines = flow, operating_lines(dataset)
        self._elements, self._stated = dataset["element"].to_numpy(), by_time("stated_value")
        for_sale, recovered = by_time("revenue") > 0, by_time("recovered")
        self._sales = {n: by_time(n) * for_sale for n in ("revenue", "royalty", "selling_cost")}
        self._room = by_time("contained") / np.where(recovered > 0, recovered, np.inf)

    def each(self) -> Iterator[tuple[str, Changed]]:
        flow, sold = self._flow, self._elements[self._sales["revenue"].any(axis=(0, 1, 2))]
        if len(sold) > 1 or self._stated.any():
            yield "all prices", self.prices
        for element in sold:
            yield f"price of {element}", partial(self.prices, element=element)
        if len(sold):
            yield "recovery", self._recovery
        costs = {n: own for n, own in _COSTS.items() if any(self._lines[c].any() for c in own)}
        if len(costs) > 1:
            yield "all operating costs", partial(self._scaled, sum(costs.values(), ()))
        for name, lines in costs.items():
            yield name, partial(self._scaled, lines)
        if flow.finance.capital or flow.finance.sustaining or self._lines["investment"].any():
            yield "capital", self._capital
        yield "discount rate", lambda by: replace(flow, discount_rate=by * flow.discount_rate)

    def prices(self, factor: float, element: str | None = None) -> CashFlow:
        chosen = self._elements == element if element else np.ones(len(self._elements))
        lines = self._with_sales((factor - 1) * chosen, "revenue", "royalty")
        lines["revenue"] = lines["revenue"] + (0 if element else (factor - 1) * self._stated)
        return self._financed(lines)

    def _recovery(self, factor: float) -> CashFlow:
        """No period recovers more than its feed contains."""
        return self._financed(self._with_sales(np.minimum(factor, self._room) - 1, *self._sales))

    def _scaled(self, names: tuple[str, ...], factor: float) -> CashFlow:
        return self._financed({name: factor * self._lines[name] for name in names})

    def _capital(self, factor: float) -> CashFlow:
        flow, own = self._flow, self._flow.finance
        finance = replace(own, capital=factor * own.capital, sustaining=factor * own.sustaining)
        lines = self._lines | {"investment": factor * self._lines["investment"]}
        return financed(lines, flow.life, flow.discount_rate, finance)

    def _with_sales(self, more: np.ndarray, *names: str) -> Lines:
        return {n: self._lines[n] + (self._sales[n] * more).sum(axis=(2, 3)) for n in names}

    def _financed(self, changed: Lines) -> CashFlow:
        flow = self._flow
        return financed(self._lines | changed, flow.life, flow.discount_rate, flow.finance)
