"""On first use, a second process compiles the design of phases while the first builds the orebody.

numba compiles on one thread, and these kernels take as long as all the others together. The two
processes share only the kernels' cache, so whatever this one has not finished is compiled as usual.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from pithedge import Blocks, Destination, Limit, Mine, Phases, Product, Slope, deterministic
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.phases.boundaries import Ground, laid_out, lay_out, walk_boundaries
from pithedge.solvers.phases.design import designed
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.sides import Sides
from pithedge.solvers.search.moves import Graph, moves_towards
from pithedge.solvers.search.squares import nothing_mined
from pithedge.workers import thread_count
from pithedge_experiments.launch.children import PYTHON, child, end_with_parent
from pithedge_kernels.cache import KernelCache


def compiling_phases() -> AbstractContextManager:
    if thread_count() > 1 and KernelCache(lay_out).is_empty:
        return child([*PYTHON, __name__], {})
    return nullcontext()


def walk_one_block() -> None:
    """The slowest kernel to compile is the last that a design needs, so it is begun first."""
    graph = Graph(np.zeros(5, np.uint32), np.empty(0, np.uint32), np.empty(0, np.int16))
    table, sides = np.zeros((1, 1, 1), np.float32), Sides(*np.empty((4, 1, 0)))
    ground = Ground(graph, 9, table, np.zeros((1, 1)), sides, 0.0)
    layout = laid_out(ground, nothing_mined(None, 1, 1), moves_towards(np.zeros(1), 1), 1)
    walk_boundaries(ground, layout, np.zeros((2, 1), np.int64), 1.0, 1.0, 0, 0)


def design_a_toy() -> np.ndarray:
    """(block,) phases. It solves no LP, so as to leave those kernels to the first process."""
    cells = np.array(list(np.ndindex(4, 4, 2)), dtype=float)
    blocks = Blocks(cells, (1, 1, 1), np.ones(32), {"cu": np.linspace(1, 2, 32)}, {"cu": "%"})
    mill = Destination(1, {"cu": Product(2000)}, Limit(max=16))
    mine = Mine(blocks, {"mill": mill}, 2, Slope(pattern="1:5"), rules=[Phases(2, width=2)])
    problem = deterministic(mine)
    prices = Prices(np.zeros((2, 0)), np.zeros((2, 1, len(problem.routing.rows))), np.ones(1))
    with ThreadPoolExecutor(1) as pool:
        return designed(problem, np.ones((2, 32)), prices, Run(pool, 0, None, None))[0]


if __name__ == "__main__":
    end_with_parent()
    walk_one_block()
    design_a_toy()
