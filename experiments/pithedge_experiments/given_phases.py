"""A config's phases, which may be the user's own: from a column, or from surfaces."""

import logging

import numpy as np
import pandas as pd
import xarray as xr

from pithedge import Blocks, InputError, Phases
from pithedge_experiments.areas import over_surface
from pithedge_experiments.config.rules import PhasesConfig

log = logging.getLogger(__name__)


def configured_phases(config: PhasesConfig, blocks: Blocks, orebody: xr.Dataset) -> Phases:
    limits = config.benches, config.active, config.slivers
    if config.count:
        return Phases(config.count, config.width, *limits)
    if config.width:
        log.warning("mine.phases.width is for designed phases; yours are taken as they are")
    given = _of_column(config.column, orebody) if config.column else _of_surfaces(config, blocks)
    sizes = pd.Series(blocks.tonnes).groupby(given).sum().drop(0, errors="ignore")
    log.info("mine.phases holds " + ", ".join(f"{t:,.0f} tonnes in {k}" for k, t in sizes.items()))
    return Phases(None, None, *limits, given)


def _of_column(column: str, orebody: xr.Dataset) -> np.ndarray:
    """Text such as `PB2` counts by its number. A negative number is a code for none."""
    if column not in orebody:
        raise InputError(f"mine.phases.column: there is no {column}; give a ready block model")
    cells = pd.Series(orebody[column].to_numpy()).astype(str).str.strip().fillna("")
    numbers = pd.to_numeric(cells, errors="coerce")
    numbers = numbers.fillna(pd.to_numeric(cells.str.extract(r"^[^\W\d]\D*?(\d+)$")[0]))
    blank = cells.str.casefold().isin(["", "nan", "none", "-"]) | (numbers < 0)
    for block in np.flatnonzero(~blank & (numbers % 1 != 0))[:1]:
        raise InputError(
            f"mine.phases.column: block {block} has {cells[block]!r} for its {column}; give whole "
            "numbers from 1, and 0 outside the phases"
        )
    return numbers.mask(blank, 0).to_numpy(int)


def _of_surfaces(config: PhasesConfig, blocks: Blocks) -> np.ndarray:
    files = config.surfaces or []
    layers: list[str | None] = [*config.layers] if config.layers else [None] * len(files)
    phase = np.zeros(len(blocks), dtype=int)
    for k, layer in enumerate(layers):
        file = files[k % len(files)]
        if not (added := over_surface(file, layer, blocks.centroids) & (phase == 0)).any():
            raise InputError(
                f"mine.phases: {layer or file.name} adds no block to the surfaces before it; list "
                "them from the first phase to the last, and check that it is in the blocks' grid"
            )
        phase[added] = k + 1
    return phase
