"""A generated iron deposit with the dimensions and statistics of the paper's pit."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody import Orebody
from pithedge_experiments.orebody.drilled import drill
from pithedge_experiments.orebody.estimation import Estimator
from pithedge_experiments.progress import Progress
from pithedge_geostat import Axes, Grid, Simulator, Structure, Variogram, decluster
from pithedge_geostat.simulation.fields import Field

BLOCKS = 17_921
BLOCK_SIZE = (25.0, 25.0, 12.5)
CUTOFF = 25.0  # % Fe
PIT_ORE, STRIPPING_RATIO = 232e6, 1.33
BLOCK_TONNES = PIT_ORE * (1 + STRIPPING_RATIO) / BLOCKS
ORE_FE, ORE_P = 56.2, 0.86  # %; the pit's "0.086" of P is a tenth of every figure in Table I
GRADES = ["fe", "p"]
FIRST_BLOCKS, FIRST_ORE = 6770, 2670  # in the first two pushbacks
# The body's shape, chosen so that its pit is the whole model and begins as the paper's does.
_DEEPENING, _DOME, _OUTCROP = 6.0, 3.0, 0.12


@dataclass(frozen=True)
class Size:
    """By default, the paper's."""

    blocks: int = BLOCKS
    top: tuple[int, int] = (54, 42)  # the blocks along the top bench
    spacing: float = 150.0  # m between holes
    plan: int = 50  # realisations
    test: int = 100


def iron_orebody(size: Size, seed: int, progress: Progress) -> Orebody:
    """Drilled, estimated within an outline of the ore, indicator-kriged and simulated."""
    grid = bowl(size)
    nearest = nearest_assayed(grid, size.spacing)
    truth = true_grades(grid, nearest, np.random.default_rng([seed, 2012]))
    samples = drill(grid, truth, GRADES, size.spacing).composite(GRADES, BLOCK_SIZE[2])
    waste = (samples["fe"] < CUTOFF).to_numpy(int)
    samples["domain"] = pd.Categorical.from_codes(waste, ["ore", "waste"])
    samples = decluster(samples, (size.spacing, size.spacing, BLOCK_SIZE[2]))

    estimator = Estimator(samples, GRADES, grid, GeostatConfig(cutoff={"fe": CUTOFF}), progress)
    # The paper's blocks are ore or waste whatever their probability, as under a drawn outline.
    outside = (truth["fe"].to_numpy() < CUTOFF)[nearest].astype(float)
    outline = np.array([1.0 - outside, outside])
    simulator = Simulator(samples, GRADES, variograms=estimator.catalogue)
    simulated = simulator.simulate(grid, size.plan + size.test, seed=seed, progress=progress)
    probability = estimator.above().to_numpy()[0]
    blocks = xr.Dataset(
        {
            "tonnes": ("block", np.full(len(grid), BLOCK_TONNES)),
            "ore_probability": ("block", probability, {"ore": f"fe >= {CUTOFF:g}"}),
        },
        coords={axis: ("block", grid.centroids[:, i]) for i, axis in enumerate("xyz")},
        attrs={"block_size": BLOCK_SIZE, "length_unit": "m"},
    )
    for grade in GRADES:
        blocks[grade] = "block", estimator.grade(grade, outline)[0], {"grade_unit": "%"}
        blocks[f"{grade}_sim"], blocks[f"{grade}_truth"] = simulated[grade].variable, truth[grade]
    return Orebody(blocks)


def bowl(size: Size) -> Grid:
    """So many blocks from the top down, each under nine others as eq. 8 supposes."""
    shape = np.array([*size.top, min(size.top) // 2])
    box = Grid((0, 0, 0), BLOCK_SIZE, shape.tolist(), (1, 1, 1))
    xy, depth = box.cells[:, :2], shape[2] - 1 - box.cells[:, 2]
    inset = np.minimum(xy, shape[:2] - 1 - xy).min(axis=1)
    kept = np.lexsort((-inset, depth, inset < depth))[: size.blocks]
    return box.where(np.isin(np.arange(len(box)), kept))


def nearest_assayed(grid: Grid, spacing: float) -> np.ndarray:
    """(block,) the nearest block that a hole passes through."""
    ids = xr.Dataset({"block_id": ("block", np.arange(len(grid), dtype=float))})
    cut = drill(grid, ids, ["block_id"], spacing).composite(["block_id"], BLOCK_SIZE[2])
    nearest = KDTree(cut[["x", "y", "z"]]).query(grid.centroids)[1]
    return cut["block_id"].to_numpy().round().astype(int)[nearest]


def true_grades(grid: Grid, nearest: np.ndarray, rng: np.random.Generator) -> xr.Dataset:
    """A body with ragged contacts, which crops out in the middle and spreads at depth.

    The paper's figures are of its estimate. So the contact and the mean grades are set such that
    the blocks have those figures when each takes the grades of its `nearest` assayed block.
    """
    xyz = grid.centroids
    extent = np.ptp(xyz, axis=0) + BLOCK_SIZE
    model = Variogram([Structure("spherical", 1.0, extent * [0.25, 0.22, 0.35])], 0.0, Axes(70))
    contact, iron, phosphorus = (Field.draw(model, rng).at(xyz).astype(float) for _ in range(3))
    position = (xyz - xyz.min(axis=0)) / extent
    radius = np.linalg.norm(position[:, :2] - 0.5, axis=1)
    richness = contact - _DEEPENING * position[:, 2] + _DOME * np.exp(-((radius / _OUTCROP) ** 2))
    ore = richness > np.quantile(richness[nearest], STRIPPING_RATIO / (1 + STRIPPING_RATIO))
    seen = nearest[ore[nearest]]
    iron -= iron[seen].mean()
    fe = np.where(ore, (ORE_FE + 6 * iron).clip(CUTOFF, 70), (12 + 4 * iron).clip(1, CUTOFF - 1))
    p = np.exp(0.35 * (0.8 * phosphorus - 0.6 * iron))
    p *= np.where(ore, ORE_P, 0.3) / p[seen].mean()
    return xr.Dataset({"fe": ("block", fe), "p": ("block", p)})
