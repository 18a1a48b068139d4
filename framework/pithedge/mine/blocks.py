"""The block model: where the rock is, what it weighs and what it may hold."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pithedge.errors import InputError
from pithedge.share import Share

if TYPE_CHECKING:
    import xarray as xr

CLASSES = ("measured", "indicated", "inferred")
_GEOMETRY = ("centroids", "size", "rock", "bearing")
_BY_BLOCK = ("centroids", "tonnes", "ore_probability", "rock", "resource_class")


@dataclass(frozen=True, eq=False)
class Blocks:
    """Equal boxes of rock on a regular grid, with z upward. A cell without a block is air."""

    centroids: np.ndarray  # (block, 3)
    size: tuple[float, float, float]  # in the unit of the centroids
    tonnes: np.ndarray  # (block,)
    estimate: Mapping[str, np.ndarray]  # grade → (block,)
    units: Mapping[str, str]  # grade → "%", "g/t" or "ppm"
    realisations: Mapping[str, np.ndarray] = field(default_factory=dict)  # (realisation, block)
    ore_probability: np.ndarray | None = None  # (block,)
    rock: np.ndarray | None = None  # (block,) the name of each block's rock type
    bearing: float = 0.0  # of the grid's y axis, in degrees clockwise from north
    resource_class: np.ndarray | None = None  # (block,) each one of `CLASSES`
    # Under grade control, `realisations` are what it expects, and these are what the blocks hold.
    actual: Mapping[str, np.ndarray] = field(default_factory=dict)
    shared: Share | None = None  # in a run on several ranks, which realisations this one holds
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)  # any others, each (block,)

    def __post_init__(self) -> None:
        named = {"tonnes": self.tonnes, **self.estimate}
        named |= {f"{grade} realisations": sims for grade, sims in self.realisations.items()}
        for name, values in named.items():
            if values.shape[-1] != len(self) or not np.isfinite(values).all():
                raise InputError(f"{name} needs a finite number for each of {len(self)} blocks")
        if len({len(sims) for sims in self.realisations.values()}) > 1:
            raise InputError("every simulated grade needs the same number of realisations")
        held = range(self.share.count)[self.share.held]
        if len(held) != self.realisation_count:
            raise InputError("these realisations are not this rank's share; replace both together")
        if any(np.shape(self.realisations.get(g, ())) != v.shape for g, v in self.actual.items()):
            raise InputError("actual grades must match the realisations; replace both together")
        if self.resource_class is not None and not np.isin(self.resource_class, CLASSES).all():
            raise InputError(f"a resource class must be one of {', '.join(CLASSES)}")

    @classmethod
    def from_dataset(cls, orebody: xr.Dataset) -> Blocks:
        """Take the blocks of an orebody laid out as `blocks.nc` is.

        The attribute `block_size` gives the size. A grade is a variable with a `grade_unit`
        attribute, and its realisations are the variable of the same name with `_sim` added.
        """
        grades = [
            str(name)
            for name, values in orebody.data_vars.items()
            if "grade_unit" in values.attrs and values.dims == ("block",)
        ]
        dx, dy, dz = (float(side) for side in orebody.attrs["block_size"])
        probability, rock = orebody.get("ore_probability"), orebody.get("rock")
        classified = "class" in orebody and "rule" in orebody["class"].attrs
        return cls(
            centroids=np.column_stack([orebody[axis].to_numpy() for axis in "xyz"]),
            size=(dx, dy, dz),
            tonnes=orebody["tonnes"].to_numpy().astype(float),
            estimate={grade: orebody[grade].to_numpy().astype(float) for grade in grades},
            units={grade: orebody[grade].attrs["grade_unit"] for grade in grades},
            realisations={
                grade: orebody[f"{grade}_sim"].transpose("realisation", "block").to_numpy()
                for grade in grades
                if f"{grade}_sim" in orebody
            },
            ore_probability=None if probability is None else probability.to_numpy(),
            rock=None if rock is None else rock.to_numpy().astype(str),
            bearing=float(orebody.attrs.get("bearing", 0.0)),
            resource_class=orebody["class"].to_numpy().astype(str) if classified else None,
            columns={
                str(name): values.to_numpy()
                for name, values in orebody.data_vars.items()
                if values.dims == ("block",) and not str(name).endswith("_truth")
            },
        )

    def __len__(self) -> int:
        return len(self.centroids)

    @property
    def realisation_count(self) -> int:
        return max((len(sims) for sims in self.realisations.values()), default=0)

    @property
    def share(self) -> Share:
        """Of all the realisations, of which `realisation_count` counts those that are here."""
        return self.shared if self.shared and self.realisations else Share(self.realisation_count)

    def with_only(self, wanted: Sequence[int]) -> Blocks:
        """With those of all the realisations. Every rank makes this call, and may want others."""
        realisations, actual = (
            {name: self.share.fetched(values, wanted) for name, values in grades.items()}
            for grades in (self.realisations, self.actual)
        )
        if not len(wanted):
            realisations = actual = {}
        return replace(self, realisations=realisations, actual=actual, shared=None)

    def with_shared(self, chosen: Sequence[int]) -> Blocks:
        """With those of all the realisations, shared out afresh among the same ranks."""
        share = Share(len(chosen), self.share.ranks)
        return replace(self.with_only(chosen[share.held]), shared=self.shared and share)

    @cached_property
    def aligned(self) -> np.ndarray:
        """(block, 3) the centroids, turned about their middle until the grid runs along x and y."""
        if not self.bearing:
            return self.centroids
        sin, cos = np.sin(np.radians(self.bearing)), np.cos(np.radians(self.bearing))
        middle = self.centroids.mean(axis=0)
        return (self.centroids - middle) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]] + middle

    @cached_property
    def cells(self) -> np.ndarray:
        """(block, 3) whole-number grid positions, counted from the lowest corner."""
        position = (self.aligned - self.aligned.min(axis=0)) / self.size
        cells = np.rint(position).astype(np.int32)
        astray = np.flatnonzero((np.abs(position - cells) > 0.1).any(axis=1))
        if astray.size:
            raise InputError(
                f"block {astray[0]} at {self.centroids[astray[0]].tolist()} is off the grid of "
                f"{self.size} blocks; correct its centroid or the block size"
            )
        return cells

    def lie_as(self, other: Blocks) -> bool:
        """Whether the two differ in nothing that slopes depend on."""
        pairs = ((getattr(self, name), getattr(other, name)) for name in _GEOMETRY)
        return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)

    def copy(self) -> Blocks:
        """With arrays of its own, for code that may write to them. Realisations are read-only."""
        by_block = {k: v.copy() for k, v in vars(self).items() if k in _BY_BLOCK and v is not None}
        return replace(
            self,
            estimate={grade: values.copy() for grade, values in self.estimate.items()},
            realisations={g: np.broadcast_to(v, v.shape) for g, v in self.realisations.items()},
            columns={name: np.array(values) for name, values in self.columns.items()},
            **by_block,
        )

    def pairs(self, offset: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
        """The ids of the blocks that have another so many cells along x, y and z, and of those."""
        grid, there = np.full(self.cells.max(axis=0) + 1, -1), self.cells + offset
        grid[tuple(self.cells.T)] = np.arange(len(self))
        inside = np.flatnonzero(((there >= 0) & (there < grid.shape)).all(axis=1))
        others = grid[tuple(there[inside].T)]
        return inside[others >= 0], others[others >= 0]

    def estimated_grades(self) -> dict[str, np.ndarray]:
        """The estimate as a single scenario: grade → (1, block)."""
        return {grade: np.asarray(values, float)[None] for grade, values in self.estimate.items()}

    def realised_grades(self) -> dict[str, np.ndarray]:
        """grade → (realisation, block). A grade that was not simulated repeats its estimate."""
        if not self.realisation_count:
            raise InputError("the blocks have no realisations; simulate or supply some")
        shape = (self.realisation_count, len(self))
        return {
            grade: np.broadcast_to(np.asarray(self.realisations.get(grade, values), float), shape)
            for grade, values in self.estimate.items()
        }
