"""One table of the thesis beside ours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from pithedge_experiments.findings import Chapter, Chart, Files
from pithedge_experiments.papers.claims import Claim

TABLES = Path(__file__).parent / "tables"


@dataclass(frozen=True, eq=False)
class Part:
    name: str  # of its file
    title: str
    introduction: str
    table: pd.DataFrame
    judge: Callable[[pd.DataFrame], list[Claim]]  # gives the claims, from nothing but the table
    maps: Sequence[Chart] = ()
    plans: Files = field(default_factory=dict)
    pieces: Sequence[Chart] = ()  # shown in place of a table that is too wide for the page

    @property
    def claims(self) -> list[Claim]:
        return self.judge(self.table)

    def chapters(self) -> list[Chapter]:
        return [
            Chapter(self.title, self.introduction, self.pieces or [("", "", self.table)], True),
            Chapter(f"{self.title}, drawn", "", self.maps),
        ]
