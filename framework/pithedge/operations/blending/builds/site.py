"""What a build is made with: excavators, stockpiles and a plant, in a pit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from pithedge.errors import InputError
from pithedge.operations.blending.pit import WorkingPit
from pithedge.operations.blending.window import Window

Travel = Literal["share", "touch", "blocks", "areas"]
Point = tuple[float, ...]  # x, y or x, y, z

PLANT, WASTE = "plant", "waste"


@dataclass(frozen=True)
class Excavator:
    position: Point
    rate: float  # tonnes an hour
    penalty: float = 0.0  # hours for each unit of distance

    def __post_init__(self) -> None:
        if len(self.position) not in (2, 3) or not (self.rate > 0 and self.penalty >= 0):
            raise InputError(
                "an excavator needs x, y or x, y, z, a rate above 0, a penalty of 0 up"
            )


@dataclass(frozen=True)
class Stockpile:
    """In each build, all that is sent here is mixed in before anything is reclaimed."""

    accepts: Mapping[str, Window] = field(default_factory=dict)  # the grades of a block
    tonnes: float = 0.0  # at the start
    grades: Mapping[str, float] = field(default_factory=dict)  # at the start
    min: float = 0.0  # tonnes, after reclaiming
    max: float = math.inf  # tonnes, before reclaiming
    most_reclaimed: float = math.inf  # tonnes, in one build

    def __post_init__(self) -> None:
        if not 0 <= self.min <= self.tonnes <= self.max:
            raise InputError(
                f"a stockpile starts with {self.tonnes:g} t, outside its min {self.min:g} and "
                f"max {self.max:g}; correct one of them"
            )


@dataclass(frozen=True)
class ExposedOre:
    """When a build ends, at least `tonnes` of uncovered rock must have grades within `ore`."""

    tonnes: float
    ore: Mapping[str, Window]


@dataclass(frozen=True)
class Build:
    """An order. Its grades are true averages over all its tonnes."""

    tonnes: Window
    grades: Mapping[str, Window] = field(default_factory=dict)
    hours: float = math.inf  # the longest that it may take
    exposed: ExposedOre | None = None
    positions: Mapping[str, Point] = field(default_factory=dict)  # excavators that start elsewhere

    def __post_init__(self) -> None:
        if not (0 < self.tonnes.min < math.inf and self.hours > 0):
            raise InputError("a build needs a min of tonnes, and hours, above 0")


@dataclass(frozen=True, eq=False)
class Site:
    """A pit, its equipment, and the builds to make one after another.

    `travel` says what an excavator's penalty is paid on. `share`: the distance from its start to
    each block, times the share that it digs. `touch`: all of that distance, however little it digs.
    `blocks`: the length of its route from block to block. `areas`: the same between the centres
    of squares of side `area`.

    `sources` gives `plant`, `waste` or a stockpile a mask of the only blocks that it may receive.
    """

    pit: WorkingPit
    excavators: Mapping[str, Excavator]
    builds: Mapping[str, Build]
    stockpiles: Mapping[str, Stockpile] = field(default_factory=dict)
    plant_rate: float = math.inf  # tonnes an hour
    travel: Travel = "share"
    area: float = 200.0
    sources: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (self.excavators and self.builds and self.plant_rate > 0 and self.area > 0):
            raise InputError(
                "a site needs an excavator, a build, and a plant rate and area above 0"
            )
        if self.travel not in get_args(Travel):
            raise InputError(f"travel is one of {', '.join(get_args(Travel))}, not {self.travel!r}")
        for name, pile in self.stockpiles.items():
            if name in (PLANT, WASTE):
                raise InputError(f"a stockpile cannot be called {name}; rename it")
            for grade in self.grades:
                if pile.tonnes and grade not in pile.grades:
                    raise InputError(f"stockpile {name} has tonnes but no grade {grade}; give it")
        for name, build in self.builds.items():
            for stranger in build.positions.keys() - self.excavators.keys():
                raise InputError(f"build {name} places {stranger}, which is not an excavator")
        for name, mask in self.sources.items():
            if name not in self.destinations or np.shape(mask) != (len(self.pit.blocks),):
                raise InputError(f"sources are masks of all blocks, for {self.destinations}")
        if self.sources and not self.accepted[self.pit.diggable].any(axis=1).all():
            raise InputError("the sources leave a block with nowhere to go; let waste take it")

    @property
    def destinations(self) -> list[str]:
        return [*self.stockpiles, PLANT, WASTE]

    @cached_property
    def accepted(self) -> np.ndarray:
        """(block, destination) whether it may go there."""
        windows = [*(pile.accepts for pile in self.stockpiles.values()), {}, {}]
        return np.column_stack(
            [
                self.pit.fitting(accepts) & self.sources.get(name, True)
                for name, accepts in zip(self.destinations, windows, strict=True)
            ]
        )

    @cached_property
    def grades(self) -> list[str]:
        """Those that some build limits."""
        return list(dict.fromkeys(g for build in self.builds.values() for g in build.grades))

    @property
    def deadline(self) -> float:
        """The hours that all the builds may take."""
        return sum(build.hours for build in self.builds.values())

    @property
    def usual_hours(self) -> float:
        """Those that the orders take if all that is dug is fed, and nobody travels."""
        rate = min(sum(excavator.rate for excavator in self.excavators.values()), self.plant_rate)
        return sum(build.tonnes.min for build in self.builds.values()) / rate

    @property
    def routed(self) -> bool:
        return self.travel in ("blocks", "areas")

    def starts(self, build: Build) -> Sequence[Point]:
        return [build.positions.get(name, at.position) for name, at in self.excavators.items()]

    def stops(self, points: np.ndarray) -> np.ndarray:
        """Where a route stops for each point (point, axis): there, or at its area's centre."""
        if self.travel != "areas":
            return points
        blocks = self.pit.blocks
        corner = blocks.centroids.min(axis=0)[:2] - np.array(blocks.size[:2]) / 2
        return corner + (np.floor((points[:, :2] - corner) / self.area) + 0.5) * self.area
