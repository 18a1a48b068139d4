"""From a study's config and its blocks to the Mine of each plan."""

import logging
from dataclasses import replace

import numpy as np
import xarray as xr

from pithedge import (
    Blocks,
    ExposedOre,
    Mine,
    Width,
    nested_pits,
    pushbacks,
    with_stockpile_grades,
)
from pithedge_experiments.areas import blocks_in, shares_gone
from pithedge_experiments.config.mine import PushbacksConfig
from pithedge_experiments.config.study import StudyConfig

log = logging.getLogger(__name__)

_AS_WRITTEN = {"periods", "discount_rate", "cost", "cost_per_bench", "exit_level", "fixed_cost"}
_AS_WRITTEN |= {"dilution", "ore_loss", "sinking_rate"}


def configured_mine(config: StudyConfig, plan: str | None, orebody: xr.Dataset) -> Mine:
    """The mine of that plan, with the planning realisations."""
    section = config.mine_of(plan)
    blocks = blocks_with(orebody, slice(config.realisations.plan))
    barred = blocks_in(section.barred, "mine.barred", blocks, orebody) if section.barred else None
    mined_out = None
    if section.mined_out:
        gone = shares_gone(section.mined_out, "mine.mined_out", blocks, orebody)
        mined_out = gone == 1
        blocks = replace(blocks, tonnes=blocks.tonnes * np.where(mined_out, 1, 1 - gone))
    mine = Mine(
        blocks=blocks,
        destinations={name: to.build() for name, to in config.destinations.items()},
        slope=section.slope.build(),
        tonnes=section.tonnes.build(),
        routing=config.routing,
        available=None if barred is None else ~barred,
        mined_out=mined_out,
        exposed_ore=ExposedOre(**dict(section.exposed_ore)) if section.exposed_ore else None,
        width=Width(**dict(section.width)) if section.width else None,
        **section.model_dump(include=_AS_WRITTEN),
    )
    if section.pushbacks:
        mine = mine.changed(available=_first_pushbacks(mine, section.pushbacks))
    return with_stockpile_grades(mine)


def blocks_with(orebody: xr.Dataset, realisations: slice) -> Blocks:
    chosen = orebody.isel(realisation=realisations, missing_dims="ignore")
    if not chosen.sizes.get("realisation"):
        chosen = chosen.drop_dims("realisation", errors="ignore")
    return Blocks.from_dataset(chosen)


def _first_pushbacks(mine: Mine, config: PushbacksConfig) -> np.ndarray:
    number = pushbacks(mine, nested_pits(mine), count=config.count, tonnes=config.tonnes)
    available = (number > 0) & (number <= config.first)
    log.info(
        f"the first {min(config.first, number.max())} of {number.max()} pushbacks hold "
        f"{available.sum():,} blocks and {mine.blocks.tonnes[available].sum():,.0f} tonnes"
    )
    return available
