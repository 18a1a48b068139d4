"""What is planned: one blending bed in each period, built from the faces of several machines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.grid import require_blocks

Direction = Literal["north", "south", "east", "west"]
ByPeriod = float | Sequence[float]

STEPS = {"north": (-1, 0), "south": (1, 0), "east": (0, 1), "west": (0, -1)}  # row, column


@dataclass(frozen=True)
class Face:
    """A machine, and the way in which its face advances."""

    advance: Direction
    max: ByPeriod  # tonnes
    min: ByPeriod = 0.0


@dataclass(frozen=True)
class Constituent:
    """Prices are for each unit of grade of a finished bed, and for each bed."""

    min: ByPeriod = 0.0
    max: ByPeriod = np.inf
    shortfall_cost: ByPeriod = 1.0
    excess_cost: ByPeriod = 1.0
    value: float = 0.0  # a reward for grade, which chooses among plans that miss nothing


@dataclass(frozen=True)
class Stacked:
    """Ore that is already on the first bed."""

    tonnes: float
    grades: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Beds:
    """A block opens once any one of three neighbours on its face's side is mined out.

    With `neighbours="sides"` they are the one in front and the two beside it, as in the thesis.
    With `"corners"` they are the one in front and the two beside that one. A cell with no block is
    mined out, unless it lies beyond the flanks of the machine's area.
    """

    cells: np.ndarray  # (block, 2) row and column
    tonnes: np.ndarray  # (block,)
    grades: Mapping[str, np.ndarray]  # (block,) for each constituent
    machine: np.ndarray  # (block,) the name of the one that may mine it; other names leave it
    faces: Mapping[str, Face]  # by machine
    constituents: Mapping[str, Constituent]
    production: Sequence[float]  # (period,) tonnes to mine
    stacked: Stacked | None = None
    neighbours: Literal["sides", "corners"] = "sides"
    earliest: np.ndarray | None = None  # (block,) the first period, from 1, that may mine it

    def __post_init__(self) -> None:
        if not (self.faces and self.constituents and len(self.production)):
            raise InputError("give at least one face, one constituent and one period")
        for name in self.constituents:
            if name not in self.grades or (self.stacked and name not in self.stacked.grades):
                raise InputError(f"give the grade of {name}, for the blocks and any stacked ore")
        grades = {f"a grade of {name} of": self.grades[name] for name in self.constituents}
        require_blocks(self.cells, self.machine, tonnes=self.tonnes, **grades)
        require_blocks(self.cells, self.machine, **{"an earliest period of": self.first_periods})
        if min(self.production) <= 0 or (self.stacked and self.stacked.tonnes < 0):
            raise InputError("production must be above 0 in each period, and stacked ore 0 or more")
        if self.neighbours not in ("sides", "corners"):
            raise InputError(f"neighbours is {self.neighbours!r}; give sides or corners")
        for name, face in self.faces.items():
            if face.advance not in STEPS:
                raise InputError(f"{name} advances {face.advance!r}; give {', '.join(STEPS)}")
            if not (self.machine == name).any():
                raise InputError(f"{name} has no blocks; give it some, or remove it")
            if (self.by_period(face.min) > self.by_period(face.max)).any():
                raise InputError(f"the min tonnes of {name} are above its max; correct one")
        for name, limits in self.constituents.items():
            self.by_period(limits.shortfall_cost), self.by_period(limits.excess_cost)
            if (self.by_period(limits.min) > self.by_period(limits.max)).any():
                raise InputError(f"the min grade of {name} is above its max; correct one")

    @property
    def periods(self) -> int:
        return len(self.production)

    @property
    def first_periods(self) -> np.ndarray:
        return np.ones(len(self.cells)) if self.earliest is None else np.asarray(self.earliest)

    def window(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """(period,) the least and the most grade of each bed."""
        limits = self.constituents[name]
        return self.by_period(limits.min), self.by_period(limits.max)

    @property
    def bed_tonnes(self) -> np.ndarray:
        """(period,) of each finished bed."""
        tonnes = np.array(self.production, dtype=float)
        tonnes[0] += self.stacked.tonnes if self.stacked else 0.0
        return tonnes

    def stacked_share(self, name: str) -> np.ndarray:
        """(period,) the part of each bed's grade that comes from ore already stacked."""
        metal = np.zeros(self.periods)
        metal[0] = self.stacked.tonnes * self.stacked.grades[name] if self.stacked else 0.0
        return metal / self.bed_tonnes

    def by_period(self, values: ByPeriod) -> np.ndarray:
        numbers = np.asarray(values, dtype=float)
        if numbers.shape not in ((), (self.periods,)) or not (numbers >= 0).all():
            raise InputError(
                f"{values} does not suit {self.periods} periods; "
                "give one number of 0 or more, or one for each period"
            )
        return np.broadcast_to(numbers, self.periods)
