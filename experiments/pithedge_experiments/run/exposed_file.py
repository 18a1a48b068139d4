"""exposed.csv: the ore that each period leaves exposed."""

import numpy as np
import pandas as pd

from pithedge import Mine, Schedule
from pithedge.mine.exposure import exposed_metal


def exposed_table(schedule: Schedule, mine: Mine) -> pd.DataFrame:
    """A row for each block that counts, with the period at whose end it lies exposed.

    Someone else's schedule is taken on the estimate.
    """
    metal = schedule.exposed
    if metal is None:
        assert mine.exposed_ore is not None
        estimate = mine.blocks.estimated_grades()
        metal = exposed_metal(Schedule(schedule.period), mine, mine.exposed_ore, estimate)[0]
    blocks = np.flatnonzero(metal)
    centroids = dict(zip("xyz", mine.blocks.centroids[blocks].T, strict=True))
    return pd.DataFrame({"block": blocks, **centroids, "period": schedule.period[blocks] - 1})
