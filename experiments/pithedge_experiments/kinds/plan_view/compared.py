"""Running a study's method and those it is compared with, and what their findings share."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.operations.stopped import StoppedError
from pithedge_experiments.charts.marks import draw_distribution
from pithedge_experiments.charts.style import looks, new_figure
from pithedge_experiments.findings import Chapter, Findings
from pithedge_experiments.progress import Progress

Plan = TypeVar("Plan")


@dataclass
class Compared(Generic[Plan]):
    """By method. The first is the study's own, and only its `failure` fails the run."""

    plans: dict[str, Plan] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    stopped: dict[str, str] = field(default_factory=dict)

    @property
    def method(self) -> str:
        return next(iter(self.plans))

    @property
    def plan(self) -> Plan:
        return self.plans[self.method]

    @property
    def failure(self) -> str | None:
        return self.stopped.get(self.method)

    def complete(self, findings: Findings, figures: Callable[[Plan], dict[str, float]]) -> Findings:
        """Add each method's `figures` to the summary, and its time and fate to the table."""
        methods = {
            name: figures(plan)
            | {"seconds": self.seconds[name], "complete": name not in self.stopped}
            for name, plan in self.plans.items()
        }
        others = [(name, why) for name, why in self.stopped.items() if name != self.method]
        return replace(
            findings,
            answer=f"The plan stops short: {self.failure}." if self.failure else findings.answer,
            table={
                name: {**cells, "Seconds": f"{self.seconds[name]:.1f}"}
                for name, cells in findings.table.items()
            },
            notes=[*findings.notes, *(f"{name} stopped: {why}." for name, why in others)],
            summary={"method": self.method, **methods[self.method], "methods": methods},
            failure=self.failure,
        )


def compare_methods(
    methods: Sequence[str],
    solve: Callable[[str, Callable[[int, int], None]], Plan],
    progress: Progress,
) -> Compared[Plan]:
    compared: Compared[Plan] = Compared()
    for method in dict.fromkeys(methods):
        progress(method, 0, 1)
        start = time.perf_counter()
        try:
            compared.plans[method] = solve(method, partial(progress, method))
        except StoppedError as stopped:
            compared.plans[method], compared.stopped[method] = stopped.plan, str(stopped)
        except InputError as unsuited:
            if not compared.plans:
                raise
            compared.stopped[method] = str(unsuited)
        compared.seconds[method] = time.perf_counter() - start
    return compared


def with_realisations(
    findings: Findings, judged: Mapping[str, pd.DataFrame], column: str, label: str
) -> Findings:
    """Add each method's figures by realisation, and the spread of the one in `column`."""
    figure, table = new_figure(label, "Realisations at or below (%)"), dict(findings.table)
    summary = {**findings.summary}
    for (method, frame), look in zip(judged.items(), looks(judged), strict=True):
        values = frame[column].to_numpy()
        draw_distribution(figure, values, look)
        spread = {
            "mean": values.mean(),
            "P10": np.quantile(values, 0.1),
            "P90": np.quantile(values, 0.9),
        }
        table[method] = {
            **table[method],
            **{f"{label} in realisations, {name}": shown(value) for name, value in spread.items()},
        }
        summary["methods"][method]["evaluation"] = frame.mean().add_suffix("_mean").to_dict()
    rows = pd.concat(judged, names=["method"]).reset_index()
    caption = (
        f"The plan is kept as it is, and meets each of {len(values)} realisations of the grades."
    )
    return replace(
        findings,
        table=table,
        summary=summary | summary["methods"][summary["method"]],
        files={**findings.files, "realisations.csv": rows.assign(realisation=rows.realisation + 1)},
        chapters=[
            *findings.chapters,
            Chapter("If the grades differ", "", [(label, caption, figure)]),
        ],
    )


def shown(value: float) -> str:
    if not np.isfinite(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
