"""Styles of deposit, built from shapes and objects rather than from the simulator's model.

Each is 480 m square and 120 m deep, in blocks of 20 × 20 × 10 m, with a cut-off of 0.3%.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.special import expit

from pithedge_experiments.bench.truth.ground import Ground
from pithedge_geostat import Axes

_SHAPE, _CELL = (96, 96, 48), np.array([5.0, 5.0, 2.5])
_X, _Y, _Z = np.meshgrid(
    *((np.arange(n) + 0.5) * side for n, side in zip(_SHAPE, _CELL, strict=True)),
    indexing="ij",
    sparse=True,
)


def ring(rng: Generator) -> Ground:
    """A porphyry's shell of ore about a poor core, under a leached cap."""
    along, across, up = _about(_centre(rng, 30), Axes(rng.uniform(0, 180)))
    radius = np.hypot(along / rng.uniform(1, 1.4), across) + 0.3 * up + 12 * _noise(rng, 60)
    shell = np.exp(-(((radius - rng.uniform(60, 100)) / rng.uniform(30, 50)) ** 2))
    cap = expit((rng.uniform(90, 110) + 5 * _noise(rng, 70) - _Z) / 4)
    trend = 0.04 + rng.uniform(0.7, 1.1) * shell * cap
    return _ground(trend * _scatter(rng, 0.35, 14, 0.35))


def lenses(rng: Generator) -> Ground:
    """A few dipping lenses with sharp contacts, in nearly barren rock."""
    axes = Axes(rng.uniform(0, 360), rng.uniform(15, 50))
    grades = 0.03 * _scatter(rng, 0.3, 20, 0.4)
    ragged, within = 0.15 * _noise(rng, 30), _scatter(rng, 0.3, 15, 0.3)
    for _ in range(rng.integers(2, 5)):
        radii = rng.uniform([80, 80, 10], [150, 150, 22])
        inside = _reach(_about(_centre(rng, 110), axes), radii) < 1 + ragged
        grades = np.where(inside, rng.uniform(1.0, 1.6) * within, grades)
    return _ground(grades)


def gold(rng: Generator) -> Ground:
    """Small rich shoots in a broad halo, with a long tail and a high nugget."""
    axes = Axes(rng.uniform(0, 360), rng.uniform(20, 70))
    halo = np.exp(-(_reach(_about(_centre(rng, 40), Axes(axes.azimuth)), (170, 110, 110)) ** 2))
    shoots = np.zeros(_SHAPE)
    for _ in range(14):
        reach = _reach(_about(_centre(rng, 130), axes), rng.uniform([35, 20, 10], [80, 45, 22]))
        shoots += rng.lognormal(0, 0.5) * np.maximum(1 - reach**2, 0)
    return _ground((0.03 + 0.4 * halo + 1.5 * shoots) * _scatter(rng, 0.5, 9, 1.1))


def fold(rng: Generator) -> Ground:
    """One thin layer, folded, which pinches and swells."""
    along, across, up = _about(_centre(rng, 0), Axes(rng.uniform(0, 180)))
    wave = np.sin(2 * np.pi * across / rng.uniform(280, 520) + rng.uniform(0, 2 * np.pi))
    middle = rng.uniform(15, 32) * wave + rng.uniform(-0.08, 0.08) * along + 8
    half = rng.uniform(6, 10) * (1 + 0.35 * _noise(rng, (60, 60, 1e3)))
    layer = expit((half - np.abs(up - middle)) / 1.0)
    rich = rng.uniform(1.1, 1.7) * np.exp(0.3 * _noise(rng, (80, 80, 1e3)))
    return _ground((0.03 + rich * layer) * _scatter(rng, 0.25, 15, 0.3))


def patchy(rng: Generator) -> Ground:
    """Patches of every grade, alike throughout, with no trend."""
    sizes = rng.uniform(0.7, 1.4) * np.array([45, 30, 14])
    patches = expit(2.5 * _noise(rng, sizes) - 1.2) + 0.3 * np.abs(_noise(rng, sizes / 2))
    return _ground(rng.uniform(0.6, 0.8) * patches * _scatter(rng, 0.25, 8, 0.35))


def blanket(rng: Generator) -> Ground:
    """Supergene ore: a sharp top under leached rock, fading down into lean primary grades."""
    below = rng.uniform(80, 100) + 7 * _noise(rng, (70, 70, 1e3)) - _Z
    along, across, _ = _about(_centre(rng, 50), Axes(rng.uniform(0, 180)))
    body = expit((1 + 0.2 * _noise(rng, 50) - np.hypot(along / 190, across / 130)) * 6)
    enriched = rng.uniform(1.0, 1.6) * np.exp(-below.clip(0) / rng.uniform(15, 30))
    return _ground((0.03 + body * (below > 0) * (0.2 + enriched)) * _scatter(rng, 0.3, 12, 0.35))


def veins(rng: Generator) -> Ground:
    """Steep lodes that curve along their strike, cut by inclined holes."""
    grades, shoots = 0.04 * _scatter(rng, 0.4, 15, 0.5), _scatter(rng, 0.5, (60, 40, 40), 0.5)
    bend = rng.uniform(20, 50) * np.sin(2 * np.pi * _Y / rng.uniform(450, 800) + rng.uniform(0, 6))
    across = _X - bend - (_Z - 60) / np.tan(np.radians(rng.uniform(55, 80)))
    for place in rng.uniform(140, 340, rng.integers(2, 4)):
        taper = 1 - ((_Y - rng.uniform(190, 290)) / rng.uniform(150, 230)) ** 2
        half = rng.uniform(10, 20) * (taper + 0.3 * _noise(rng, 45))
        grades = np.where(np.abs(across - place) < half, 1.3 * shoots, grades)
    return _ground(grades, dip=55.0)


def pipes(rng: Generator) -> Ground:
    """Upright breccia pipes, each with a halo."""
    trend, ragged = np.full(_SHAPE, 0.05), 0.15 * _noise(rng, 25)
    for _ in range(rng.integers(2, 5)):
        axes = Axes(rng.uniform(0, 360), rng.uniform(65, 90))
        radii = rng.uniform([120, 40, 40], [220, 75, 75])
        reach = _reach(_about(_centre(rng, 130), axes), radii) + ragged
        body = rng.uniform(0.6, 1.1) * expit((1 - reach) * 10) + 0.2 * np.exp(-reach * reach / 3)
        trend = np.maximum(trend, body)
    return _ground(trend * _scatter(rng, 0.35, 12, 0.45))


def _ground(grades: np.ndarray, dip: float = 90.0) -> Ground:
    return Ground(grades, (20.0, 20.0, 10.0), (4, 4, 4), cutoff=0.3, dip=dip)


def _centre(rng: Generator, spread: float) -> np.ndarray:
    return np.array([240, 240, 60]) + spread * rng.uniform(-1, 1, 3) * [1, 1, 0.2]


def _about(centre: np.ndarray, axes: Axes) -> list[np.ndarray]:
    """Each cell's place along the three axes."""
    x, y, z = _X - centre[0], _Y - centre[1], _Z - centre[2]
    return [east * x + north * y + up * z for east, north, up in axes.vectors]


def _reach(places: list[np.ndarray], radii: Sequence[float] | np.ndarray) -> np.ndarray:
    return np.sqrt(sum((place / radius) ** 2 for place, radius in zip(places, radii, strict=True)))


def _noise(rng: Generator, sizes: Sequence[float] | np.ndarray | float) -> np.ndarray:
    """Blurred white noise of unit variance, with features of about these sizes."""
    frequencies = [fft.fftfreq(n, side) for n, side in zip(_SHAPE, _CELL, strict=True)]
    frequencies[2] = fft.rfftfreq(_SHAPE[2], _CELL[2])
    scaled = map(np.multiply, np.ix_(*frequencies), np.broadcast_to(sizes, 3))
    blur = (1 + sum((2 * np.pi * part) ** 2 for part in scaled) / 2) ** -2.0
    white = fft.rfftn(rng.standard_normal(_SHAPE, np.float32))
    noise = fft.irfftn(white * blur.astype(np.float32), _SHAPE)
    return (noise - noise.mean()) / noise.std()


def _scatter(
    rng: Generator, spread: float, sizes: Sequence[float] | float, nugget: float
) -> np.ndarray:
    """A factor of mean 1: lognormal patches, times a gamma-distributed nugget."""
    patches = np.exp(spread * _noise(rng, sizes) - spread**2 / 2)
    return patches * rng.gamma(nugget**-2, nugget**2, _SHAPE)
