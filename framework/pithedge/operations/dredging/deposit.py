"""What is planned: a sand deposit in plan view, and the dredge that crosses it."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from pithedge.errors import InputError

Point = tuple[float, float]
Edge = Literal["north", "south", "east", "west", "anywhere"]


@dataclass(frozen=True, eq=False)
class Deposit:
    """Blocks on a regular grid. The dredge cannot enter a cell that has no block."""

    x: np.ndarray  # (block,) centre, eastward
    y: np.ndarray  # (block,) centre, northward
    tonnes: np.ndarray  # (block,)
    grade: np.ndarray  # (block,)
    block_size: Point  # east, north
    upper_tonnes: np.ndarray | None = None  # (block,) the part above the water table, for dozing
    upper_grade: np.ndarray | None = None  # (block,)

    def __post_init__(self) -> None:
        if not len(self.x) or min(self.block_size) <= 0:
            raise InputError("a deposit needs at least one block, and a block size above 0")
        for name in ("x", "y", "tonnes", "grade", "upper_tonnes", "upper_grade"):
            values = getattr(self, name)
            if values is not None and (len(values) != len(self) or not np.isfinite(values).all()):
                raise InputError(f"give one finite {name} for each of the {len(self)} blocks")
        steps = self._steps()
        self._refuse(
            (abs(steps - steps.round()) > 0.01).any(axis=1),
            "is off the grid; correct it or the block size",
        )
        self._refuse(pd.DataFrame(self.cells).duplicated().to_numpy(), "is given twice; remove one")
        self._refuse(self.tonnes < 0, "has negative tonnes; correct them")
        if self.upper_tonnes is not None:
            self._refuse(
                (self.upper_tonnes < 0) | (self.upper_tonnes > self.tonnes),
                "has upper tonnes outside 0 to its own tonnes; correct them",
            )

    def __len__(self) -> int:
        return len(self.x)

    @property
    def cells(self) -> np.ndarray:
        """(block, 2) column and row, counted from the north-west corner."""
        return self._steps().round().astype(np.int64)

    def place(self, block: int) -> str:
        return f"({self.x[block] + 0:.10g}, {self.y[block] + 0:.10g})"

    def block_at(self, point: Point) -> int:
        apart = np.maximum(
            abs(self.x - point[0]) / self.block_size[0], abs(self.y - point[1]) / self.block_size[1]
        )
        if apart.min() > 0.5:
            raise InputError(
                f"no block holds the point ({point[0]:.10g}, {point[1]:.10g}); "
                f"the nearest is at {self.place(int(apart.argmin()))}"
            )
        return int(apart.argmin())

    def split(self, east: int, north: int) -> "Deposit":
        """Cut each block into `east` × `north` equal ones, which follow each other in order."""
        parts = east * north
        width, length = self.block_size[0] / east, self.block_size[1] / north
        row, column = np.divmod(np.arange(parts), east)
        return Deposit(
            x=np.add.outer(self.x, (column - (east - 1) / 2) * width).ravel(),
            y=np.add.outer(self.y, ((north - 1) / 2 - row) * length).ravel(),
            tonnes=self.tonnes.repeat(parts) / parts,
            grade=self.grade.repeat(parts),
            block_size=(width, length),
            upper_tonnes=None
            if self.upper_tonnes is None
            else self.upper_tonnes.repeat(parts) / parts,
            upper_grade=None if self.upper_grade is None else self.upper_grade.repeat(parts),
        )

    def _steps(self) -> np.ndarray:
        return np.column_stack([self.x - self.x.min(), self.y.max() - self.y]) / self.block_size

    def _refuse(self, bad: np.ndarray, complaint: str) -> None:
        if bad.any():
            raise InputError(f"the block at {self.place(int(bad.argmax()))} {complaint}")


@dataclass(frozen=True)
class Dozing:
    """Dozers may push the upper level of a block that is not dredged into the pond.

    They do so when the dredge first comes within `push` of it, centre to centre. The sand takes
    its turn through the dredge, and pays `cost` a tonne on top of the dredge's cost.
    """

    cost: float
    push: float


@dataclass(frozen=True)
class Dredge:
    """The dredge moves between blocks that share a side, and enters none twice."""

    rate: float  # tonnes a year
    cost: float  # of each tonne through the dredge
    revenue: float  # from one tonne, for each unit of grade
    discount_rate: float  # a year, applied continuously
    start: Point | None = None  # default: the western block of the northern row
    end: Edge | Point = "south"
    dozing: Dozing | None = None

    def __post_init__(self) -> None:
        if not (self.rate > 0 and self.discount_rate >= 0):
            raise InputError("a dredge needs a rate above 0 and a discount rate of 0 or more")
        if isinstance(self.end, str) and self.end not in get_args(Edge):
            raise InputError(
                f"the end is {self.end!r}; give {', '.join(get_args(Edge))} or a point"
            )
        if self.dozing and min(self.dozing.cost, self.dozing.push) < 0:
            raise InputError("dozing needs a cost and a push of 0 or more")

    def first_block(self, deposit: Deposit) -> int:
        if self.start is None:
            return int(np.lexsort(deposit.cells.T)[0])
        return deposit.block_at(self.start)

    def steps_to_end(self, deposit: Deposit) -> np.ndarray:
        """(block,) cells to the end as the crow flies along the grid: 0 where a path may stop."""
        cells = deposit.cells
        if not isinstance(self.end, str):
            return abs(cells - cells[deposit.block_at(self.end)]).sum(axis=1)
        column, row = cells.T
        return {
            "north": row,
            "south": row.max() - row,
            "west": column,
            "east": column.max() - column,
            "anywhere": np.zeros_like(row),
        }[self.end]
