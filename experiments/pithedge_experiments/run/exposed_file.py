"""exposed.csv: the ore that each period leaves exposed."""

import numpy as np
import pandas as pd

from pithedge import Mine, Schedule
from pithedge.checking.cones import Cones
from pithedge.mine.terms import ExposedLimit
from pithedge.rules.collected import terms_of


def exposed_table(schedule: Schedule, mine: Mine) -> pd.DataFrame:
    """A row for each block that counts, with the period at whose end it lies exposed.

    Someone else's schedule is taken on the estimate.
    """
    metal = schedule.exposed
    if metal is None:
        (term,) = terms_of(mine).of(ExposedLimit)
        metal = term.amounts[0] * Cones(schedule.period, mine).uncovered
    blocks = np.flatnonzero(metal)
    centroids = dict(zip("xyz", mine.blocks.centroids[blocks].T, strict=True))
    return pd.DataFrame({"block": blocks, **centroids, "period": schedule.period[blocks] - 1})
