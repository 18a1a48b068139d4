"""The kinds of study besides `schedule`. To add one, subclass `Kind` and add a line to `KINDS`."""

from abc import abstractmethod
from importlib import import_module
from pathlib import Path
from typing import Self

from pithedge_experiments.config.header import Header
from pithedge_experiments.findings import Findings
from pithedge_experiments.progress import Progress

# The value of `kind:` → module.Class within `kinds`, imported when it is asked for.
KINDS: dict[str, str] = {
    "beds": "plan_view.beds.BedsStudy",
    "build": "blending.build.BuildStudy",
    "cones": "blending.cones.ConesStudy",
    "crusher": "blending.crusher.CrusherStudy",
    "dredge": "plan_view.dredge.DredgeStudy",
    "moves": "plan_view.moves.MovesStudy",
    "policy": "blending.policy.PolicyStudy",
    "sequence": "blending.sequence.SequenceStudy",
}


class Kind(Header):
    """The config of a study that can run itself."""

    @abstractmethod
    def run(self, progress: Progress) -> Findings:
        """Do the work and check the result. Nothing is written here."""

    def long_term_study(self) -> Path | None:
        """The config of a schedule study that must be run first."""
        return None

    def following(self, folder: Path) -> Self:
        """This study, now that the long-term one has been run into that folder."""
        return self


def find_kind(name: str) -> type[Kind]:
    module, _, config = KINDS[name].rpartition(".")
    return getattr(import_module(f"pithedge_experiments.kinds.{module}"), config)
