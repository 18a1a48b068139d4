"""Unconditional Gaussian fields, by GSTools's randomisation method and from its spectra.

A field is a sum of cosine waves, so it has a value everywhere: at samples and in blocks alike. On a
lattice each wave is a product of one factor for each axis, and the sum becomes a matrix product.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
from numba import njit
from scipy.integrate import cumulative_trapezoid

from pithedge_geostat.grid import Tile
from pithedge_geostat.variogram import Variogram

_WAVES = 1000


@dataclass(frozen=True, eq=False)
class Field:
    """One draw of the continuous part of a variogram. The nugget is left to the caller."""

    frequencies: np.ndarray  # (3, wave) cycles per unit of length
    phases: np.ndarray  # (wave,) cycles
    amplitudes: np.ndarray  # (wave,)

    @classmethod
    def draw(cls, variogram: Variogram, rng: np.random.Generator) -> Field:
        count = _WAVES // len(variogram.structures)
        frequencies, amplitudes = [], []
        for part, scaling in zip(variogram.structures, variogram.scalings, strict=True):
            # One radius from each stratum of the spectrum keeps every field near the variogram.
            radii = np.interp(
                (np.arange(count) + rng.random(count)) / count, *_spectrum(part.shape)
            )
            directions = rng.standard_normal((count, 3))
            directions *= (radii / np.linalg.norm(directions, axis=1))[:, None]
            frequencies.append(directions @ scaling / (2 * np.pi))
            amplitudes.append(np.full(count, np.sqrt(2 * part.sill / count)))
        joined = np.concatenate(amplitudes)
        return cls(np.concatenate(frequencies).T.copy(), rng.random(len(joined)), joined)

    def at(self, xyz: np.ndarray) -> np.ndarray:
        """(point,) values at scattered points."""
        values, amplitudes = np.empty(len(xyz), np.float32), self.amplitudes.astype(np.float32)
        for start in range(0, len(xyz), 128):
            angles = _angles(xyz[start : start + 128], self.frequencies, self.phases)
            values[start : start + 128] = np.cos(angles, out=angles) @ amplitudes
        return values

    def on(self, tile: Tile) -> np.ndarray:
        """(target, point) values on a tile of a grid."""
        turns = np.exp(2j * np.pi * self.frequencies * tile.step[:, None])
        first = self.amplitudes * np.exp(
            2j * np.pi * (tile.corner @ self.frequencies + self.phases)
        )
        ones = np.ones_like(first)
        along_x = _powers(ones, turns[0].conj(), tile.counts[0])
        along_y = _powers(ones, turns[1], tile.counts[1])
        along_z = _powers(first, turns[2], tile.counts[2])
        rows = (along_z[:, None] * along_y).reshape(-1, len(first))
        # Seen as pairs of reals, the dot product of a and conj(b) is the real part of ab.
        return (rows.view(np.float32) @ along_x.view(np.float32).T).take(tile.nodes)


@cache
def _spectrum(shape: str) -> tuple[np.ndarray, np.ndarray]:
    """The cumulative distribution of wave numbers for a practical range of 1, and those numbers."""
    import gstools  # slow to import, and kriging does not need it

    model = {
        "spherical": lambda: gstools.HyperSpherical(dim=3, len_scale=1.0),
        "exponential": lambda: gstools.Exponential(dim=3, len_scale=1 / 3),
        "gaussian": lambda: gstools.Gaussian(dim=3, len_scale=np.sqrt(np.pi / 12)),
    }[shape]()
    numbers = np.geomspace(1e-2, 1e5, 50_000)
    cumulative = cumulative_trapezoid(model.spectral_rad_pdf(numbers), numbers, initial=0)
    return cumulative / cumulative[-1], numbers


@njit(cache=True, nogil=True)
def _angles(xyz: np.ndarray, frequencies: np.ndarray, phases: np.ndarray) -> np.ndarray:
    """(point, wave) radians. Whole cycles go in double precision, for UTM coordinates."""
    angles = np.empty((len(xyz), len(phases)), np.float32)
    for i in range(len(xyz)):
        x, y, z = xyz[i, 0], xyz[i, 1], xyz[i, 2]
        for j in range(len(phases)):
            cycles = (
                x * frequencies[0, j] + y * frequencies[1, j] + z * frequencies[2, j] + phases[j]
            )
            angles[i, j] = 2 * np.pi * (cycles - np.rint(cycles))
    return angles


@njit(cache=True, nogil=True)
def _powers(first: np.ndarray, turn: np.ndarray, count: int) -> np.ndarray:
    """(node, wave) first × turn ** node."""
    powers, current = np.empty((count, len(first)), np.complex64), first.copy()
    for node in range(count):
        for wave in range(len(first)):
            powers[node, wave] = current[wave]
            current[wave] *= turn[wave]
    return powers
