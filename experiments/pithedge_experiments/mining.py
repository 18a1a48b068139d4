"""From a study's config and its blocks to the Mine of each plan."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from pithedge import (
    Blocks,
    ExposedOre,
    InputError,
    Mine,
    Width,
    nested_pits,
    pushbacks,
    with_grade_control,
    with_stockpile_grades,
)
from pithedge.share import Share
from pithedge_experiments.areas import blocks_in, shares_gone
from pithedge_experiments.config.mine import PushbacksConfig
from pithedge_experiments.config.study import StudyConfig
from pithedge_experiments.given_phases import configured_phases
from pithedge_experiments.orebody.holding import Holding

log = logging.getLogger(__name__)

_AS_WRITTEN = {"periods", "discount_rate", "cost", "cost_per_bench", "exit_level", "fixed_cost"}
_AS_WRITTEN |= {"dilution", "ore_loss", "sinking_rate", "cost_by_rock", "cost_column", "overhead"}


def configured_mine(
    config: StudyConfig, plan: str | None, orebody: xr.Dataset, holding: Holding | None = None
) -> Mine:
    """The mine of that plan, with the planning realisations: by default, all of them."""
    holding = holding or Holding.of(config.realisations.plan, config.realisations.test)
    section = config.mine_of(plan)
    blocks = blocks_with(holding.planning(orebody), holding.plan)
    blocks = _controlled(_counted(blocks, config, plan), config, plan)
    barred = blocks_in(section.barred, "mine.barred", blocks, orebody) if section.barred else None
    mined_out = None
    if section.mined_out:
        gone = shares_gone(section.mined_out, "mine.mined_out", blocks, orebody)
        mined_out = gone == 1
        blocks = replace(blocks, tonnes=blocks.tonnes * np.where(mined_out, 1, 1 - gone))
    rules = section.rules.instances() if section.rules else []
    rules += [configured_phases(section.phases, blocks, orebody)] if section.phases else []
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
        rules=rules,
        **section.model_dump(include=_AS_WRITTEN),
    )
    if section.pushbacks:
        mine = mine.changed(available=_first_pushbacks(mine, section.pushbacks))
    return with_stockpile_grades(mine)


def with_other_grades(
    mine: Mine,
    grades: Mapping[str, np.ndarray],
    share: Share | None,
    config: StudyConfig,
    plan: str | None,
) -> Mine:
    """That plan's mine, with other realisations in place of the planning ones."""
    blocks = replace(mine.blocks, realisations=grades, actual={}, shared=share)
    blocks = _counted(blocks, config, plan)
    return mine.changed(blocks=_controlled(blocks, config, plan, mine.blocks))


def _counted(blocks: Blocks, config: StudyConfig, plan: str | None) -> Blocks:
    """Inferred ground that is to be waste loses its products, and keeps its impurities."""
    if config.mine_of(plan).inferred == "ore":
        return blocks
    if blocks.resource_class is None:
        raise InputError(
            "mine.inferred is waste, but the block model has no classes; name their column as "
            "deposit.columns.class"
        )
    counts = blocks.resource_class != "inferred"
    sold = {grade for to in config.destinations.values() for grade in (*to.products, *to.cutoff)}

    def counted(grades: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: own * counts if name in sold else own for name, own in grades.items()}

    valued = {to.value_column for to in config.destinations.values()}
    columns = {
        name: np.where(counts, own, np.fmin(own, 0))
        for name, own in blocks.columns.items()
        if name in valued and own.dtype.kind in "iuf"
    }
    return replace(
        blocks,
        columns={**blocks.columns, **columns},
        estimate=counted(blocks.estimate),
        realisations=counted(blocks.realisations),
        ore_probability=None if blocks.ore_probability is None else blocks.ore_probability * counts,
    )


def _controlled(
    blocks: Blocks, config: StudyConfig, plan: str | None, planning: Blocks | None = None
) -> Blocks:
    if not (control := config.mine_of(plan).grade_control):
        return blocks
    seed = 2 * config.seed + (planning is not None)  # no plan sees the errors that it is judged by
    try:
        return with_grade_control(blocks, control.error, seed=seed, learn_from=planning)
    except InputError as error:
        raise InputError(f"mine.grade_control: {error}") from error


def blocks_with(chosen: xr.Dataset, share: Share) -> Blocks:
    """`share` says which realisations those are."""
    if not chosen.sizes.get("realisation"):
        chosen = chosen.drop_dims("realisation", errors="ignore")
    blocks = Blocks.from_dataset(chosen)
    return blocks if share.is_whole else replace(blocks, shared=share)


def _first_pushbacks(mine: Mine, config: PushbacksConfig) -> np.ndarray:
    number = pushbacks(mine, nested_pits(mine), count=config.count, tonnes=config.tonnes)
    available = (number > 0) & (number <= config.first)
    log.info(
        f"the first {min(config.first, number.max())} of {number.max()} pushbacks hold "
        f"{available.sum():,} blocks and {mine.blocks.tonnes[available].sum():,.0f} tonnes"
    )
    return available
