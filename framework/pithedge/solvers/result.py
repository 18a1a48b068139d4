"""What a solve hands back."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pithedge.display import chart, html_tables
from pithedge.mine.schedule import Schedule

if TYPE_CHECKING:
    import plotly.graph_objects as go


@dataclass(frozen=True, eq=False)
class Result:
    """A checked schedule, its objective, and a bound that no schedule can exceed.

    `stopped_by` is "gap" if the two met, "work" if the method ran its course, "time_limit" or
    "interrupted". `history` has the columns iteration, seconds, value and bound; hedging adds more.
    `solved_by` is "exact" if the problem was so small that a MIP stood in for the method asked for.
    With `Phases`, `bound` is for the mine without them, and `bound_within_phases` for these phases
    in this order.
    """

    schedule: Schedule
    objective: float
    bound: float
    seconds: float
    stopped_by: str
    history: pd.DataFrame
    solved_by: str | None = None
    bound_within_phases: float | None = None

    @property
    def gap(self) -> float:
        """(bound − objective) / |bound|."""
        if self.bound == self.objective:
            return 0.0
        return (self.bound - self.objective) / abs(self.bound) if self.bound else np.inf

    def summary(self) -> str:
        digits = 0 if abs(self.bound) >= 1e4 else 4
        return (
            f"objective {self.objective:,.{digits}f}, bound {self.bound:,.{digits}f}, "
            f"gap {self.gap:.3%}, {len(self.schedule.mined):,} blocks mined, {self.seconds:.1f} s"
            + (f", by {self.solved_by} in place of the method asked for" if self.solved_by else "")
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each mined `block`, with its `period` and any `phase`."""
        return self.schedule.to_frame()

    def plot(self) -> "go.Figure":
        """How the best schedule and the bound came together."""
        figure = chart("Time (s)", "Objective")
        for column, name in (("value", "best schedule"), ("bound", "bound")):
            known = self.history[np.isfinite(self.history[column])]
            figure.add_scatter(x=known["seconds"], y=known[column], name=name, line_shape="hv")
        return figure

    def _repr_html_(self) -> str:
        figures = {"Objective": self.objective, "Bound": self.bound, "Gap": f"{self.gap:.3%}"}
        figures |= {"Seconds": self.seconds, "Stopped by": self.stopped_by}
        blocks = self.to_frame().groupby("period").size().to_frame("blocks mined")
        return html_tables("Result", figures, blocks)
