import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from pithedge import Slope, minelib, read_minelib, solve
from pithedge.mine.precedence import Precedence
from pithedge.mine.slopes import slope_precedence
from pithedge.solvers.closure.knapsack import Knapsack, cone_weights
from pithedge.solvers.closure.pseudoflow import ClosureSolver, maximum_closure


def random_graph(random, nodes, arcs):
    pairs = np.sort(random.integers(nodes, size=(arcs, 2)), axis=1)
    pairs = np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)
    return Precedence.from_arcs(*random.permutation(nodes)[pairs].T, nodes)


def all_closures(graph):
    block, predecessor = graph.arcs()
    masks = np.array(list(itertools.product([False, True], repeat=len(graph))))
    return masks[(masks[:, block] <= masks[:, predecessor]).all(axis=1)]


@pytest.mark.parametrize("seed", range(20))
def test_the_closure_is_the_smallest_of_the_best_by_enumeration(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, 11, 18)
    solver, closures = ClosureSolver(graph), all_closures(graph)
    for _ in range(10):  # each starts warm from the last
        weights = random.integers(-4, 5, len(graph)).astype(float)
        values = closures @ weights
        assert (solver.solve(weights) == closures[values == values.max()].all(axis=0)).all()


def test_warm_closures_over_periods_equal_the_lp():
    random = np.random.default_rng(0)
    graph = random_graph(random, 150, 500).over_periods(3)
    block, predecessor = graph.arcs()
    one = sparse.eye_array(len(graph), format="csr")
    solver, weights = ClosureSolver(graph), random.normal(size=len(graph))
    for _ in range(5):
        weights += 0.3 * random.normal(size=len(graph))
        lp = linprog(-weights, one[block] - one[predecessor], 0 * block, bounds=(0, 1))
        assert weights[solver.solve(weights)].sum() == pytest.approx(-lp.fun)


@pytest.mark.parametrize("seed", range(30))
def test_the_capacitated_closure_brackets_and_then_meets_enumeration(seed):
    random = np.random.default_rng(seed)
    graph = random_graph(random, 12, 16)
    value, weight = random.normal(0.4, 1, 12), random.uniform(1, 3, 12) * (random.random(12) < 0.8)
    capacity, closures = random.uniform(2, 12), all_closures(graph)
    best = (closures @ value)[closures @ weight <= capacity].max()
    barred = cone_weights(graph, graph.depths(), weight[:, None])[:, 0] > capacity
    knapsack = Knapsack((graph, graph.reversed()), value, weight, capacity, barred, 1.0)
    while knapsack.gap:
        assert knapsack.best.value - 1e-9 <= best <= knapsack.bound + 1e-9
        knapsack.branch(1)
    assert value[knapsack.best.blocks].sum() == pytest.approx(best)
    assert weight[knapsack.best.blocks].sum() <= capacity


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("newman1", 26_086_899),
        ("kd", 652_195_037),
        ("marvin", 1_415_655_436),
        ("p4hd", 293_373_256),
    ],
)
def test_minelib_pits_have_their_published_values(data, name, published):
    result = solve(minelib(read_minelib(data / "minelib" / name / f"{name}.upit")))
    assert result.objective == pytest.approx(published, abs=1)
    assert result.gap < 1e-9


@pytest.mark.parametrize(
    ("file", "shape", "blocks", "value"),
    [
        ("sim2d76.dat", (40, 1, 75), 945, 295_932),
        ("bauxitemed.dat", (26, 120, 120), 74_412, 28_416_592),
        ("cucase.dat.gz", (50, 215, 170), 357_304, 19_175_685),
    ],
)
def test_mineflow_pits_have_their_published_sizes_and_values(data, file, shape, blocks, value):
    values = np.loadtxt(data / "mineflow" / file)
    cells = np.indices(shape).reshape(3, -1)[::-1].T
    pit = maximum_closure(values, slope_precedence(cells, (1, 1, 1), Slope(45, 8)))
    assert (pit.sum(), values[pit].sum()) == (blocks, value)
