"""The way from each kind of deposit to `blocks.nc`."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr

from pithedge.ranks import ALONE, Ranks
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.launch.together import notices_relayed
from pithedge_experiments.orebody.checks import extrapolation
from pithedge_experiments.orebody.classes import classify
from pithedge_experiments.orebody.diagnostics import diagnose
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody.modelled import model_blocks, whole_deposit
from pithedge_experiments.orebody.ready import read_blocks
from pithedge_experiments.orebody.sampling import sample_deposit
from pithedge_experiments.orebody.shown import Shown
from pithedge_geostat.threads import Mapper, Progress, on_threads

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Orebody(Shown):
    """The blocks that plans use, and further files for the run folder, by their paths in it."""

    blocks: xr.Dataset
    files: Mapping[str, pd.DataFrame | str] = field(default_factory=dict)
    holding: Holding | None = None  # which of the realisations `blocks` has

    @property
    def realisation_count(self) -> int:
        """Of all, on whichever ranks they are."""
        return self.holding.count if self.holding else self.blocks.sizes.get("realisation", 0)


def build_orebody(
    deposit: DepositConfig,
    geostat: GeostatConfig,
    *,
    plan: int,
    test: int,
    seed: int,
    progress: Progress | None = None,
    kriging: Mapper = on_threads,
    simulating: Mapper = on_threads,
    test_from: str | None = None,
    ranks: Ranks = ALONE,
) -> Orebody:
    """The first `plan` realisations are for planning. Nothing else here sees the next `test`.

    With several `ranks`, all make this call, and each gets only its share of the realisations.
    """
    holding = Holding.of(plan, test, ranks)
    if deposit.blocks:
        with notices_relayed(ranks):  # each rank sees only the values in its own columns
            blocks = read_blocks(deposit.blocks, deposit, geostat, holding, test_from == "last")
        return Orebody(_labelled(blocks, deposit, holding), holding=holding)
    sampling = sample_deposit(deposit, geostat, seed, plan + test)
    model = model_blocks(sampling, deposit, geostat, holding, seed, progress, kriging, simulating)
    if progress:
        progress("Checking the orebody", 0, 1)
    classes = classify(sampling, model.estimator, deposit.length_unit)
    files = diagnose(model, sampling, holding, seed)
    blocks = _labelled(whole_deposit(model, sampling, deposit).assign(classes), deposit, holding)
    for concern in extrapolation(blocks):
        log.warning(concern)
    return Orebody(blocks, files, holding)


def _labelled(blocks: xr.Dataset, deposit: DepositConfig, holding: Holding) -> xr.Dataset:
    for name, grade in deposit.grades.items():
        blocks[name].attrs["grade_unit"] = grade.unit
    numbers = {"block": np.arange(blocks.sizes["block"])}
    if "realisation" in blocks.dims:
        numbers["realisation"] = np.array(holding.held)
    return blocks.assign_coords(numbers).assign_attrs(
        block_size=list(deposit.block_size), length_unit=deposit.length_unit
    )
