"""Vecchia's approximation, in which each sample depends on its nearest predecessors in an order."""

import numpy as np
import pandas as pd
from scipy.sparse import csc_array, diags_array, eye_array

from pithedge_geostat.estimation.system import System
from pithedge_geostat.search import Search
from pithedge_geostat.variogram import Variogram


def whitening(
    samples: pd.DataFrame,
    variogram: Variogram,
    search: Search,
    order: np.ndarray,
    wanted: np.ndarray,
) -> csc_array:
    """(wanted, sample). A row turns the values into one sample's standard normal innovation."""
    count, ranks = len(samples), np.argsort(order)
    system = System(samples, variogram, search, keys=ranks)
    barred = np.column_stack([ranks, np.full(count, count)])
    neighbours, _, weights, variances = system.solve(system.xyz[wanted], barred=barred[wanted])
    rows = np.repeat(np.arange(len(wanted)), neighbours.shape[1])
    regression = csc_array((weights.ravel(), (rows, neighbours.ravel())), (len(wanted), count))
    deviations = np.sqrt(np.maximum(variances[:, 0], 1e-8))
    own = eye_array(count, format="csr")[wanted]
    return csc_array(diags_array(1 / deviations) @ (own - regression))
