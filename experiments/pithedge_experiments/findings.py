"""What a study of any kind found, in the form that the run folder, report and terminal take."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import pandas as pd
import plotly.graph_objects as go
import xarray as xr

from pithedge_experiments.charts.volume import BlockView

Drawing: TypeAlias = go.Figure | pd.DataFrame | BlockView
Chart = tuple[str, str, Drawing]  # with its title and caption
Table = Mapping[str, Mapping[str, str]]  # column → row → cell
Files = Mapping[str, pd.DataFrame | xr.Dataset | str]  # by path within the run folder


class Chapter(NamedTuple):
    """A part of the report. One without charts is left out."""

    title: str
    introduction: str
    charts: Sequence[Chart]
    full_width: bool = False


@dataclass(frozen=True, eq=False)
class Findings:
    """All text is plain, and is escaped where it is shown.

    With a `failure`, the files are still written, and then the run raises `InfeasibleError`.
    """

    answer: str  # one or two sentences
    table: Table  # the figures behind the answer
    notes: Sequence[str] = ()  # what qualifies the answer
    key: Sequence[str] = ()  # how to read the table; in the report only
    files: Files = field(default_factory=dict)
    summary: Mapping[str, Any] = field(default_factory=dict)  # added to summary.json
    chapters: Sequence[Chapter] = ()
    failure: str | None = None
    details: Table = field(default_factory=dict)  # for specialists; the same columns as `table`
    details_key: Sequence[str] = ()
    command: str = "pithedge run config.yaml --out ../again"  # repeats the run, from its folder
    headline: Sequence[
        tuple[str, str, str]
    ] = ()  # the few figures to decide by, each with a remark
    # By heading. The report shows these in place of the notes, so they must include them.
    briefing: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def rows(self) -> dict[str, list[str]]:
        """The table and the details together."""
        return by_row(self.table) | by_row(self.details)


def by_row(table: Table) -> dict[str, list[str]]:
    """Without the rows that are blank. One that some columns lack keeps its place in the others."""
    labels: list[str] = []
    for column in table.values():
        place = len(labels)
        for label in reversed(list(column)):
            if label not in labels:
                labels.insert(place, label)
            place = labels.index(label)
    rows = {label: [cells.get(label, "") for cells in table.values()] for label in labels}
    return {label: cells for label, cells in rows.items() if any(cells)}


def amount(value: float) -> str:
    """Money or tonnes to about four figures: 1,234 M, 12.34 M, 567.8 k."""
    size = abs(value)
    scale, suffix = (1e6, " M") if size >= 1e6 else (1e3, " k") if size >= 1e4 else (1, "")
    scaled = value / scale
    return (
        f"{scaled:,.{0 if abs(scaled) >= 999.95 else 1 if abs(scaled) >= 99.995 else 2}f}{suffix}"
    )


def money(value: float, currency: str) -> str:
    """$12.34 M, -$567.8 k, AUD 1,234 M."""
    return f"{'-' * int(value < 0)}{currency}{' ' * currency[-1].isalpha()}{amount(abs(value))}"


def mass(value: float, unit: str = "t") -> str:
    """12.34 Mt, 567.8 koz, 1,234 t."""
    if unit in ("kg", "g"):
        return f"{amount(value)} {unit}"
    number, _, prefix = amount(value).partition(" ")
    return f"{number} {prefix}{unit}"


def percent(share: float) -> str:
    """Never rounded to none or to all."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def listed(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
