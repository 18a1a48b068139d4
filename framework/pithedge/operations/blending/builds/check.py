"""What a plan for some builds really gives, under true mixing. It shares no code with the MIP."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pithedge.errors import CheckError
from pithedge.operations.blending.builds.site import PLANT, WASTE, Build, Site

_TOLERANCE = 1e-7  # relative


class Movements(NamedTuple):
    """All that a plan decides."""

    digs: pd.DataFrame  # build, excavator, block, destination, tonnes (in the ground)
    reclaims: pd.DataFrame  # build, stockpile, tonnes
    routes: pd.DataFrame  # build, excavator, block: in order, a block at each stop of a route


@dataclass(frozen=True, eq=False)
class Account:
    """The outcome of checked movements."""

    builds: pd.DataFrame  # build, hours, tonnes, direct, reclaimed, stockpiled, wasted, exposed
    grades: pd.DataFrame  # build, grade, value, min, max
    stockpiles: pd.DataFrame  # build, stockpile, opening, added, reclaimed, closing, each grade
    excavators: pd.DataFrame  # build, excavator, tonnes, digging, travel (the last two in hours)
    mined: np.ndarray  # (block,) the share of each block that is gone at the end

    @property
    def hours(self) -> float:
        return float(self.builds["hours"].sum())


def check_builds(site: Site, movements: Movements) -> Account:
    """Follow the movements through, and raise `CheckError` if they break any rule of the site."""
    _check_names(site, movements)
    books = _Books(site)
    for name, build in site.builds.items():
        books.follow(name, build, Movements(*(rows[rows["build"] == name] for rows in movements)))
    if books.faults:
        raise CheckError(books.faults)
    tables = {name: pd.DataFrame(rows) for name, rows in books.rows.items()}
    return Account(**tables, mined=1 - site.pit.left * books.standing())


def _check_names(site: Site, movements: Movements) -> None:
    known = {
        "build": list(site.builds),
        "excavator": list(site.excavators),
        "stockpile": list(site.stockpiles),
        "destination": [PLANT, WASTE, *site.stockpiles],
        "block": np.flatnonzero(site.pit.diggable),
    }
    faults = [
        f"{column} {stranger} is unknown, or may not be used"
        for rows in movements
        for column in known
        if column in rows
        for stranger in rows.loc[~rows[column].isin(known[column]), column][:1]
    ]
    if not all((rows["tonnes"] >= 0).all() for rows in movements[:2]):
        faults.append("tonnes are negative or missing")
    if faults:
        raise CheckError(faults)


class _Books:
    """The state of the pit and the stockpiles, as the builds go by."""

    def __init__(self, site: Site) -> None:
        self.site, self.pit = site, site.pit
        self.dug = np.zeros(len(site.pit.blocks))
        # A load is its tonnes, followed by tonnes × grade for each grade. This is the load
        # that a tonne in the ground delivers.
        self.contents = np.column_stack([np.ones(len(self.dug)), *map(self.pit.grade, site.grades)])
        self.contents[:, 0] += self.pit.dilution
        self.contents *= 1 - self.pit.ore_loss
        self.stock = {
            name: pile.tonnes * np.array([1, *(pile.grades.get(g, 0) for g in site.grades)], float)
            for name, pile in site.stockpiles.items()
        }
        self.faults: list[str] = []
        self.rows: dict[str, list[dict[str, Any]]] = {
            table: [] for table in ("builds", "grades", "stockpiles", "excavators")
        }

    def standing(self) -> np.ndarray:
        """(block,) the share not yet dug of what stood at the start."""
        share = 1 - self.dug / np.where(self.pit.tonnes > 0, self.pit.tonnes, np.inf)
        return np.where(share < 10 * _TOLERANCE, 0, share)

    def follow(self, name: str, build: Build, moved: Movements) -> None:
        self.name, self.slack = name, _TOLERANCE * build.tonnes.min
        digs = moved.digs
        uncovered = self._dig(digs)
        for to, allowed in self.site.sources.items():
            sent = digs.loc[digs["destination"] == to, "block"].to_numpy(int)
            for block in sent[~allowed[sent]][:1]:
                self._require(False, f"sends block {block} to {to}, which may not have it")
        direct = self._load(digs, PLANT)
        feed = direct + sum(self._mix(pile, moved) for pile in self.stock)
        hours = max(feed[0] / self.site.plant_rate, *self._work(build, moved))
        self._require(hours <= build.hours * (1 + _TOLERANCE), f"takes {hours:g} hours")
        self._require(build.tonnes.holds(feed[0], self.slack), f"has {feed[0]:,.1f} t")
        for grade, metal in zip(self.site.grades, feed[1:], strict=True):
            value = metal / feed[0] if feed[0] else np.nan
            row = {"build": name, "grade": grade, "value": value, "min": np.nan, "max": np.nan}
            if window := build.grades.get(grade):
                self._require(
                    window.holds(value, _TOLERANCE * abs(value)), f"has {grade} {value:.8g}"
                )
                row |= {side: end for side, end in vars(window).items() if np.isfinite(end)}
            self.rows["grades"].append(row)
        exposed = np.nan
        if build.exposed:
            ore = uncovered & self.pit.diggable & self.pit.fitting(build.exposed.ore)
            exposed = (self.pit.tonnes - self.dug)[ore].sum()
            self._require(exposed >= build.exposed.tonnes - self.slack, f"exposes {exposed:,.0f} t")
        self.rows["builds"].append(
            {
                "build": name,
                "hours": hours,
                "tonnes": feed[0],
                "direct": direct[0],
                "reclaimed": moved.reclaims["tonnes"].sum(),
                "stockpiled": digs.loc[digs["destination"].isin(self.stock), "tonnes"].sum(),
                "wasted": digs.loc[digs["destination"] == WASTE, "tonnes"].sum(),
                "exposed": exposed,
            }
        )

    def _require(self, holds: Any, fault: str) -> None:
        if not holds:
            self.faults.append(f"build {self.name} {fault}")

    def _load(self, digs: pd.DataFrame, destination: str) -> np.ndarray:
        sent = digs[digs["destination"] == destination]
        return sent["tonnes"].to_numpy(float) @ self.contents[sent["block"].to_numpy(int)]

    def _dig(self, digs: pd.DataFrame) -> np.ndarray:
        """Take the rock out, and return a mask of the blocks that nothing covers."""
        blocks = digs["block"].to_numpy(int)
        np.add.at(self.dug, blocks, digs["tonnes"].to_numpy(float))
        for block in blocks[self.dug[blocks] > self.pit.tonnes[blocks] * (1 + _TOLERANCE)][:1]:
            self._require(False, f"digs more than there is of block {block}")
        below, above = self.pit.precedence.arcs()
        covering = (self.standing() * self.pit.tonnes)[above] > 0
        covered = np.zeros(len(self.dug), bool)
        covered[below[covering]] = True
        for block in blocks[covered[blocks]][:1]:
            self._require(False, f"digs block {block}, which is still covered")
        return ~covered

    def _mix(self, name: str, moved: Movements) -> np.ndarray:
        """Add to a stockpile, and return the load that is reclaimed from it."""
        pile, opening = self.site.stockpiles[name], self.stock[name]
        sent = moved.digs.loc[moved.digs["destination"] == name, "block"].to_numpy(int)
        for block in sent[~self.pit.fitting(pile.accepts)[sent]][:1]:
            self._require(False, f"sends block {block} to {name}, which does not accept its grades")
        mixed = opening + self._load(moved.digs, name)
        taken = moved.reclaims.loc[moved.reclaims["stockpile"] == name, "tonnes"].sum()
        self._require(mixed[0] <= pile.max + self.slack, f"fills {name} above its max")
        self._require(mixed[0] - taken >= pile.min - self.slack, f"takes {name} below its min")
        self._require(taken <= pile.most_reclaimed + self.slack, f"takes too much from {name}")
        load = mixed * (taken / mixed[0] if mixed[0] > 0 else 0)
        self.stock[name] = mixed - load
        grades = mixed[1:] / (mixed[0] if mixed[0] > self.slack else np.nan)
        self.rows["stockpiles"].append(
            {
                "build": self.name,
                "stockpile": name,
                "opening": opening[0],
                "added": mixed[0] - opening[0],
                "reclaimed": taken,
                "closing": mixed[0] - taken,
                **dict(zip(self.site.grades, grades, strict=True)),
            }
        )
        return load

    def _work(self, build: Build, moved: Movements) -> list[float]:
        """The hours of each excavator."""
        hours = []
        for name, start in zip(self.site.excavators, self.site.starts(build), strict=True):
            excavator = self.site.excavators[name]
            dug = moved.digs[moved.digs["excavator"] == name].groupby("block")["tonnes"].sum()
            blocks, tonnes = dug.index.to_numpy(int), dug.to_numpy(float)
            if self.site.routed:
                route = moved.routes.loc[moved.routes["excavator"] == name, "block"].to_numpy(int)
                distance = self._route_length(name, start, route, blocks)
            else:
                share = tonnes / self.pit.tonnes[blocks] if self.site.travel == "share" else 1
                distance = (share * self.pit.distances(start)[blocks]).sum()
            digging, travel = tonnes.sum() / excavator.rate, distance * excavator.penalty
            row = {"build": self.name, "excavator": name, "tonnes": tonnes.sum()}
            self.rows["excavators"].append(row | {"digging": digging, "travel": travel})
            hours.append(digging + travel)
        return hours

    def _route_length(
        self, name: str, start: tuple[float, ...], route: np.ndarray, dug: np.ndarray
    ) -> float:
        stops, needed = (self.site.stops(self.pit.blocks.centroids[at]) for at in (route, dug))
        if not set(map(tuple, needed)) <= set(map(tuple, stops)):
            self._require(False, f"has {name} dig where its route does not go")
        legs = pairwise([self.site.stops(np.array([start], float))[0], *stops])
        return sum(float(np.linalg.norm(here - there[: len(here)])) for here, there in legs)
