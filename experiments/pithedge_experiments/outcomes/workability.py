"""How well a plan could be followed: its shape, cut-offs, exposed ore and stockpiles."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pithedge import Evaluation, ExposedOre, Mine, Schedule, Width
from pithedge.checking.accounts import by_period
from pithedge.checking.geometry import slivers, working_areas
from pithedge.checking.phases import faces
from pithedge.checking.terms import TOLERANCE
from pithedge.rules.width import square

USUAL_WIDTH = 3  # blocks, by which a plan without a working width is judged


@dataclass(frozen=True, eq=False)
class Workability:
    schedule: Schedule
    mine: Mine
    evaluation: Evaluation

    @property
    def working_width(self) -> float:
        own = self.mine.width.working if isinstance(self.mine.width, Width) else None
        return own or USUAL_WIDTH * min(self.mine.blocks.size[:2])

    @cached_property
    def slivers(self) -> float:
        """The share of the mined tonnes that lie in no square of the working width."""
        period, blocks = self.schedule.period, self.mine.blocks
        narrow = slivers(period, self.mine, square(self.working_width, blocks.size))
        return float(blocks.tonnes[narrow].sum() / (blocks.tonnes[period > 0].sum() or 1))

    @cached_property
    def working_areas(self) -> np.ndarray:
        """(period,)"""
        return working_areas(self.schedule.period, self.mine)

    @cached_property
    def faces(self) -> np.ndarray:
        """(period,)"""
        return faces(self.schedule.period, self.schedule.phase, self.mine)

    @property
    def exposure_reliability(self) -> np.ndarray | None:
        """(period − 1,) the share of realisations in which enough metal is exposed."""
        if not isinstance(rule := self.mine.exposed_ore, ExposedOre):
            return None
        least = rule.least(self.mine.periods) * (1 - TOLERANCE)
        enough = self.evaluation.dataset["exposed"] >= least
        if self.mine.overhead is not None:  # a mine that closes leaves nothing for a next period
            enough |= enough["period"] >= self.evaluation.dataset["life"]
        return enough.mean("realisation").to_numpy()[:-1]

    def summary(self) -> dict[str, Any]:
        """By period, a figure is the mean over the realisations."""
        dataset = self.evaluation.dataset
        figures: dict[str, Any] = {
            "faces": self.faces,
            "working_areas": self.working_areas,
            "working_width": self.working_width,
            "sliver_share": self.slivers,
            "strip_ratio": self.evaluation.strip_ratio,
            "cutoff": _means(dataset["cutoff"].isel(destination=slice(-1)), "destination"),
        }
        if self.mine.exposed_ore:
            figures["exposed_ore"] = {
                "metal": dataset["exposed"].mean("realisation").to_numpy()[:-1],
                "reliability": self.exposure_reliability,
            }
            if (planned := self.schedule.exposed) is not None:
                totals = by_period(self.schedule.period, self.mine.periods, planned[None])
                figures["exposed_ore"]["planned_metal"] = totals[0, 1:]
        if self.mine.stockpiles:
            reclaimed, held = (_means(dataset[name], "stockpile") for name in ("reclaimed", "held"))
            figures["stockpiles"] = {
                name: {"grade": pile.grade, "reclaimed": reclaimed[name], "held": held[name]}
                for name, pile in self.mine.stockpiles.items()
            }
        return figures


def _means(values: xr.DataArray, by: str) -> dict[str, list[float]]:
    return values.mean("realisation").transpose("period", by).to_pandas().to_dict("list")
