"""Where estimates are wanted: the blocks of a regular grid, or scattered points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial import KDTree

from pithedge_geostat.errors import DataError
from pithedge_geostat.samples import coordinates
from pithedge_geostat.variogram import three_lengths

_MOST_BLOCKS = 200_000_000
_TILE_POINTS = 96 * 48 * 8  # about what stays in a core's cache


class Tile(NamedTuple):
    """Targets that are worked on together. Their points are some nodes of one regular lattice."""

    number: int
    members: np.ndarray  # (target,) positions among all targets
    corner: np.ndarray | None = None  # (3,) the lattice's first node; None for scattered points
    step: np.ndarray = np.ones(3)  # (3,)
    counts: tuple[int, ...] = ()  # nodes along x, y, z
    nodes: np.ndarray = np.empty(0)  # (target, point) flat positions in the lattice, x fastest


@dataclass(frozen=True, eq=False)
class Grid:
    """Equal blocks, listed with x fastest, then y, then z upward.

    `origin` is the lowest corner. With two numbers each for it, `block_size` and `shape`, the grid
    is a plan, for samples that have no z.

    A block is represented by `discretisation` points along each axis: by default 3 × 3 × 2, or
    4 × 4 × 1 on one bench. With (1, 1, 1) the targets are the centroids themselves, at the support
    of the samples.
    """

    origin: Sequence[float]
    block_size: Sequence[float]
    shape: Sequence[int]
    discretisation: Sequence[int] = ()
    kept: np.ndarray | None = field(default=None, repr=False)  # flat cell numbers; see `where`
    moves: np.ndarray | None = field(default=None, repr=False)  # (block, 3) steps; see `Fold`

    def __post_init__(self) -> None:
        if len(self.origin) == len(self.shape) == np.size(self.block_size) == 2:
            for name, third in {"origin": -0.5, "block_size": 1.0, "shape": 1}.items():
                object.__setattr__(self, name, (*getattr(self, name), third))
        object.__setattr__(self, "block_size", three_lengths(self.block_size, "block_size"))
        if len(self.origin) != 3 or len(self.shape) != 3 or min(self.shape) < 1:
            raise DataError("a grid needs an origin of three numbers and a shape of three counts")
        if (count := np.prod(self.shape, dtype=float)) > _MOST_BLOCKS:
            raise DataError(
                f"a grid of {' × '.join(map(str, self.shape))} has {count:.3g} blocks, and the "
                f"limit is {_MOST_BLOCKS:.0e}; check the block size and the coordinates"
            )
        points = tuple(self.discretisation) or ((4, 4, 1) if self.shape[2] == 1 else (3, 3, 2))
        if len(points) != 3 or min(points) < 1:
            raise DataError(f"discretisation must be three counts of 1 or more, not {points}")
        object.__setattr__(self, "discretisation", points)

    @classmethod
    def around(cls, points: pd.DataFrame, block_size: Sequence[float]) -> Grid:
        """The smallest grid that holds the points and starts on whole multiples of the size."""
        if len(block_size) == 2:
            points, block_size = points.assign(z=0.0), (*block_size, 1.0)
        xyz, size = coordinates(points), np.array(three_lengths(block_size, "block_size"))
        origin = np.floor(xyz.min(axis=0) / size) * size
        shape = np.maximum(np.ceil((xyz.max(axis=0) - origin) / size), 1)
        if np.ptp(xyz[:, 2]) == 0:
            origin[2], shape[2] = xyz[0, 2] - size[2] / 2, 1
        return cls(tuple(origin.tolist()), block_size, tuple(int(count) for count in shape))

    def __len__(self) -> int:
        return len(self.cells)

    def where(self, keep: np.ndarray) -> Grid:
        """Only the blocks for which `keep` is true."""
        keep = np.asarray(keep, bool)
        moves = None if self.moves is None else self.moves[keep]
        return replace(self, kept=self._numbers()[keep], moves=moves)

    def level_with(self, samples: pd.DataFrame) -> Grid:
        """Samples in one plane are a plan of a single bench, so the bench is centred on them."""
        z = coordinates(samples)[:, 2]
        height = self.block_size[2]
        within = self.origin[2] <= z[0] <= self.origin[2] + height
        if self.shape[2] > 1 or np.ptp(z) or not (within or z[0] == 0):
            return self
        return replace(self, origin=(*self.origin[:2], z[0] - height / 2))

    @cached_property
    def cells(self) -> np.ndarray:
        """(block, 3) whole-number positions."""
        positions = np.unravel_index(self._numbers(), tuple(self.shape), order="F")
        return np.column_stack(positions).astype(np.int32)

    @cached_property
    def centroids(self) -> np.ndarray:
        """(block, 3)"""
        moved = 0.0 if self.moves is None else self.moves / self.discretisation
        return np.asarray(self.origin, float) + (self.cells + 0.5 + moved) * self.block_size

    def locate(self, xyz: np.ndarray) -> np.ndarray:
        """(point,) the block that holds each point, or -1."""
        if self.moves is not None:
            tree = KDTree(self.centroids / self.block_size)
            apart, nearest = tree.query(xyz / self.block_size, p=np.inf)
            return np.where(apart <= 0.5, nearest, -1)
        cells = np.floor((xyz - self.origin) / self.block_size).astype(np.int64)
        inside = ((cells >= 0) & (cells < self.shape)).all(axis=1)
        numbers = np.ravel_multi_index(tuple(cells.T), tuple(self.shape), "clip", "F")
        return np.where(inside, pd.Index(self._numbers()).get_indexer(numbers), -1)

    def _numbers(self) -> np.ndarray:
        return np.arange(np.prod(self.shape)) if self.kept is None else self.kept


class Targets:
    """Blocks or points, seen alike: centres, with the same offsets about each."""

    def __init__(self, targets: Grid | pd.DataFrame, samples: pd.DataFrame | None = None) -> None:
        self._labels = targets.centroids if isinstance(targets, Grid) else coordinates(targets)
        self.grid = targets if isinstance(targets, Grid) else None
        if self.grid is not None and samples is not None:
            self.grid = self.grid.level_with(samples)
        self.centres = self._labels if self.grid is None else self.grid.centroids
        self.offsets = np.zeros((1, 3))
        if self.grid is not None:
            points = np.array(self.grid.discretisation)
            self._places = np.indices(tuple(points)).reshape(3, -1).T
            offsets = ((self._places + 0.5) / points - 0.5) * self.grid.block_size
            self.offsets = np.ascontiguousarray(offsets)

    def __len__(self) -> int:
        return len(self.centres)

    @property
    def are_points(self) -> bool:
        return len(self.offsets) == 1

    def batches(self) -> list[slice]:
        return [slice(start, start + 4096) for start in range(0, len(self), 4096)]

    def tile_members(self) -> list[tuple[int, np.ndarray]]:
        """Each tile's number and targets. The split depends on nothing but the grid."""
        if self.grid is None:
            return list(enumerate(np.arange(len(self))[batch] for batch in self.batches()))
        shape, points = self.grid.shape, self.grid.discretisation
        wide, high = min(shape[0], max(96 // points[0], 1)), min(shape[2], max(8 // points[2], 1))
        deep = max(_TILE_POINTS // (len(self.offsets) * wide * high), 1)
        numbers = np.ravel_multi_index(
            tuple((self.grid.cells // [wide, deep, high]).T), tuple(shape)
        )
        return [(int(n), group) for n, group in pd.Series(numbers).groupby(numbers).indices.items()]

    def tile(self, number: int, members: np.ndarray) -> Tile:
        if self.grid is None:
            return Tile(number, members)
        cells, points = self.grid.cells[members], np.array(self.grid.discretisation)
        first = cells * points + (0 if self.grid.moves is None else self.grid.moves[members])
        low = first.min(axis=0)
        counts = tuple((first.max(axis=0) - low + points).tolist())
        strides = np.array([1, counts[0], counts[0] * counts[1]])
        nodes = ((first - low) @ strides)[:, None] + self._places @ strides
        step = self.grid.block_size / points
        corner = self.grid.origin + (low + 0.5) * step
        return Tile(number, members, corner, step, counts, nodes)

    def dataset(self, variables: dict[str, Any], **attrs: Any) -> xr.Dataset:
        """Variables over the dimension `block`, with x, y and z as coordinates."""
        xyz = {axis: ("block", self._labels[:, i]) for i, axis in enumerate("xyz")}
        return xr.Dataset(variables, coords=xyz, attrs=attrs)
