"""What a short-horizon plan dug and stocked, in the files from which the next plans go on."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pithedge import InputError
from pithedge.io.table import read_table
from pithedge.operations.blending import WorkingPit
from pithedge.operations.blending.builds.site import PLANT
from pithedge_experiments.config.load import dump_yaml
from pithedge_experiments.config.patterns import select
from pithedge_experiments.findings import Files
from pithedge_experiments.kinds.long_term.period import EMPTY, Period, Stock, delivered

MINED, STOCKS, NEXT = "mined.csv", "closing_stocks.csv", "next.yaml"

_WHOLE = 1e-6
# The sections that have keys which may hold a figure for each period, and those keys.
_MINE = {"": ["fixed_cost"], ".tonnes": ["min", "max"], ".exposed_ore": ["metal"]}
_BY_PERIOD = {
    **{f"{mine}{part}": keys for mine in ("mine", "plans.*.mine") for part, keys in _MINE.items()},
    "destinations.*.tonnes": ["min", "max"],
    "destinations.*.grades.*": ["min", "max"],
    "destinations.*.products.*": ["price"],
}


@dataclass(frozen=True, eq=False)
class Dug:
    """A short-horizon plan of any kind. In each step, a stockpile receives before it gives."""

    period: Period
    pit: WorkingPit  # at the start
    digs: (
        pd.DataFrame
    )  # step, block, destination (plant, waste or a stockpile), tonnes in the ground
    reclaims: pd.DataFrame  # step, stockpile, tonnes
    opening: Mapping[str, Stock]  # of the stockpiles that it uses
    weeks: int = 0  # of the period, if it goes by them

    @cached_property
    def tonnes(self) -> np.ndarray:
        """(block,) dug."""
        blocks, tonnes = self.digs["block"].to_numpy(int), self.digs["tonnes"].to_numpy(float)
        return np.bincount(blocks, tonnes, len(self.pit.blocks))

    @cached_property
    def mined(self) -> np.ndarray:
        """(block,) the share that is gone at the end."""
        gone = 1 - self.pit.left + self.tonnes / self.pit.blocks.tonnes
        return np.where(gone > 1 - _WHOLE, 1.0, gone)

    @property
    def progress(self) -> float:
        """The share of the period's planned tonnes that is gone at the end."""
        blocks, untouched = self.period.blocks(self.period.number), self.period.untouched
        left = untouched.blocks.tonnes[blocks] @ (1 - self.mined[blocks])
        return float(1 - left / untouched.tonnes[blocks].sum()) if len(blocks) else 1.0

    @cached_property
    def flows(self) -> tuple[Stock, dict[str, Stock]]:
        """All that is fed, and the closing stocks, by the estimate."""
        held = {PLANT: EMPTY, **self.period.opening, **self.opening}
        for step in sorted({*self.digs["step"], *self.reclaims["step"]}):
            for to, rows in self.digs[self.digs["step"] == step].groupby("destination"):
                if to in held:
                    sent = rows["block"].to_numpy(int), rows["tonnes"].to_numpy(float)
                    held[str(to)] = held[str(to)].with_more(delivered(self.pit, *sent))
            for row in self.reclaims[self.reclaims["step"] == step].to_dict("records"):
                taken, held[row["stockpile"]] = held[row["stockpile"]].split(row["tonnes"])
                held[PLANT] = held[PLANT].with_more(taken)
        return held.pop(PLANT), held

    def files(self) -> Files:
        gone, stocks = np.flatnonzero(self.mined), self.flows[1]
        mined = pd.DataFrame(self.pit.blocks.centroids[gone], columns=[*"xyz"])
        mined.insert(0, "block", gone)
        rows = [{"stockpile": name, "tonnes": s.tonnes, **s.grades} for name, s in stocks.items()]
        files: dict[str, Any] = {
            MINED: mined.assign(share=self.mined[gone]),
            STOCKS: pd.DataFrame(rows, columns=["stockpile", "tonnes", *self.pit.blocks.estimate]),
        }
        config = self._next_study() if len(gone) else None
        return files | ({NEXT: dump_yaml(config)} if config else {})

    @property
    def elapsed(self) -> int:
        """The long-term periods that are over. This one is, once half of it has been dug."""
        return self.period.number - (self.progress < 0.5)

    def _next_study(self) -> dict[str, Any] | None:
        """The long-term study from here on, unless its periods are over."""
        config, period = copy.deepcopy(self.period.config), self.period
        for _, mine in (*select(config, "mine"), *select(config, "plans.*.mine")):
            mine.pop("mined_out", None)
            if "periods" in mine:
                mine["periods"] -= self.elapsed
                if mine["periods"] < 1:
                    return None
        if config.get("finance"):
            config["finance"]["capital"] = 0  # it is spent
        config["mine"]["mined_out"] = [{"blocks": MINED}]
        for pattern, keys in _BY_PERIOD.items():
            for _, section in select(config, pattern):
                for key in keys:
                    if isinstance(section, dict) and isinstance(section.get(key), list):
                        section[key] = section[key][self.elapsed :] or 0.0
        for name, (_, _, planned) in period.planned_stocks.items():
            # What happens at another plant is not known here, and is taken to go to plan.
            elsewhere = name not in period.stockpiles and self.elapsed == period.number
            stock = planned if elsewhere else self.flows[1][name]
            pile = config["destinations"][name]["stockpile"]
            pile["opening"] = float(np.floor(min(stock.tonnes, period.capacity(name))))
            if pile["opening"]:
                pile["grade"] = {grade: float(value) for grade, value in stock.grades.items()}
        return config


def read_stocks(path: Path) -> dict[str, Stock]:
    if len(path.read_bytes().strip().splitlines()) < 2:
        return {}
    table = read_table(path)
    name, tonnes = table.require("stockpile"), table.require("tonnes")
    others = [column for column in table.columns if column not in (name, tonnes)]
    grades, held = {g: table.numbers(g, optional=True) for g in others}, table.numbers(tonnes)
    for row in np.flatnonzero(held < 0).tolist():
        raise InputError(f"{table.place(row)}: {tonnes} is negative; correct it")
    return {
        str(pile): Stock(held[row], {g: v[row] for g, v in grades.items() if np.isfinite(v[row])})
        for row, pile in enumerate(table.text(name))
    }
