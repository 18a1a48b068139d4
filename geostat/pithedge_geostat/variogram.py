"""Variogram models, and the one convention for directions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from pithedge_geostat.errors import DataError

SHAPES = ("spherical", "exponential", "gaussian")


@dataclass(frozen=True)
class Axes:
    """The major, semi-major and minor axes of an ellipsoid, with x east, y north and z up.

    The major axis points `azimuth` degrees clockwise from north and `dip` degrees below the
    horizontal. `rake` then turns the ellipsoid about it, lowering the right side as one looks
    along the major axis.
    """

    azimuth: float = 0.0
    dip: float = 0.0
    rake: float = 0.0

    @property
    def vectors(self) -> np.ndarray:
        """(axis, xyz) unit vectors."""
        angles = [90 - self.azimuth, self.dip, self.rake]
        return Rotation.from_euler("ZYX", angles, degrees=True).as_matrix().T

    @classmethod
    def from_vectors(cls, vectors: np.ndarray) -> Axes:
        """The angles of three orthogonal unit vectors, whose signs do not matter."""
        major, semi = vectors[0], vectors[1]
        if major[2] > 1e-9 or (major[2] > -1e-9 and major[0] < 0):
            major = -major
        azimuth = np.degrees(np.arctan2(major[0], major[1])) % 360
        dip = np.degrees(np.arcsin(min(abs(major[2]), 1.0)))
        _, left, up = cls(azimuth, dip).vectors
        rake = (np.degrees(np.arctan2(semi @ up, semi @ left)) + 90) % 180 - 90
        return cls(float(azimuth), float(dip), float(rake))


@dataclass(frozen=True)
class Structure:
    """One nested structure. `ranges` are practical ones along the three axes, or one for all."""

    shape: str
    sill: float
    ranges: Sequence[float] | float

    def __post_init__(self) -> None:
        if self.shape not in SHAPES:
            raise DataError(f"a structure cannot be {self.shape!r}; use {', '.join(SHAPES)}")
        if not self.sill > 0:
            raise DataError(f"a structure's sill must be above 0, not {self.sill}")
        object.__setattr__(self, "ranges", three_lengths(self.ranges, "ranges"))


@dataclass(frozen=True)
class Variogram:
    """A nugget and nested structures that share their axes."""

    structures: Sequence[Structure]
    nugget: float = 0.0
    axes: Axes = field(default_factory=Axes)

    def __post_init__(self) -> None:
        if not self.structures or not self.nugget >= 0:
            raise DataError("a variogram needs at least one structure, and a nugget of 0 or more")
        object.__setattr__(self, "structures", tuple(self.structures))

    def __call__(self, lags: ArrayLike) -> np.ndarray:
        """The semivariance at lag vectors of shape (…, 3)."""
        lags = np.asarray(lags, float)
        return self.continuous(lags) + self.nugget * lags.any(axis=-1)

    def continuous(self, lags: np.ndarray) -> np.ndarray:
        """The semivariance without the nugget."""
        total = np.zeros(lags.shape[:-1])
        for part, scaling in zip(self.structures, self.scalings, strict=True):
            total += part.sill * rise(part.shape, np.linalg.norm(lags @ scaling.T, axis=-1))
        return total

    @property
    def sill(self) -> float:
        """The total sill, nugget included."""
        return self.nugget + sum(part.sill for part in self.structures)

    @property
    def scalings(self) -> np.ndarray:
        """(structure, 3, 3) matrices that take a lag to units of the structure's range."""
        ranges = np.array([part.ranges for part in self.structures])
        return self.axes.vectors / ranges[:, :, None]

    def with_sill(self, sill: float) -> Variogram:
        """The same shape with another total sill."""
        factor = sill / self.sill
        structures = [replace(part, sill=part.sill * factor) for part in self.structures]
        return Variogram(structures, self.nugget * factor, self.axes)

    def rounded(self) -> Variogram:
        """To four figures, so that the model as printed is exactly the model as used."""

        def short(value: float) -> float:
            return float(f"{value:.4g}")

        structures = [
            Structure(part.shape, short(part.sill), [short(r) for r in np.ravel(part.ranges)])
            for part in self.structures
        ]
        nugget = short(self.nugget) if self.nugget > 1e-4 * self.sill else 0.0
        angles = (round(float(angle), 1) + 0.0 for angle in vars(self.axes).values())
        return Variogram(structures, nugget, Axes(*angles))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, laid out as a config takes them."""
        structures = [
            {
                "shape": part.shape,
                "sill": float(part.sill),
                "ranges": np.ravel(part.ranges).tolist(),
            }
            for part in self.structures
        ]
        angles = {name: float(angle) for name, angle in vars(self.axes).items()}
        return {**angles, "nugget": float(self.nugget), "structures": structures}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Variogram:
        """The inverse of `to_dict`."""
        axes = Axes(*(values.get(angle, 0.0) for angle in ("azimuth", "dip", "rake")))
        structures = [Structure(**part) for part in values["structures"]]
        return cls(structures, values.get("nugget", 0.0), axes)


def rise(shape: str, reach: np.ndarray) -> np.ndarray:
    """The share of its sill that a structure has at a distance given in practical ranges."""
    if shape == "spherical":
        reach = np.minimum(reach, 1.0)
        return reach * (1.5 - 0.5 * reach * reach)
    return 1 - np.exp(-3 * (reach if shape == "exponential" else reach * reach))


def three_lengths(lengths: ArrayLike, name: str) -> tuple[float, float, float]:
    """One positive length for each axis, from three or from one for all."""
    values = np.ravel(np.asarray(lengths, float))
    if len(values) not in (1, 3) or not (np.isfinite(values) & (values > 0)).all():
        raise DataError(f"{name} must be one length above 0, or three; got {lengths!r}")
    first, second, third = np.broadcast_to(values, 3).tolist()
    return first, second, third
