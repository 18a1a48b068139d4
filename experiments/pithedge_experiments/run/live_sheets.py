"""The cash flow as sheets of live formulas, so that an analyst can change a price.

Tax is not linear in the cash, so the tax on the mean cash is not the mean tax. Each realisation
therefore has its own rows, and the totals come out as pithedge's own.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from openpyxl.utils import get_column_letter

from pithedge import CashFlow, Mine, Product
from pithedge.io.workbook import MOST_ROWS, Cell
from pithedge.mine.economics import TONNES_PER
from pithedge.risk.finance.returns import PERCENTS
from pithedge.risk.ledger import COSTS

_NONE, _NEVER = "not defined", "never"
_BEYOND = 1e100  # stands for a case with no IRR or payback, so that it has a rank
_MOST_ROWS = MOST_ROWS // 10  # beyond which a spreadsheet of formulas is too slow to use


def live_sheets(
    flow: CashFlow, dataset: xr.Dataset, mine: Mine, currency: str
) -> dict[str, pd.DataFrame]:
    if flow.lines["net"].size > _MOST_ROWS:
        return {}
    inputs = _Inputs()
    rows = _Rows(flow, inputs, currency)
    rows.add_operations(dataset, mine)
    rows.add_finance(mine.discount_rate)
    returns = _returns(flow, rows)
    return {
        "Inputs": pd.DataFrame(inputs.rows, columns=["input", "value", "unit"]),
        "Results": _results(flow, currency),
        "Mean cash flow": _means(rows),
        "Returns": returns,
        "Cash flow": pd.DataFrame({c.heading: c.cells for c in rows.columns}),
    }


class _Inputs:
    def __init__(self) -> None:
        self.rows: list[tuple[str, Cell, str]] = []

    def add(self, name: str, value: float, unit: str, form: Any = "plain") -> str:
        """Gives its address."""
        self.rows.append((name, Cell(value, form=form, is_input=True), unit))
        return f"Inputs!$B${len(self.rows) + 1}"


class _Column(NamedTuple):
    heading: str
    values: np.ndarray  # (realisation, time)
    cells: list[Cell]
    letter: str
    is_line: bool  # of the mean cash flow


class _Rows:
    """The sheet "Cash flow". In a formula, # stands for its own row and @ for the row above."""

    def __init__(self, flow: CashFlow, inputs: _Inputs, currency: str) -> None:
        self.flow, self.inputs, self.currency = flow, inputs, currency
        self.columns: list[_Column] = []
        self.named: dict[str, _Column] = {}
        self.count, self.times = flow.lines["net"].shape
        realisation, time = np.indices((self.count, self.times), sparse=True)
        self._add("realisation", realisation)
        self.period, self.life = self._add("period", time), self._add("life", flow.life[:, None])
        self.rate = ""

    def add_operations(self, dataset: xr.Dataset, mine: Mine) -> None:
        money, lines = self.currency, self.flow.lines
        sales = [
            self._add_product(name, grade, product, dataset)
            for name, plant in mine.plants.items()
            for grade, product in plant.products.items()
        ]
        revenues, royalties, selling = ([own[k] for own in sales] for k in range(3))
        if (stated := _by_time(dataset["stated_value"])).any():
            factor = self.inputs.add("value from the block model", 1, "× as planned")
            revenues.append(
                f"{self._add(f'value from the block model ({money})', stated)}*{factor}"
            )
        revenue = self._line("revenue", "+".join(revenues) or "0")
        costs = [self._line("royalty", "+".join(royalties) or "0")]
        costs += [self._line("selling_cost", "+".join(selling) or "0")]
        for name in (f"{item}_cost" for item in COSTS):
            if lines[name].any():
                words = name.replace("_", " ")
                planned = self._add(f"{words} as planned ({money})", lines[name])
                costs.append(
                    self._line(name, f"{planned}*{self.inputs.add(words, 1, '× as planned')}")
                )
        self._line("operating_cash", "-".join([revenue, *costs]))

    def _add_product(
        self, plant: str, grade: str, product: Product, dataset: xr.Dataset
    ) -> tuple[str, str, str]:
        """Gives the formulas of its revenue, its royalty and its selling cost."""
        name, per, add = f"{grade} from {plant}", product.per, self.inputs.add
        unit, own = f"{self.currency}/{per}", dataset.sel(destination=plant, element=grade)
        by_period = np.full(self.times - 1, product.price, dtype=float)
        if np.ptp(by_period):
            cells = [
                add(f"price of {name}, period {t}", each, unit)
                for t, each in enumerate(by_period, 1)
            ]
            formula = f"INDEX({cells[0]}:{cells[-1].partition('!')[2]},{self.period})"
        else:
            formula = add(f"price of {name}", by_period[0], unit)
        factor = add(f"recovery of {name}", 1, "× as planned")
        payable = add(f"payable share of {name}", product.payable, "", "percent")
        royalty = add(f"royalty on {name}", product.royalty, "", "percent")
        selling = add(f"selling cost of {name}", product.selling_cost, unit)
        contained, recovered = (
            self._add(f"{name}, {words} ({per})", _by_time(own[key]) / TONNES_PER[per])
            for key, words in (("contained", "contained"), ("recovered", "recovered as planned"))
        )
        sold = self._add(
            f"{name}, sold ({per})",
            _by_time(own["sold"]) / TONNES_PER[per],
            f"MIN({recovered}*{factor},{contained})*{payable}",
            is_line=True,
        )
        price = self._add(
            f"{name}, price ({unit})", np.append(0, by_period), formula, "0", form="plain"
        )
        return f"{sold}*{price}", f"{sold}*{price}*{royalty}", f"{sold}*{selling}"

    def add_finance(self, discount_rate: float) -> None:
        finance, lines, add, money = (
            self.flow.finance,
            self.flow.lines,
            self.inputs.add,
            self.currency,
        )
        period, life, cash = self.period, self.life, f"{self.named['operating_cash'].letter}#"
        self.rate = add("discount rate", discount_rate, "a period", "percent")
        capital = add("capital", finance.capital, money, "whole")
        sustaining = add("sustaining capital", finance.sustaining, f"{money} a period", "whole")
        closure = add("closure", finance.closure, money, "whole")
        tax = add("tax", finance.tax, "", "percent")
        span = add("depreciation", finance.depreciation or 0, "periods; 0 for the life of the mine")
        span = f"IF({span}>0,{span},{life})"
        spent = self._line("capital", "0", capital)
        kept_up = self._line("sustaining", f"IF({period}<={life},{sustaining},0)", "0")
        closed = self._line("closure", f"IF({period}={life},{closure},0)", "0")
        written_off = self._line(
            "depreciation", f"IF({period}<=MIN({span},{life}),{capital}/{span},0)", "0"
        )
        profit = (
            lines["operating_cash"] - lines["sustaining"] - lines["closure"] - lines["depreciation"]
        )
        earned = self._add(
            f"profit ({money})", profit, f"{cash}-{kept_up}-{closed}-{written_off}", "0"
        )
        carried = f"{get_column_letter(len(self.columns) + 1)}@"
        losses = (lines["taxable_profit"] - profit).cumsum(axis=1)
        self._add(f"loss carried forward ({money})", losses, f"MAX({carried}-{earned},0)", "0")
        taxable = self._line("taxable_profit", f"MAX({earned}-{carried},0)", "0")
        paid = self._line("tax", f"{taxable}*{tax}")
        net = self._line("net", f"{cash}-{spent}-{kept_up}-{closed}-{paid}")
        so_far = f"{get_column_letter(len(self.columns) + 1)}@+{net}"
        self._add(f"net so far ({money})", lines["net"].cumsum(axis=1), so_far, net, is_line=True)
        self.named["so_far"] = self.columns[-1]

    def span(self, letter: str, realisation: int, start: int = 0) -> str:
        first = 2 + realisation * self.times
        return f"'Cash flow'!{letter}{first + start}:{letter}{first + self.times - 1}"

    def _line(self, name: str, formula: str, first: str = "") -> str:
        heading = f"{name.replace('_', ' ')} ({self.currency})"
        address = self._add(heading, self.flow.lines[name], formula, first, is_line=True)
        self.named[name] = self.columns[-1]
        return address

    def _add(
        self,
        heading: str,
        values: np.ndarray,
        formula: str = "",
        first: str = "",
        is_line: bool = False,
        form: Any = "whole",
    ) -> str:
        """The `first` formula, if there is one, is that at time 0. Gives the address in a row."""
        values = np.broadcast_to(values, (self.count, self.times))
        formulas = [first or formula, *[formula] * (self.times - 1)] * self.count
        cells = [
            Cell(value, own.replace("#", str(row)).replace("@", str(row - 1)), form)
            for row, (value, own) in enumerate(
                zip(values.ravel().tolist(), formulas, strict=True), 2
            )
        ]
        letter = get_column_letter(len(self.columns) + 1)
        self.columns.append(_Column(heading, values, cells, letter, is_line))
        return f"{letter}#"


def _by_time(values: xr.DataArray) -> np.ndarray:
    return np.pad(values.transpose("realisation", "period").to_numpy(), [(0, 0), (1, 0)])


def _returns(flow: CashFlow, rows: _Rows) -> pd.DataFrame:
    """A row for each realisation. The last two columns let a case with no figure keep its rank."""
    net, so_far, money = rows.named["net"].letter, rows.named["so_far"].letter, rows.currency
    table = []
    for k, (npv, irr, payback, peak) in enumerate(
        zip(flow.npv, flow.ranked_irr, flow.payback, flow.peak_funding, strict=True)
    ):
        flows, sums, row = rows.span(net, k), rows.span(so_far, k), k + 2
        start, end = f"INDEX({flows},1)", f"INDEX({sums},{rows.times})"
        # IRR() needs a start near its answer: the rate if all the income came at its mean time.
        income, outlay = f'SUMIF({flows},">0")', f'SUMIF({flows},"<0")'
        moment = f"SUMPRODUCT(({flows}>0)*{flows}*{rows.span('B', k)})"
        guess = f"(-{income}/{outlay})^({income}/{moment})-1"
        behind = f"SUMPRODUCT(MAX(({sums}<0)*({rows.span('B', k)}+1)))"
        # A spreadsheet cannot tell that a rate is one of several, so such a case is left out.
        found = f'IFERROR(IRR({flows},{guess}),IFERROR(IRR({flows}),"{_NONE}"))'
        found = f'"{_NONE}"' if np.isnan(irr) or irr == np.inf else found
        ranked = f"IF(ISNUMBER(C{row}),C{row},IF({end}<0,-{_BEYOND:.0E},{_BEYOND:.0E}))"
        table.append(
            [
                Cell(k),
                Cell(npv, f"{start}+NPV({rows.rate},{rows.span(net, k, 1)})"),
                Cell(irr if np.isfinite(irr) else _NONE, found, "percent"),
                Cell(payback if payback < np.inf else _NEVER, f'IF({end}<0,"{_NEVER}",{behind})'),
                Cell(peak, f"MAX(-MIN({sums}),0)"),
                Cell(np.nan)
                if np.isnan(irr)
                else Cell(np.clip(irr, -_BEYOND, _BEYOND), ranked, "plain"),
                Cell(min(payback, _BEYOND), f"IF(ISNUMBER(D{row}),D{row},{_BEYOND:.0E})", "plain"),
            ]
        )
    headings = ["realisation", f"NPV after tax ({money})", "IRR", "payback (period)"]
    return pd.DataFrame(
        table, columns=[*headings, f"peak funding ({money})", "IRR, to rank", "payback, to rank"]
    )


def _results(flow: CashFlow, currency: str) -> pd.DataFrame:
    figures, last = flow.summary(), len(flow.npv) + 1

    def levels(name: str, letter: str, form: Any, otherwise: str = "") -> Iterator[Cell]:
        for percent in PERCENTS:
            value, formula = (
                figures[f"{name}_p{percent}"],
                f"PERCENTILE(Returns!{letter}2:{letter}{last},{percent / 100})",
            )
            if otherwise:
                formula = f'IFERROR(IF(ABS({formula})>1E+50,"{otherwise}",{formula}),"{otherwise}")'
            yield Cell(value if np.isfinite(value) else otherwise, formula, form)

    npv = f"Returns!B2:B{last}"
    rows = {f"mean NPV after tax ({currency})": Cell(figures["npv_mean"], f"AVERAGE({npv})")}
    for label, unit, cells in (
        ("NPV after tax", f" ({currency})", levels("npv", "B", "whole")),
        ("IRR", "", levels("irr", "F", "percent", _NONE)),
        ("payback", " (period)", levels("payback", "G", "plain", _NEVER)),
        ("peak funding", f" ({currency})", levels("peak_funding", "E", "whole")),
    ):
        rows |= {f"{label}, P{p}{unit}": cell for p, cell in zip(PERCENTS, cells, strict=True)}
    losses = f'COUNTIF({npv},"<0")/COUNT({npv})'
    rows["chance of a loss"] = Cell(flow.chance_of_loss, losses, "percent")
    return pd.DataFrame({"result": list(rows), "value": list(rows.values())})


def _means(rows: _Rows) -> pd.DataFrame:
    """A column for each period, as a study prints it."""
    lines, last = [c for c in rows.columns if c.is_line], rows.count * rows.times + 1
    column = "'Cash flow'!{0}2:{0}{1}".format
    table: dict[str, list] = {"mean over the realisations": [line.heading for line in lines]}
    for t in range(rows.times):
        table[f"period {t}"] = [
            Cell(
                line.values[:, t].mean(),
                f"AVERAGEIF({column('B', last)},{t},{column(line.letter, last)})",
            )
            for line in lines
        ]
    return pd.DataFrame(table)
