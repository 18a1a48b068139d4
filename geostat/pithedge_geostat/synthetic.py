"""A generated deposit whose truth is known, for examples and for testing methods."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pithedge_geostat.drilling.drillholes import Drillholes
from pithedge_geostat.grid import Grid, Targets
from pithedge_geostat.simulation.fields import Field
from pithedge_geostat.threads import spread
from pithedge_geostat.variogram import Axes, Structure, Variogram

_CORRELATION = 0.7  # of each further grade's variation with the first's
_NUGGET = 0.1
_ASSAYS_PER_BENCH = 4


class SyntheticDeposit(NamedTuple):
    drillholes: Drillholes
    truth: xr.Dataset  # each grade over `block`


def synthetic_deposit(
    grid: Grid,
    grades: Sequence[str] = ("cu",),
    *,
    holes: int = 49,
    core_grade: float = 0.9,
    variability: float = 0.7,
    seed: int = 0,
) -> SyntheticDeposit:
    """A porphyry-like body that fills a grid, and vertical holes on a rough square pattern.

    Grades are lognormal about a trend that falls away from `core_grade`, with `variability` as the
    deviation of their logarithm. Each further grade has half the mean of the one before.
    """
    rng = np.random.default_rng([seed, 2**32])  # apart from every realisation's stream
    origin, extent = np.asarray(grid.origin, float), np.multiply(grid.shape, grid.block_size)
    width = np.sqrt(extent[0] * extent[1])
    ranges = width * np.array([0.35, 0.22, 0.16])
    model = Variogram([Structure("spherical", 1 - _NUGGET, ranges)], _NUGGET, Axes(35))
    fields = [Field.draw(model, rng) for _ in grades]
    mixing = np.diag([1.0] + [np.sqrt(1 - _CORRELATION**2)] * (len(grades) - 1))
    mixing[1:, 0] = _CORRELATION

    def grades_at(xyz: np.ndarray, factors: np.ndarray, variance: float) -> np.ndarray:
        reach = (((xyz - origin) / extent - [0.5, 0.5, 0.45]) / [0.28, 0.28, 0.6]) ** 2
        trend = core_grade * (0.03 + 0.97 * np.exp(-reach.sum(axis=-1)))
        logs = variability * np.tensordot(mixing, factors, 1) - variability**2 * variance / 2
        return np.stack([trend * np.exp(row) / 2**i for i, row in enumerate(logs)])

    places = Targets(grid)
    truth = np.empty((len(grades), len(places)))

    def fill(task: tuple[int, np.ndarray]) -> None:
        tile = places.tile(*task)
        points = places.centres[tile.members, None] + places.offsets
        factors = np.stack([field.on(tile) for field in fields])
        truth[:, tile.members] = grades_at(points, factors, 1 - _NUGGET).mean(axis=-1)

    spread(fill, places.tile_members())

    collars = np.column_stack([_pattern(holes, extent, rng), np.full(holes, extent[2])]) + origin
    names = [f"DH{number + 1:04}" for number in range(holes)]
    edges = np.linspace(0, extent[2], grid.shape[2] * _ASSAYS_PER_BENCH + 1)
    xyz = (collars[:, None] - np.outer((edges[1:] + edges[:-1]) / 2, [0, 0, 1])).reshape(-1, 3)
    factors = np.stack(spread(lambda field: field.at(xyz), fields))
    factors = factors + np.sqrt(_NUGGET) * rng.standard_normal(factors.shape)
    assay = pd.DataFrame(dict(zip(grades, grades_at(xyz, factors, 1.0), strict=True)))
    assay["hole"] = np.repeat(names, len(edges) - 1)
    assay["from"], assay["to"] = np.tile(edges[:-1], holes), np.tile(edges[1:], holes)
    collar = pd.DataFrame(collars, columns=["x", "y", "z"]).assign(hole=names, dip=90.0)
    blocks = places.dataset({g: ("block", row) for g, row in zip(grades, truth, strict=True)})
    return SyntheticDeposit(Drillholes(collar, None, assay), blocks)


def _pattern(holes: int, extent: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(hole, 2) on lines of nearly equal length, each a little off its mark."""
    lines = int(np.clip(round(np.sqrt(holes * extent[1] / extent[0])), 1, holes))
    counts = np.diff(np.arange(lines + 1) * holes // lines)
    line = np.repeat(np.arange(lines), counts)
    marks = np.column_stack([np.concatenate([np.arange(count) for count in counts]), line])
    cells = np.column_stack([counts[line], np.full(holes, lines)])
    return (marks + rng.uniform(0.3, 0.7, marks.shape)) / cells * extent[:2]
