"""One plan's business case, as the report, the summary and the files all take it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from pithedge import Blocks, CashFlow, Evaluation, Mine, Schedule, cash_flow
from pithedge.risk.finance.production import production
from pithedge.risk.finance.reserves import reserves
from pithedge.risk.finance.sensitivity import break_even_prices, sensitivity
from pithedge_experiments.study import Study


@dataclass(frozen=True, eq=False)
class Business:
    study: Study
    mine: Mine
    schedule: Schedule
    evaluation: Evaluation

    @cached_property
    def production(self) -> pd.DataFrame:
        return production(self.evaluation, self.mine, self.study.config.currency)

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """Inferred rock is a resource, even where the plan takes it for waste."""
        estimated = self.study.orebody.blocks.drop_dims("realisation", errors="ignore")
        return reserves(self.schedule, self.mine, Blocks.from_dataset(estimated))

    @cached_property
    def project(self) -> "Project | None":
        if (finance := self.study.config.finance) is None:
            return None
        flow = cash_flow(self.evaluation, self.mine, finance.build(self.mine))
        size = finance.scaling.size(self.mine) if finance.scaling else None
        return Project(flow, self.evaluation, finance.sensitivity, size)


@dataclass(frozen=True, eq=False)
class Project:
    """The part that needs `finance`."""

    flow: CashFlow
    evaluation: Evaluation
    swing: float  # of each input in the sensitivity
    size: float | None  # in tonnes a period, where the capital follows it

    @cached_property
    def figures(self) -> dict[str, Any]:
        return self.flow.summary()

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        return sensitivity(self.evaluation, self.flow, self.swing)

    @cached_property
    def break_even(self) -> float:
        return break_even_prices(self.evaluation, self.flow)

    def summary(self) -> dict[str, Any]:
        return self.figures | {
            "npv_by_realisation": self.flow.npv,
            "capital": self.flow.finance.capital,
            "size": self.size,
            "break_even_prices": self.break_even,
            "sensitivity": self.sensitivity.set_index("input").to_dict("index"),
        }
