from dataclasses import replace

import numpy as np
import pytest

from pithedge import Blocks, Slope
from pithedge.operations.blending import WorkingPit, mining_sequence
from pithedge.operations.blending.sequences import bench_slices


def naive_sequence(cells, wanted):
    """Again and again, the first wanted block with nothing left in the 1:9 cone above it."""
    left, sequence = list(wanted), []
    while left:
        for block in left:
            step = cells[left] - cells[block]
            if not ((step[:, 2] > 0) & (abs(step[:, :2]).max(axis=1) <= step[:, 2])).any():
                break
        sequence.append(left.pop(left.index(block)))
    return sequence


@pytest.mark.parametrize("azimuth", [17, 100, 213, 290])
def test_a_sweep_is_the_stable_sort_of_the_blocks_in_its_direction(small_pit, azimuth):
    pit = small_pit((4, 3, 3))
    cells, turn = pit.blocks.cells, np.radians(azimuth)
    wanted = np.lexsort([-cells[:, 2], cells[:, 0] * np.sin(turn) + cells[:, 1] * np.cos(turn)])
    assert mining_sequence(pit, azimuth).tolist() == naive_sequence(cells, wanted)


def test_an_azimuth_is_from_north_in_a_rotated_model_too(small_pit):
    pit = small_pit((4, 3, 1))
    x, y, z = pit.blocks.centroids.T
    turned = replace(pit, blocks=replace(pit.blocks, centroids=np.c_[y, -x, z], bearing=90))
    assert (np.diff(turned.blocks.centroids[mining_sequence(turned, 90), 0]) >= 0).all()


def test_a_vertical_sweep_goes_bench_by_bench(small_pit):
    pit = small_pit((4, 3, 3))
    assert (np.diff(pit.blocks.cells[mining_sequence(pit, plunge=90), 2]) <= 0).all()


def test_blocks_that_are_gone_or_barred_are_left_out_with_all_beneath_the_barred(small_pit):
    # Block 2x + z of a section 4 wide and 2 high.
    pit = small_pit((4, 1, 2), mined=np.arange(8) == 1, within=np.arange(8) != 7)
    assert mining_sequence(pit, 90).tolist() == [3, 0, 5, 2]


def test_a_slice_holds_the_standing_blocks_of_a_bench_and_of_the_one_above(small_pit):
    top, bottom = bench_slices(small_pit((2, 1, 2), mined=np.arange(4) == 1))
    assert (top.elevation, top.blocks.tolist(), top.above.tolist()) == (15, [3], [])
    assert (bottom.elevation, bottom.blocks.tolist(), bottom.above.tolist()) == (5, [0, 2], [3])


def test_the_slopes_of_a_turned_grid_go_by_true_azimuths():
    centroids = 10.0 * np.argwhere(np.ones((7, 7, 3)))
    slope, covers = Slope({0: 30, 90: 80, 180: 80, 270: 80}), []
    for bearing in (0, 90):  # the same ground, on grids that run north and east
        blocks = Blocks(centroids, (10, 10, 10), np.ones(147), {}, {}, bearing=bearing)
        lowest = (centroids == [30, 30, 0]).all(axis=1)
        covers.append(WorkingPit(blocks, slope).precedence.cone(lowest))
    assert centroids[covers[0], 1].mean() > 31
    assert covers[0].tolist() == covers[1].tolist()
