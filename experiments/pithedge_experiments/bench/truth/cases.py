"""The cases of the blind test, and the forecast that the defaults make of each from its holes."""

import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pithedge import Blocks
from pithedge_experiments.bench.truth import generated, public
from pithedge_experiments.bench.truth.ground import Ground, drill
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody.modelled import model_blocks, whole_deposit
from pithedge_experiments.orebody.sampling import sample_deposit

Style = Callable[[np.random.Generator], Ground]

# Methods are chosen on these styles, with seeds from `FIRST_TUNING_SEED` on.
TUNING_STYLES: tuple[Style, ...] = (
    generated.ring,
    generated.lenses,
    generated.gold,
    generated.fold,
    generated.patchy,
    public.marvin,
    public.walker_lake,
)
HELD_OUT_STYLES: tuple[Style, ...] = (
    generated.blanket,
    generated.veins,
    generated.pipes,
    public.kd,
    public.bingham,
)
REPORTED_SEEDS = range(25)
FIRST_TUNING_SEED = 1000
PLANNING, TEST = 10, 50  # realisations
_DENSITY = 2.7


class Case(NamedTuple):
    """The seed also sets the pattern of holes: sparse, fair and close in turn."""

    style: Style
    seed: int


class Forecast(NamedTuple):
    blocks: Blocks  # where there is rock, with the planning realisations and then the test ones
    truth: np.ndarray  # (block,) grades
    cutoff: float


def reported_cases() -> list[Case]:
    styles = TUNING_STYLES + HELD_OUT_STYLES
    return [Case(style, seed) for seed in REPORTED_SEEDS for style in styles]


def forecast(case: Case, geostat: GeostatConfig, test: int = TEST) -> Forecast:
    """The model is made from files of the holes, as a user's is. It is told nothing of the ore."""
    rng = np.random.default_rng([zlib.crc32(case.style.__name__.encode()), case.seed])
    ground = case.style(rng)
    collar, assay = drill(ground, ground.samples[case.seed % 3], rng)
    with tempfile.TemporaryDirectory() as folder:
        deposit = _deposit(ground, collar, assay, Path(folder))
        sampling = sample_deposit(deposit, geostat, case.seed)
    model = model_blocks(sampling, deposit, geostat, Holding.of(PLANNING, test), case.seed, None)
    orebody = whole_deposit(model, sampling, deposit)
    truth = ground.blocks[tuple(sampling.grid.cells.T)]
    rock = np.isfinite(truth)
    blocks = Blocks(
        sampling.grid.centroids[rock],
        ground.block_size,
        orebody["tonnes"].to_numpy()[rock],
        {"cu": orebody["cu"].to_numpy()[rock]},
        {"cu": "%"},
        {"cu": orebody["cu_sim"].to_numpy()[:, rock]},
    )
    return Forecast(blocks, truth[rock], ground.cutoff)


def _deposit(
    ground: Ground, collar: pd.DataFrame, assay: pd.DataFrame, folder: Path
) -> DepositConfig:
    def written(name: str, table: pd.DataFrame) -> Path:
        table.to_csv(folder / f"{name}.csv", index=False)
        return folder / f"{name}.csv"

    shape, size = ground.blocks.shape, np.array(ground.block_size)
    if shape[2] == 1:
        source: dict = {"samples": written("samples", collar.merge(assay)[["x", "y", "cu"]])}
    else:
        rock = np.isfinite(ground.blocks)
        columns = np.argwhere(rock.any(axis=2))
        top = shape[2] - rock[tuple(columns.T)][:, ::-1].argmax(axis=1)
        surface = pd.DataFrame(np.column_stack([columns + 0.5, top]) * size, columns=list("xyz"))
        source = {
            "drillholes": {"collar": written("collar", collar), "assay": written("assay", assay)},
            "topography": written("topography", surface),
        }
    return DepositConfig.model_validate(
        {
            "block_size": ground.block_size,
            "density": _DENSITY,
            "grades": {"cu": {"unit": "%"}},
            "grid": {"origin": (0, 0, 0), "shape": shape},
            **source,
        }
    )
