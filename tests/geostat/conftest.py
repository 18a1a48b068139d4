"""Gaussian fields drawn by Cholesky's method, which shares nothing with the package's generator."""

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def gaussian_at():
    def draw(xyz, variogram, rng, count=None):
        covariance = variogram.sill - variogram(xyz[:, None] - xyz)
        root = np.linalg.cholesky(covariance + 1e-9 * np.eye(len(xyz)))
        return (root @ rng.standard_normal((len(xyz), count) if count else len(xyz))).T

    return draw


@pytest.fixture(scope="session")
def scattered():
    def points(count, seed=0, extent=(100, 100, 40)):
        rng = np.random.default_rng(seed)
        table = pd.DataFrame(rng.random((count, 3)) * extent, columns=["x", "y", "z"])
        return table.assign(cu=rng.lognormal(size=count))

    return points
