"""A generated iron ore pit, with blocks like those of the sample that Sweatman et al. describe."""

import numpy as np
from scipy.ndimage import gaussian_filter

from pithedge import Blocks

_SIZE = (25.0, 25.0, 5.0)
_TONNES = 8000.0
_HOLE_SPACING = 100.0


def iron_ore(shape: tuple[int, int, int], realisations: int, seed: int) -> Blocks:
    """Lenses of ore under rolling ground, with `shape` blocks along x, y and z.

    Silica rises as iron falls. Realisations of iron scatter about the estimate, by 0.7% at the
    holes of a 100 m grid and by 3% midway between them, and are correlated over about 150 m.
    """
    rng = np.random.default_rng(seed)

    def field(smoothing: tuple[float, float, float]) -> np.ndarray:
        """(block,) standard normal, cut from a larger box so that its edges are like the rest."""
        margins = [int(3 * width) + 1 for width in smoothing]
        padded = [side + 2 * margin for side, margin in zip(shape, margins, strict=True)]
        smooth = gaussian_filter(rng.standard_normal(padded), smoothing, mode="wrap")
        inner = smooth[tuple(slice(margin, -margin) for margin in margins)]
        return inner.ravel() * np.sqrt(np.prod(2 * np.sqrt(np.pi) * np.array(smoothing)))

    cells = np.indices(shape).reshape(3, -1).T
    ground = np.rint(field((7, 7, 0.5)).reshape(shape)[:, :, 0]).astype(int)
    centroids = (cells + np.array([0.5, 0.5, 1])) * _SIZE
    centroids[:, 2] += (ground - ground.min())[cells[:, 0], cells[:, 1]] * _SIZE[2]

    richness = 0.9 * field((3, 3, 1.5)) + 0.45 * field((0.8, 0.8, 0.6))
    iron = 67 - 8.5 * np.exp(-0.5 * richness)
    silica = (0.62 * (68 - iron) * np.exp(0.2 * field((2, 2, 1)))).clip(0.5, 40)
    iron = iron.clip(20).round(2)

    from_hole = (centroids[:, :2] - _SIZE[0] / 2 + _HOLE_SPACING / 2) % _HOLE_SPACING
    from_hole = np.linalg.norm(from_hole - _HOLE_SPACING / 2, axis=1)
    deviation = 0.7 + 2.3 * from_hole / (_HOLE_SPACING / np.sqrt(2))
    errors = [
        0.9 * field((1.7, 1.7, 1)) + np.sqrt(1 - 0.9**2) * rng.standard_normal(len(iron))
        for _ in range(realisations)
    ]
    return Blocks(
        centroids=centroids,
        size=_SIZE,
        tonnes=np.full(len(iron), _TONNES),
        estimate={"fe": iron, "si": silica.round(2)},
        units={"fe": "%", "si": "%"},
        realisations={"fe": iron + deviation * np.array(errors)} if realisations else {},
    )
