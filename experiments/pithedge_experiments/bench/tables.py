"""A benchmark's results as a Markdown table."""

from importlib import import_module
from typing import Any

import pandas as pd

from pithedge.errors import InputError
from pithedge.workers import thread_count
from pithedge_experiments.bench import BENCHMARKS


def benchmark_table(name: str) -> str:
    if name not in BENCHMARKS:
        raise InputError(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
    module, _, function = BENCHMARKS[name].partition(".")
    results = getattr(import_module(f"{__package__}.{module}"), function)()
    head = [column.replace("_", " ") for column in results.columns]
    rows = [head, ["---"] * len(head), *(map(_cell, row) for row in results.itertuples(False))]
    lines = [f"| {' | '.join(row)} |" for row in rows] if head else []
    return "\n".join([f"## {name}, on {thread_count()} cores", "", *lines, ""])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
