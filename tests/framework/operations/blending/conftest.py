import numpy as np
import pytest

from pithedge import Blocks
from pithedge.operations.blending import Belief, Face, Window, WorkingPit


@pytest.fixture
def small_pit():
    """Make a full grid of 10 m cubes, with random tonnes, iron and silica."""

    def make(shape, seed=0, **options):
        rng, count = np.random.default_rng(seed), np.prod(shape)
        grades = {"fe": rng.uniform(52, 66, count), "si": rng.uniform(2, 8, count)}
        centroids = np.indices(shape).reshape(3, -1).T * 10.0 + 5
        tonnes = rng.uniform(800, 1200, count)
        blocks = Blocks(centroids, (10, 10, 10), tonnes, grades, {"fe": "%", "si": "%"})
        return WorkingPit(blocks, **options)

    return make


@pytest.fixture
def case_study():
    """Table 1 of Sweatman et al. 2018."""
    belief = Belief.independent(np.repeat([60, 63, 57] * 2, 20), np.repeat([1, 3], 60))
    return Face(800e3, {"fe": Window(59.9, 60.1)}, np.full(120, 8000.0), {"fe": belief})
