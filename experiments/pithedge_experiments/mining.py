"""From a study's config and its blocks to the Mine of each plan."""

import logging

import numpy as np
import xarray as xr

from pithedge import Blocks, Mine, nested_pits, pushbacks
from pithedge_experiments.config.mine import MineConfig, PushbacksConfig, override_mine
from pithedge_experiments.config.study import StudyConfig

log = logging.getLogger(__name__)


def configured_mine(config: StudyConfig, plan: str | None, orebody: xr.Dataset) -> Mine:
    """The mine with the planning realisations, and with that plan's own `mine` keys."""
    section = config.mine
    if plan is not None:
        written = section.model_dump(exclude_none=True)
        section = MineConfig(**override_mine(written, config.plans[plan].mine))
    mine = Mine(
        blocks=blocks_with(orebody, slice(config.realisations.plan)),
        destinations={name: to.build() for name, to in config.destinations.items()},
        periods=section.periods,
        slope=section.slope.build(),
        discount_rate=section.discount_rate,
        cost=section.cost,
        tonnes=section.tonnes.build(),
        routing=config.routing,
    )
    if section.pushbacks is None:
        return mine
    return mine.changed(available=_first_pushbacks(mine, section.pushbacks))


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
