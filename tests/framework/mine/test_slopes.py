import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from pithedge import InputError, Slope, read_minelib
from pithedge.mine.slopes import slope_precedence


def requires(block, predecessor, count):
    graph = sparse.csr_array((np.ones(len(block)), (block, predecessor)), (count, count))
    return np.isfinite(shortest_path(graph, unweighted=True))


@pytest.mark.parametrize("seed", range(12))
def test_the_arcs_imply_exactly_the_cones_through_air_azimuths_and_rock_types(seed):
    random = np.random.default_rng(seed)
    cells = random.permutation(np.array(list(np.ndindex(7, 6, 5))))
    cells = cells[random.random(len(cells)) >= 0.2 * (seed % 2)]
    size, rock = tuple(random.uniform(8, 14, 3)), random.choice(["hard", "soft"], len(cells))
    north, south = random.uniform(30, 60, 2)
    by_rock = {"soft": 33.0} if seed % 3 == 0 else {}
    slope = Slope({0: north, 180: south}, benches=3, by_rock=by_rock)

    steps = cells[None] - cells[:, None]
    east, northward, up = np.moveaxis(steps * size, 2, 0)
    wall = north + (south - north) * np.abs(np.arctan2(east, northward)) / np.pi
    if by_rock:
        wall[rock == "soft"] = 33
    in_cone = (up >= np.hypot(east, northward) * np.tan(np.radians(wall))) & (steps[..., 2] <= 3)
    ours = slope_precedence(cells, size, slope, rock).arcs()
    assert (requires(*ours, len(cells)) == requires(*np.nonzero(in_cone), len(cells))).all()


def test_the_unit_of_length_changes_nothing():
    cells = np.array(list(np.ndindex(9, 9, 6)))
    small, large = (slope_precedence(cells, (3 * k, 3 * k, 2 * k), Slope(40)) for k in (0.01, 100))
    assert np.array_equal(small.arcs(), large.arcs())


@pytest.mark.parametrize(("pattern", "count"), [("1:5", 5), ("1:9", 9)])
def test_a_pattern_requires_so_many_blocks_on_the_bench_above(pattern, count):
    cells = np.array(list(np.ndindex(5, 5, 3)))
    block, predecessor = slope_precedence(cells, (1, 1, 5), Slope(pattern=pattern)).arcs()
    above = cells[predecessor[(cells[block] == [2, 2, 0]).all(axis=1)]]
    assert above[:, 2].tolist() == [1] * count


def test_marvin_has_the_arcs_that_minelib_gives_it(data):
    home = data / "minelib" / "marvin"
    cells = np.loadtxt(home / "marvin.blocks", usecols=(1, 2, 3)).astype(int)
    ours = slope_precedence(cells, (30, 30, 30), Slope(45, 8)).arcs()
    theirs = read_minelib(home / "marvin.upit").precedence.arcs()
    assert len(ours[0]) == 650_631
    assert np.array_equal(np.unique(ours, axis=1), np.unique(theirs, axis=1))


def test_a_rock_type_that_no_block_has_is_refused():
    with pytest.raises(InputError, match="'shale'; the blocks have ore"):
        slope_precedence(
            np.zeros((1, 3), int), (1, 1, 1), Slope(by_rock={"shale": 30}), np.array(["ore"])
        )
