"""A study: a config, and the mine that it describes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pithedge import Blocks, Mine
from pithedge_experiments.config.load import load_config
from pithedge_experiments.config.mine import MineConfig, override_mine
from pithedge_experiments.config.study import OrebodyConfig, StudyConfig
from pithedge_experiments.orebody import Orebody, build_orebody
from pithedge_experiments.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class Study:
    """The orebody is built when it is first needed, and then kept."""

    config: StudyConfig
    progress: Progress = silent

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

    def _mine(self, plan: str | None, realisations: slice) -> Mine:
        section = self.config.mine
        if plan is not None:
            written = section.model_dump(exclude_none=True)
            section = MineConfig(**override_mine(written, self.config.plans[plan].mine))
        blocks = self.orebody.blocks.isel(realisation=realisations, missing_dims="ignore")
        if not blocks.sizes.get("realisation"):
            blocks = blocks.drop_dims("realisation", errors="ignore")
        return Mine(
            blocks=Blocks.from_dataset(blocks),
            destinations={name: to.build() for name, to in self.config.destinations.items()},
            periods=section.periods,
            slope=section.slope.build(),
            discount_rate=section.discount_rate,
            cost=section.cost,
            tonnes=section.tonnes.build(),
            routing=self.config.routing,
        )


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
