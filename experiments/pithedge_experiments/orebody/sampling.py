"""From drillholes, points or a synthetic deposit to samples and the blocks they are to inform."""

import logging
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from pithedge_experiments.config.deposit import DepositConfig, SyntheticConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.drilled import drill, read_truth
from pithedge_experiments.orebody.extent import far_blocks, margins, truth_on, widened
from pithedge_experiments.orebody.holes import read_drillholes, read_points
from pithedge_experiments.orebody.limits import (
    MOST_BLOCKS,
    require_cells,
    require_composites,
    require_grades,
)
from pithedge_experiments.orebody.shape import fold_of, with_shell
from pithedge_experiments.orebody.surface import ground_over_holes, ground_over_points
from pithedge_geostat import (
    Drillholes,
    Grid,
    below_surface,
    decluster,
    synthetic_deposit,
    top_cut,
)
from pithedge_geostat.declustering import sparse_spacing
from pithedge_geostat.domains.drill_pattern import DrillPattern
from pithedge_geostat.domains.fold import Fold
from pithedge_geostat.domains.ground import distance_beyond, elevation
from pithedge_geostat.samples import coordinates, measured, require_variation

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Sampling:
    """Samples that are cut, declustered and given domains, and a grid that holds no air."""

    samples: pd.DataFrame
    grid: Grid
    pattern: DrillPattern
    far: np.ndarray  # (block,) bool
    graded: np.ndarray  # (block,) bool; the rest are barren
    findings: pd.DataFrame | None  # of the drillhole audit
    truth: xr.Dataset | None
    surface: pd.DataFrame | None = None  # points on the ground
    fold: Fold | None = None
    densities: pd.DataFrame | None = None  # samples, if density is to be estimated
    beyond_collars: np.ndarray | None = None  # (block,) bool, if the collars gave the ground


def sample_deposit(
    deposit: DepositConfig, geostat: GeostatConfig, seed: int, realisations: int = 0
) -> Sampling:
    """`realisations` is how many will be drawn, so that too large a task is refused at once."""
    grades, size = list(deposit.grades), deposit.block_size
    grid = holes = surface = truth = None
    box = deposit.synthetic or deposit.grid
    if box and box.shape and not deposit.drilled:
        _require_room(np.array(box.shape, float) * size, deposit, realisations, "its shape")
        grid = Grid(deposit.grid.origin if deposit.grid else (0, 0, 0), size, box.shape)
    if deposit.synthetic:
        assert grid is not None
        holes, truth = _generate(deposit.synthetic, grid, grades, seed)
    elif deposit.drilled:
        grid, truth = read_truth(deposit.drilled, deposit)
        holes = drill(grid, truth, grades, deposit.drilled.spacing)
        # An assay is a whole block's grade, so no support is left to change.
        whole = {"composite_length": size[2], "discretisation": (1, 1, 1)}
        geostat = geostat.model_copy(
            update=whole | geostat.model_dump(include=set(whole), exclude_none=True)
        )
    elif deposit.drillholes:
        holes = read_drillholes(deposit.drillholes, deposit)
        surface = ground_over_holes(deposit, holes)
    if holes is None:
        samples = read_points(deposit, geostat, grid)
        if grid is None:
            _require_room(np.ptp(samples[["x", "y", "z"]], axis=0), deposit, realisations)
    else:
        if grid is None:
            _require_room(holes.extent(), deposit, realisations)
        length = geostat.composite_length or _composite_length(holes, size[2], geostat)
        require_composites(holes.lengths().sum(), length)
        samples = holes.composite(
            grades,
            length,
            unassayed=deposit.drillholes.unassayed if deposit.drillholes else None,
            domains=geostat.domains,
            ignore_rocks=deposit.ignore_rocks,
        )
    densities = None
    if deposit.density == "samples" and holes:
        densities = holes.densities(
            length, domains=geostat.domains, ignore_rocks=deposit.ignore_rocks
        )
    elif deposit.density == "samples":
        densities, samples = samples.dropna(subset="density"), samples.drop(columns="density")
    samples = measured(top_cut(samples, geostat.top_cut), grades).reset_index(drop=True)
    for grade in grades:
        require_variation(samples, grade)
    samples = with_shell(samples, grades, geostat)
    if deposit.topography and not deposit.drillholes:
        surface = ground_over_points(deposit, coordinates(samples), "samples")

    apart = sparse_spacing(samples)
    samples = decluster(samples, geostat.declustering_cell or (apart, apart, size[2]))
    if grid is None:
        grid = _fitted_grid(samples, surface, size)
        _require_room(np.array(grid.shape) * size, deposit, realisations, "the topography")
    grid = replace(grid, discretisation=geostat.discretisation or _discretisation(samples))
    pattern, inner = DrillPattern(samples), grid
    if (added := margins(samples, pattern, inner, deposit, geostat)).any():
        sides = np.add(inner.shape, [*added.sum(axis=0), 0])
        _require_room(sides * size, deposit, realisations, "deposit.margin")
        grid = widened(inner, added, surface)
    if surface is not None and len(surface):
        grid = below_surface(grid, surface)
    margin = inner.locate(grid.centroids) < 0
    far = far_blocks(samples, pattern, grid, margin, deposit, geostat)
    graded = ~far | (~margin & (geostat.far_ground == "estimated"))
    truth = truth and truth_on(grid, truth, inner)
    beyond = None
    if deposit.drillholes and holes and not deposit.topography:
        beyond = distance_beyond(holes.collar, grid.centroids[:, :2]) > max(size[:2])
    return Sampling(
        *(samples, grid, pattern, far, graded, holes.findings if holes else None, truth),
        surface=surface,
        fold=fold_of(samples, deposit, geostat),
        densities=densities,
        beyond_collars=beyond,
    )


def _require_room(
    extent: np.ndarray, deposit: DepositConfig, realisations: int, cause: str = "the coordinates"
) -> None:
    remedy = f"check deposit.block_size and {cause}, or model a part with deposit.grid"
    blocks = require_cells(np.asarray(extent), deposit.block_size, MOST_BLOCKS, remedy)
    require_grades(blocks, len(deposit.grades), realisations)


def _composite_length(holes: Drillholes, bench: float, geostat: GeostatConfig) -> float:
    """An assay that is cut in two gives equal neighbours, which a fit takes for smooth ground."""
    if geostat.model == "stationary":
        return bench / 2
    usual = (holes.assay["to"] - holes.assay["from"]).median()
    return float(np.clip(round(usual, 6), bench / 2, bench))


def _generate(
    config: SyntheticConfig, grid: Grid, grades: list[str], seed: int
) -> tuple[Drillholes, xr.Dataset]:
    return synthetic_deposit(
        grid,
        grades,
        holes=config.holes,
        core_grade=config.core_grade,
        variability=config.variability,
        seed=seed if config.seed is None else config.seed,
    )


def _fitted_grid(
    samples: pd.DataFrame, surface: pd.DataFrame | None, size: tuple[float, float, float]
) -> Grid:
    """Around the samples, and up to the ground over them, so that no cover is left out."""
    points = samples[["x", "y", "z"]]
    if surface is not None and len(surface) and np.ptp(points["z"]):
        corners = points.agg(["min", "max"])
        xy = Grid.around(points.assign(z=0.0), size).centroids[:, :2]
        points = corners.assign(
            z=[points["z"].min(), max(elevation(surface, xy).max(), points["z"].max())]
        )
    return Grid.around(points, size)


def _discretisation(samples: pd.DataFrame) -> tuple[int, int, int]:
    return (3, 3, 2) if np.ptp(samples["z"]) else (4, 4, 1)
