import base64

import numpy as np
import pytest

from pithedge import Blocks
from pithedge_experiments.charts.volume import pack


def blocks_at(cells):
    return Blocks(cells * 10.0 + 5, (10, 10, 10), np.ones(len(cells)), {}, {})


def unpacked(volume, layer):
    runs = volume.layers[layer]
    values = np.frombuffer(base64.b64decode(runs["values"]), f"<u{runs['bytes']}")
    lengths = np.frombuffer(base64.b64decode(runs["lengths"]), "u1")
    return values.repeat(lengths).reshape(volume.shape, order="F")


@pytest.mark.parametrize("most", [2, 255, 1001])
def test_a_sparse_model_comes_back_whole(most):
    rng = np.random.default_rng(most)
    grid = rng.integers(most + 1, size=(30, 20, 6))
    grid[:, :, 2:4], grid[0, 0, 0], grid[-1, -1, -1] = 0, 1, most
    volume = pack(blocks_at(np.argwhere(grid)), [grid[grid > 0]])
    assert (unpacked(volume, 0) == grid).all()


def test_a_million_blocks_of_noise_in_eight_layers_take_twelve_megabytes():
    grid = np.random.default_rng(0).integers(1, 21, size=(200, 125, 40))
    volume = pack(blocks_at(np.argwhere(grid)), [grid.ravel()] * 8)
    assert sum(len(runs["values"] + runs["lengths"]) for runs in volume.layers) <= 12e6
    dx, dy, dz = volume.stride
    assert (unpacked(volume, 7) == grid[::dx, ::dy, ::dz]).all()


def test_two_blocks_far_apart_need_no_vast_grid():
    volume = pack(blocks_at(np.array([[0, 0, 0], [30_000, 30_000, 900]])), [np.ones(2)])
    assert np.prod(volume.shape) <= 4e6


def test_a_rotated_model_is_drawn_along_its_own_axes_from_its_corner():
    grid = np.arange(1, 25).reshape(4, 3, 2)
    u, v, z = (np.argwhere(grid) * 10.0 + 5).T
    # Its y axis points east, and so its x axis south.
    turned = Blocks(np.c_[7000 + v, 9000 - u, z], (10, 10, 10), np.ones(24), {}, {}, bearing=90)
    volume = pack(turned, [grid.ravel()])
    assert (unpacked(volume, 0) == grid).all()
    assert volume.corner == [5, 5, 5]
