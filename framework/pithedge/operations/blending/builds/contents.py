"""Which blocks end up in which build, and so what a plan gives if their grades are different."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge.operations.blending.builds.check import Movements
from pithedge.operations.blending.builds.site import PLANT, Site

_ROUNDING = 1e-6  # relative


class Contents(NamedTuple):
    """A build's grade is `weights` times the grades in the ground, plus `stocks` times theirs."""

    blocks: np.ndarray  # (i,) the ids of those that are dug
    weights: np.ndarray  # (build, i)
    stocks: np.ndarray  # (build, stockpile) the share that is of each opening stock

    def grades(self, site: Site, name: str, values: np.ndarray) -> np.ndarray:
        """(…, build) from the (…, block) `values` of that grade. Opening stocks are as stated."""
        opening = [pile.grades.get(name, 0.0) for pile in site.stockpiles.values()]
        return values[..., self.blocks] @ self.weights.T + self.stocks @ np.array(opening, float)


def contents_of(site: Site, movements: Movements) -> Contents:
    digs, reclaims, pit = movements.digs, movements.reclaims, site.pit
    blocks, column = np.unique(digs["block"].to_numpy(int), return_inverse=True)
    delivered = digs["tonnes"].to_numpy(float) * (1 - pit.ore_loss) * (1 + pit.dilution)
    # A load is the tonnes in it from each block, and then from each opening stock.
    size = len(blocks) + len(site.stockpiles)
    opening = np.array([pile.tonnes for pile in site.stockpiles.values()], float)
    held = np.eye(len(opening), size, len(blocks)) * opening[:, None]
    feed = np.zeros((len(site.builds), size))
    for b, build in enumerate(site.builds):
        now = delivered * (digs["build"] == build).to_numpy()
        sent = {
            to: np.bincount(column, now * (digs["destination"] == to).to_numpy(), size)
            for to in site.destinations
        }
        feed[b] = sent[PLANT]
        taken = reclaims[reclaims["build"] == build].groupby("stockpile")["tonnes"].sum()
        for k, name in enumerate(site.stockpiles):
            mixed = held[k] + sent[name]
            load = mixed * taken.get(name, 0.0) / (mixed.sum() or 1)
            feed[b], held[k] = feed[b] + load, mixed - load
    shares = feed / feed.sum(axis=1, keepdims=True)
    return Contents(blocks, pit.diluted(shares[:, : len(blocks)]), shares[:, len(blocks) :])


def judge_builds(
    site: Site, movements: Movements, grades: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    """A row for each realisation and build. A grade that is left out keeps its estimate."""
    shapes = {np.shape(values) for values in grades.values()}
    if [shape[1:] for shape in shapes] != [(len(site.pit.blocks),)]:
        raise InputError(
            f"give each grade for the same realisations, as (realisation, {len(site.pit.blocks)})"
        )
    contents, shape = contents_of(site, movements), (shapes.pop()[0], len(site.builds))
    columns, on_grade = {}, np.ones(shape, bool)
    for name in site.grades:
        values = contents.grades(site, name, grades.get(name, site.pit.grade(name)))
        columns[name] = np.broadcast_to(values, shape).ravel()
        for b, build in enumerate(site.builds.values()):
            if window := build.grades.get(name):
                on_grade[:, b] &= window.holds(values[..., b], _ROUNDING * abs(values).max())
    rows = pd.MultiIndex.from_product(
        [range(shape[0]), site.builds], names=["realisation", "build"]
    )
    return pd.DataFrame(columns | {"on_grade": on_grade.ravel()}, rows).reset_index()
