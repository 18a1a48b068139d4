"""What is planned: machines in their areas, feeding a mill directly or through two stockpiles."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.grid import place, require_blocks

Range = tuple[float, float]  # lowest and highest


@dataclass(frozen=True)
class Machine:
    """A move costs `move_cost` × rows and columns crossed × the factor of the block entered."""

    rate: Range  # tonnes a week
    start: tuple[int, int]  # row and column
    move_cost: float = 1.0


@dataclass(frozen=True)
class Mill:
    rate: Range  # tonnes a week
    grade: Range  # of the feed, in every blending interval


@dataclass(frozen=True)
class Stockpile:
    """It is well mixed. What it receives in one interval can be drawn from the next."""

    accepts: Range  # grades
    capacity: float
    tonnes: float = 0.0  # at the start
    grade: float | None = None  # at the start; default: the middle of `accepts`

    @property
    def opening_grade(self) -> float:
        return sum(self.accepts) / 2 if self.grade is None else self.grade


@dataclass(frozen=True)
class Profits:
    """What a tonne earns or costs, in the unit of the cost of moves: α, γ and β of eq. 1."""

    direct: Mapping[str, float]  # by machine: earned by ore that goes straight to the mill
    stockpiling: Mapping[str, float]  # by machine: paid to mine ore and put it on a stockpile
    reclaimed: float = 0.0  # earned by ore from a stockpile, when it is milled


@dataclass(frozen=True, eq=False)
class Site:
    """One bench. A cell with no block, inside the rectangle round all blocks, is mined out."""

    cells: np.ndarray  # (block, 2) row and column
    tonnes: np.ndarray  # (block,)
    grade: np.ndarray  # (block,)
    machine: np.ndarray  # (block,) the name of the one that may mine it; other names leave it
    machines: Mapping[str, Machine]
    mill: Mill
    weeks: float
    low: Stockpile | None = None
    high: Stockpile | None = None
    factor: np.ndarray | None = None  # (block,) default 1
    new_face_cost: float = 0.0  # of entering an untouched block with no mined-out side
    remnant: float = 1.0  # a block with fewer tonnes than this counts as mined out
    profits: Profits | None = None  # default: only the moves count

    def __post_init__(self) -> None:
        require_blocks(
            self.cells, self.machine, tonnes=self.tonnes, grade=self.grade, factor=self.factors
        )
        if not (self.machines and self.weeks > 0 and self.remnant > 0 and self.new_face_cost >= 0):
            raise InputError(
                "a site needs a machine, weeks and a remnant above 0, and no negative costs"
            )
        ranges = {"the mill's rate": self.mill.rate, "the mill's grade": self.mill.grade}
        ranges |= {f"the rate of {name}": one.rate for name, one in self.machines.items()}
        ranges |= {
            f"what the {name} stockpile accepts": p.accepts for name, p in self.piles.items()
        }
        for name, (lowest, highest) in ranges.items():
            if not 0 <= lowest <= highest < np.inf:
                raise InputError(f"{name} is {lowest:g} to {highest:g}; give 0 ≤ min ≤ max")
        if not self.mill.rate[0]:
            raise InputError("the mill's least rate is 0; give the least at which it can run")
        for name, pile in self.piles.items():
            if not 0 <= pile.tonnes <= pile.capacity < np.inf:
                raise InputError(
                    f"the {name} stockpile starts with {pile.tonnes:g} tonnes; "
                    f"give 0 to its capacity of {pile.capacity:g}"
                )
        for name, machine in self.machines.items():
            if not (machine.rate[1] > 0 and machine.move_cost >= 0):
                raise InputError(f"{name} needs a rate above 0, and a move cost of 0 or more")
            if not (self.cells[self.machine == name] == machine.start).all(axis=1).any():
                raise InputError(
                    f"{name} starts at {place(machine.start)}, which is not a block of its area; "
                    "correct the start or the area"
                )
        if profits := self.profits:
            named = profits.direct.keys() == profits.stockpiling.keys() == self.machines.keys()
            amounts = [*profits.direct.values(), *profits.stockpiling.values(), profits.reclaimed]
            if not (named and np.isfinite(amounts).all() and min(amounts) >= 0):
                raise InputError(
                    f"give each of {', '.join(self.machines)} a direct profit and a stockpiling "
                    "cost, and make these and the profit on reclaimed ore 0 or more"
                )

    @property
    def factors(self) -> np.ndarray:
        return np.ones(len(self.cells)) if self.factor is None else self.factor

    @property
    def piles(self) -> dict[str, Stockpile]:
        """Both stockpiles. One that is absent has no capacity."""
        none = Stockpile((0.0, 0.0), 0.0)
        return {"low": self.low or none, "high": self.high or none}
