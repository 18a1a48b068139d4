"""A study: a config, and the mine that it describes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from pithedge import Mine
from pithedge.ranks import ALONE, Ranks
from pithedge_experiments.config.load import load_config
from pithedge_experiments.config.study import StudyConfig
from pithedge_experiments.mining import blocks_with, configured_mine, with_other_grades
from pithedge_experiments.orebody import Orebody
from pithedge_experiments.orebody.holding import Holding
from pithedge_experiments.orebody_stage import configured_orebody
from pithedge_experiments.progress import Progress, silent
from pithedge_experiments.store.cache import Cache


@dataclass(frozen=True, eq=False)
class Study:
    """The orebody is built when it is first needed, and then kept.

    With several `ranks`, each has a study of its own, and makes the same calls on it. If
    they are `shared`, each holds only its own realisations.
    """

    config: StudyConfig
    progress: Progress = silent
    ranks: Ranks = ALONE
    shared: bool = False
    _built: list[Orebody] = field(default_factory=list, init=False, repr=False)
    _mines: dict[str | None, Mine] = field(default_factory=dict, init=False, repr=False)
    _tests: dict[str | None, Mine] = field(default_factory=dict, init=False, repr=False)

    @property
    def orebody(self) -> Orebody:
        return self.cached_orebody(Cache(self.ranks))

    def cached_orebody(self, cache: Cache) -> Orebody:
        """The orebody, by way of a run's cache unless it is built already."""
        if not self._built:
            self._built.append(
                configured_orebody(self.config, self.progress, cache, shared=self.shared)
            )
        return self._built[0]

    @property
    def holding(self) -> Holding:
        counts = self.config.realisations
        return Holding.of(counts.plan, counts.test, self.ranks if self.shared else ALONE)

    @property
    def in_sample(self) -> bool:
        """Whether plans are judged on the grades that they were made on."""
        return not self.config.realisations.test

    def mine(self, plan: str | None = None) -> Mine:
        """The mine to plan, holding the planning realisations only.

        Given the name of a plan, it has that plan's own `mine` keys.
        """
        if (own := self._owner(plan)) not in self._mines:
            self._mines[own] = configured_mine(self.config, own, self.orebody.blocks, self.holding)
        return self._mines[own]

    def test_realisations(self, plan: str | None = None) -> Mine:
        """The mine with the realisations to judge on: with `test: 0`, the planning ones."""
        if self.in_sample:
            return self.mine(plan)
        if (own := self._owner(plan)) not in self._tests:
            test = blocks_with(self.holding.testing(self.orebody.blocks), self.holding.test)
            grades = test.realisations, test.shared
            self._tests[own] = with_other_grades(self.mine(own), *grades, self.config, own)
        return self._tests[own]

    def truth(self, plan: str | None = None) -> Mine | None:
        """The mine with the true grades as its only realisation, if they are known."""
        blocks, grades = self.orebody.blocks, self.config.deposit.grades
        if not all(f"{grade}_truth" in blocks for grade in grades):
            return None
        true = {grade: blocks[f"{grade}_truth"].to_numpy()[None] for grade in grades}
        return with_other_grades(self.mine(plan), true, None, self.config, plan)

    def _owner(self, plan: str | None) -> str | None:
        """None stands for every plan that has no `mine` keys of its own."""
        return plan if plan is not None and self.config.plans[plan].mine else None


def load_study(
    path: str | Path,
    overrides: Sequence[str] = (),
    *,
    progress: Progress = silent,
    ranks: Ranks = ALONE,
) -> Study:
    """Read a config, with overrides such as `"mine.periods=8"`. No long work is done yet."""
    return Study(load_config(path, overrides), progress, ranks)
