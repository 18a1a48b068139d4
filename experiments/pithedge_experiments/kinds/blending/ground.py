"""The keys by which a blending study finds its pit, and the pit that they give."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, PositiveInt, model_validator

from pithedge import Blocks, InputError
from pithedge.io.table import read_table
from pithedge.operations.blending import Window, WorkingPit
from pithedge_experiments.areas import mined_shares
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.faults import suggest
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.config.mine import SlopeConfig
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.patterns import select
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.config.study import RealisationsConfig
from pithedge_experiments.kinds.blending.iron_ore import iron_ore
from pithedge_experiments.kinds.long_term.period import Period
from pithedge_experiments.kinds.long_term.run import FromRun, Handover, RunConfig
from pithedge_experiments.kinds.plausible import (
    doubt_grade,
    doubt_limits,
    doubt_tonnes,
    require_possible,
)
from pithedge_experiments.orebody import build_orebody
from pithedge_experiments.progress import Progress

log = logging.getLogger(__name__)

Position = Annotated[list[float], Field(min_length=2, max_length=3)]


class WindowConfig(Section):
    """A window: a range with one end or both."""

    min: float | None = None
    """The least."""
    max: float | None = None
    """The most."""

    @model_validator(mode="after")
    def _is_a_range(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give a min, a max or both")
        self.build()
        return self

    def build(self) -> Window:
        return Window(
            -math.inf if self.min is None else self.min, math.inf if self.max is None else self.max
        )


Windows = dict[Name, WindowConfig]


def windows(configs: Windows) -> dict[str, Window]:
    return {grade: config.build() for grade, config in configs.items()}


class PitConfig(Section):
    """How the pit stands. Its blocks come from the study's `deposit`, `run` or `generated`."""

    run: RunConfig | None = None
    """A long-term run."""
    generated: tuple[PositiveInt, PositiveInt, PositiveInt] | None = None
    """Blocks along x, y, z of a generated iron ore: 25 × 25 × 5 m, 8,000 t, grades fe and si."""
    slope: SlopeConfig | None = None
    """Default: that of the long-term plan, or else the pattern 1:9."""
    mined: InputFile | None = None
    """The blocks that are gone: `block` or x, y, z, and a `share` if it is not all of one."""


class Ground(NamedTuple):
    pit: WorkingPit  # its blocks hold the planning realisations only
    test: Mapping[str, np.ndarray]  # grade → (realisation, block); empty if there are none
    length_unit: str
    period: Period | None  # of a long-term plan

    def place(self, position: list[float] | None, label: str) -> tuple[float, ...]:
        """A position as the user gave it; by default, the middle of what may be dug."""
        centroids = self.pit.blocks.centroids
        if position is None:
            return tuple(centroids[self.pit.diggable, :2].mean(axis=0).tolist())
        away = self.pit.distances(tuple(position)).min()
        if away > np.linalg.norm(np.ptp(centroids, axis=0) + self.pit.blocks.size):
            log.warning(f"{label} is {away:,.0f} from the nearest block; check its coordinates")
        return tuple(position)


class InPit(FromRun):
    """A study that works in a pit."""

    keyed_by_grade: ClassVar[tuple[str, ...]] = ()  # patterns of the sections that name grades
    in_tonnes: ClassVar[tuple[str, ...]] = ()  # patterns of the keys that give tonnes
    other_sources: ClassVar[tuple[str, ...]] = ()  # keys that may stand in for a pit
    uncertain: ClassVar[bool] = False  # whether it needs realisations

    deposit: DepositConfig | None = None
    """A block file, or anything else that a schedule study can start from."""
    geostat: GeostatConfig | None = None
    """As in a schedule study."""
    realisations: RealisationsConfig | None = None
    """As in a schedule study. Default: none, unless the study or the deposit needs them."""
    pit: PitConfig = PitConfig()
    """What is already mined, and the slope."""

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        sources = ("deposit", "pit.run", "pit.generated", *cls.other_sources)
        given = [key for key in sources if any(value for _, value in select(data, key))]
        if len(given) != 1:
            found = " and ".join(given) or "none"
            yield (), f"give exactly one of {', '.join(sources)}; found {found}"
            return
        pits = ("deposit", "pit.run", "pit.generated")
        served = {
            "geostat": ("deposit",),
            "realisations": ("deposit", "pit.generated"),
            "pit.mined": pits,
            "pit.slope": pits,
        }
        for pattern, users in served.items():
            for key, value in select(data, pattern):
                if value and given[0] not in users:
                    yield key, f"has no effect with {given[0]}; remove it"
        known = [str(key[-1]) for key, _ in select(data, "deposit.grades.*")]
        yield from cls._unknown_grades(data, ["fe", "si"] if given == ["pit.generated"] else known)

    @classmethod
    def _unknown_grades(cls, data: dict[str, Any], known: list[str]) -> Iterator[Fault]:
        for pattern in cls.keyed_by_grade if known else ():
            for key, _ in select(data, f"{pattern}.*"):
                if key[-1] not in known:
                    yield key, f"the blocks have no such grade; {suggest(key[-1], known)}"

    def needs_realisations(self) -> bool:
        return self.uncertain

    @property
    def has_pit(self) -> bool:
        return bool(self.deposit or self.pit.run or self.pit.generated)

    def ground(self, progress: Progress) -> Ground:
        pit, counts, unit, period = self._untouched(progress)
        blocks, mined = pit.blocks, 1 - pit.left
        if self.pit.mined:
            mined = np.maximum(mined, mined_shares(read_table(self.pit.mined), blocks))
        simulated = blocks.realisations
        planning = {grade: sims[: counts.plan] for grade, sims in simulated.items() if counts.plan}
        pit = replace(
            pit,
            blocks=replace(blocks, realisations=planning),
            slope=self.pit.slope.build() if self.pit.slope else pit.slope,
            mined=mined,
        )
        if not pit.diggable.any():
            raise InputError("no block is left to dig; check pit.mined, pit.run and pit.slope")
        self.check_quantities(blocks.estimate, blocks.units, blocks.tonnes)
        realised = blocks.realised_grades() if counts.test and simulated else {}
        test = {grade: sims[counts.plan :] for grade, sims in realised.items()}
        return Ground(pit, test, unit, period)

    def check_quantities(
        self, grades: Mapping[str, np.ndarray], units: Mapping[str, str], tonnes: np.ndarray
    ) -> None:
        """Hold the config's grades and orders against those of the blocks."""
        data = self.model_dump()
        for pattern in self.keyed_by_grade:
            for key, given in select(data, f"{pattern}.*"):
                label, grade = ".".join(map(str, key)), str(key[-1])
                if grade in grades and isinstance(given, dict):
                    require_possible(f"{label}.min", given["min"] or 0, units.get(grade))
                    doubt_limits(label, given["min"], given["max"], grades[grade])
                elif grade in grades:
                    require_possible(label, given, units.get(grade))
                    doubt_grade(label, given, grades[grade])
        for pattern in self.in_tonnes:
            for key, given in select(data, pattern):
                doubt_tonnes(".".join(map(str, key)), given or 0, tonnes)

    def _untouched(self, progress: Progress) -> Handover:
        if self.pit.run:
            return self.pit.run.read()
        counts = self.realisations or self._usual_realisations()
        if self.deposit is None:
            assert self.pit.generated
            blocks = iron_ore(self.pit.generated, counts.plan + counts.test, self.seed)
            return Handover(WorkingPit(blocks), counts, "m")
        geostat = self.geostat or GeostatConfig()
        built = build_orebody(
            self.deposit, geostat, **dict(counts), seed=self.seed, progress=progress
        )
        blocks = Blocks.from_dataset(built.blocks)
        return Handover(WorkingPit(blocks), counts, self.deposit.length_unit)

    def _usual_realisations(self) -> RealisationsConfig:
        grades = self.deposit.grades.values() if self.deposit else ()
        if self.needs_realisations():
            return RealisationsConfig()
        averaged = any(grade.realisations and not grade.column for grade in grades)
        return RealisationsConfig(test=0) if averaged else RealisationsConfig(plan=0, test=0)
