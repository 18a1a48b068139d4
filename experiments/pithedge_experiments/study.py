"""A study: a config, and the mine that it describes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pithedge import Blocks, Mine, nested_pits, pushbacks
from pithedge_experiments.config.load import load_config
from pithedge_experiments.config.mine import MineConfig, PushbacksConfig, override_mine
from pithedge_experiments.config.study import OrebodyConfig, StudyConfig
from pithedge_experiments.orebody import Orebody, build_orebody
from pithedge_experiments.progress import Progress, silent

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Study:
    """The orebody is built when it is first needed, and then kept."""

    config: StudyConfig
    progress: Progress = silent
    _available: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def orebody(self) -> Orebody:
        return configured_orebody(self.config, self.progress)

    @property
    def in_sample(self) -> bool:
        """Whether plans are judged on the grades that they were made on."""
        return not self.config.realisations.test

    def mine(self, plan: str | None = None) -> Mine:
        """The mine to plan, holding the planning realisations only.

        Given the name of a plan, it has that plan's own `mine` keys.
        """
        return self._mine(plan, slice(self.config.realisations.plan))

    def test_realisations(self, plan: str | None = None) -> Mine:
        """The mine with the realisations to judge on: with `test: 0`, the planning ones."""
        if self.in_sample:
            return self.mine(plan)
        counts = self.config.realisations
        return self._mine(plan, slice(counts.plan, counts.plan + counts.test))

    def truth(self, plan: str | None = None) -> Mine | None:
        """The mine with the true grades as its only realisation, if they are known."""
        blocks, grades = self.orebody.blocks, self.config.deposit.grades
        if not all(f"{grade}_truth" in blocks for grade in grades):
            return None
        mine = self._mine(plan, slice(0))
        true = {grade: blocks[f"{grade}_truth"].to_numpy()[None] for grade in grades}
        return mine.changed(blocks=replace(mine.blocks, realisations=true))

    def _mine(self, plan: str | None, realisations: slice) -> Mine:
        section = self.config.mine
        if plan is not None:
            written = section.model_dump(exclude_none=True)
            section = MineConfig(**override_mine(written, self.config.plans[plan].mine))
        blocks = self.orebody.blocks.isel(realisation=realisations, missing_dims="ignore")
        if not blocks.sizes.get("realisation"):
            blocks = blocks.drop_dims("realisation", errors="ignore")
        mine = Mine(
            blocks=Blocks.from_dataset(blocks),
            destinations={name: to.build() for name, to in self.config.destinations.items()},
            periods=section.periods,
            slope=section.slope.build(),
            discount_rate=section.discount_rate,
            cost=section.cost,
            tonnes=section.tonnes.build(),
            routing=self.config.routing,
        )
        if section.pushbacks is None:
            return mine
        key = section.model_dump_json(include={"slope", "cost", "pushbacks"})
        if key not in self._available:
            self._available[key] = _first_pushbacks(mine, section.pushbacks)
        return mine.changed(available=self._available[key])


def _first_pushbacks(mine: Mine, config: PushbacksConfig) -> np.ndarray:
    number = pushbacks(mine, nested_pits(mine), count=config.count, tonnes=config.tonnes)
    available = (number > 0) & (number <= config.first)
    log.info(
        f"the first {min(config.first, number.max())} of {number.max()} pushbacks hold "
        f"{available.sum():,} blocks and {mine.blocks.tonnes[available].sum():,.0f} tonnes"
    )
    return available


def load_study(
    path: str | Path, overrides: Sequence[str] = (), *, progress: Progress = silent
) -> Study:
    """Read a config, with overrides such as `"mine.periods=8"`. No long work is done yet."""
    return Study(load_config(path, overrides), progress)


def configured_orebody(config: OrebodyConfig, progress: Progress) -> Orebody:
    return build_orebody(
        config.deposit,
        config.geostat,
        plan=config.realisations.plan,
        test=config.realisations.test,
        seed=config.seed,
        progress=progress,
    )
