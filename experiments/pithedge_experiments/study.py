"""A study: a config, and the mine that it describes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pithedge import Mine
from pithedge_experiments.config.load import load_config
from pithedge_experiments.config.study import OrebodyConfig, StudyConfig
from pithedge_experiments.mining import blocks_with, configured_mine
from pithedge_experiments.orebody import Orebody, build_orebody
from pithedge_experiments.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Study:
    """The orebody is built when it is first needed, and then kept."""

    config: StudyConfig
    progress: Progress = silent
    _mines: dict[str | None, Mine] = field(default_factory=dict, init=False, repr=False)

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
        own = plan if plan is not None and self.config.plans[plan].mine else None
        if own not in self._mines:
            self._mines[own] = configured_mine(self.config, own, self.orebody.blocks)
        return self._mines[own]

    def test_realisations(self, plan: str | None = None) -> Mine:
        """The mine with the realisations to judge on: with `test: 0`, the planning ones."""
        if self.in_sample:
            return self.mine(plan)
        counts = self.config.realisations
        test = blocks_with(self.orebody.blocks, slice(counts.plan, counts.plan + counts.test))
        return self._with_realisations(plan, test.realisations)

    def truth(self, plan: str | None = None) -> Mine | None:
        """The mine with the true grades as its only realisation, if they are known."""
        blocks, grades = self.orebody.blocks, self.config.deposit.grades
        if not all(f"{grade}_truth" in blocks for grade in grades):
            return None
        true = {grade: blocks[f"{grade}_truth"].to_numpy()[None] for grade in grades}
        return self._with_realisations(plan, true)

    def _with_realisations(self, plan: str | None, grades: Mapping[str, np.ndarray]) -> Mine:
        mine = self.mine(plan)
        return mine.changed(blocks=replace(mine.blocks, realisations=grades))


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
