"""One order, and the uncertain blocks that may fill it: what `cones` and `policy` share."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from pithedge import InfeasibleError, InputError
from pithedge.io.table import read_table
from pithedge.operations.blending import Belief, Face, Heuristic, WorkingPit
from pithedge.operations.blending.uncertain.face import MOST_BLOCKS
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.patterns import select
from pithedge_experiments.config.section import InputFile, Section
from pithedge_experiments.kinds.blending.ground import InPit, Position, Windows, windows
from pithedge_experiments.kinds.plausible import doubt_rows
from pithedge_experiments.progress import Progress


class OrderConfig(Section):
    tonnes: PositiveFloat
    """The size of the build."""
    grades: Annotated[Windows, Field(min_length=1)]
    """For the true mean of the build."""


class TypeConfig(Section):
    """Some blocks that are alike, and independent of all others."""

    count: Annotated[int, Field(ge=1, le=MOST_BLOCKS)] = 1
    """How many there are."""
    tonnes: PositiveFloat
    """Of each."""
    grades: dict[Name, NonNegativeFloat]
    """The expected grades."""
    deviations: dict[Name, NonNegativeFloat]
    """The standard deviation of each grade."""


class FacesConfig(Section):
    """Where in a pit the order is filled."""

    positions: Annotated[list[Position], Field(min_length=1)] | None = None
    """Each is tried by itself, on the pit as it stands. Default: the middle of the pit."""
    ore: Windows = Field(default_factory=dict)
    """The estimates that may go into the build. Other rock is stripped when it is in the way."""
    reach: Annotated[float, Field(ge=1)] = 3.0
    """The ore to choose from, as a multiple of the order."""


class Working(NamedTuple):
    face: Face
    pit: WorkingPit | None
    test: Mapping[str, np.ndarray]  # grade → (realisation, block of the face) as fed, or empty


class OrderStudy(InPit):
    """The blocks come from a pit with realisations, or are independent `types` or `blocks`."""

    keyed_by_grade = ("order.grades", "faces.ore")
    in_tonnes = ("order.tonnes",)
    other_sources = ("types", "blocks")
    uncertain = True

    order: OrderConfig
    """The build to make."""
    types: list[TypeConfig] | None = None
    """In place of a pit: independent blocks."""
    blocks: InputFile | None = None
    """A row for each: tonnes, each grade such as fe, its deviation fe_sd, and perhaps a count."""
    faces: FacesConfig | None = None
    finish: Annotated[float, Field(gt=0, le=1)] = 0.2
    """The last share of the build, in which a heuristic steers by the true grades."""

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        yield from super().reference_faults(data)
        if data.get("faces") and (data.get("types") or data.get("blocks")):
            yield ("faces",), "has an effect only in a pit; remove it"
        types = dict(enumerate(data["types"])) if isinstance(data.get("types"), list) else {}
        for part in ("grades", "deviations"):
            for key, given in select(types, f"*.{part}", ("types",)):
                for grade, _ in select(data, "order.grades.*"):
                    if isinstance(given, dict) and grade[-1] not in given:
                        yield key, f"the order limits {grade[-1]}; add it"

    def heuristics(self) -> dict[str, Heuristic]:
        return {
            "decreasing uncertainty": Heuristic("decreasing", self.finish),
            "increasing uncertainty": Heuristic("increasing", self.finish),
        }

    def workings(self, progress: Progress) -> list[Working]:
        order, wanted = self.order.tonnes, windows(self.order.grades)
        if not self.has_pit:
            types = self.types or _read_types(Path(str(self.blocks)), list(wanted))
            each = [kind for kind in types for _ in range(kind.count)]
            beliefs = {
                grade: Belief.independent(
                    [t.grades[grade] for t in each], [t.deviations[grade] for t in each]
                )
                for grade in wanted
            }
            tonnes = np.array([kind.tonnes for kind in each])
            self.check_quantities({grade: b.mean for grade, b in beliefs.items()}, {}, tonnes)
            return [Working(_possible(Face(order, wanted, tonnes, beliefs)), None, {})]
        ground, faces, workings = self.ground(progress), self.faces or FacesConfig(), []
        for number, position in enumerate(faces.positions or [None], 1):
            at = ground.place(position, f"face {number}")
            ore = windows(faces.ore)
            try:
                face = Face.in_pit(ground.pit, at, order, wanted, ore=ore, reach=faces.reach)
                face = _possible(face)
            except InfeasibleError as error:
                raise InfeasibleError(f"at face {number}, {error}") from None
            test = {
                g: ground.pit.diluted(ground.test[g][:, face.ids]) for g in wanted if ground.test
            }
            workings.append(Working(face, ground.pit, test))
        return workings


def _possible(face: Face) -> Face:
    """Refuse an order that even the likeliest blocks would miss by over four deviations."""
    for grade, window in face.windows.items():
        belief = face.beliefs[grade]
        for sign, side, end in ((1, "min", window.min), (-1, "max", window.max)):
            ranks = np.argsort(-sign * belief.mean, kind="stable")
            tonnes = face.tonnes[ranks]
            weights = (face.order - tonnes.cumsum() + tonnes).clip(0, tonnes) / face.order
            mean = weights @ belief.mean[ranks]
            deviation = np.sqrt(weights @ belief.covariance[np.ix_(ranks, ranks)] @ weights)
            if sign * (end - mean) > 4 * deviation + 1e-9:
                raise InfeasibleError(
                    f"the build cannot be made. At the nearest it can have {grade} {mean:.4g} "
                    f"± {deviation:.2g} against a {side} of {end:g}"
                )
    return face


def _read_types(path: Path, grades: list[str]) -> list[TypeConfig]:
    table = read_table(path)

    def column(*names: str, least: float = 0.0) -> list[float]:
        name = table.require(*names)
        values = table.numbers(name)
        for row in np.flatnonzero(values < least)[:1]:
            raise InputError(
                f"{table.place(row)}: {name} cannot be {values[row]:g}; correct it, or "
                "remove the row"
            )
        return values.tolist()

    tonnes = column("tonnes", "mass", "tonnage", "tons", least=1e-9)
    means = {grade: column(grade) for grade in grades}
    for grade, values in means.items():
        doubt_rows(table, grade, np.array(values))
    spreads = {g: column(f"{g}_sd", f"{g}_deviation", f"{g}_std", f"{g}_stdev") for g in grades}
    counts = [1] * len(table)
    if counted := table.find("count"):
        column(counted, least=1)
        counts = table.whole_numbers(counted).tolist()
    if not 0 < sum(counts) <= MOST_BLOCKS:
        raise InputError(f"{path.name} has {sum(counts):,} blocks; give from 1 to {MOST_BLOCKS:,}")
    return [
        TypeConfig(
            count=counts[row],
            tonnes=tonnes[row],
            grades={grade: means[grade][row] for grade in grades},
            deviations={grade: spreads[grade][row] for grade in grades},
        )
        for row in range(len(table))
    ]
