"""A method of one's own, after the TopoSort heuristic of Chicoisne and others (2012).

plans:
  sorted: {model: scenarios, method: toposort, sweeps: 3}
"""

from dataclasses import dataclass

import numpy as np

from pithedge import Method
from pithedge_experiments import register


@register("toposort")
@dataclass(frozen=True)
class TopoSort(Method):
    """Sort the blocks by when the LP mines them, and search for where each period should end."""

    sweeps: int = 3

    def schedule(self, tools):
        expected = (1 - tools.relaxed).sum(axis=0).round(6)
        rank = np.argsort(np.lexsort((tools.depths, expected)))
        steps = np.unique(np.geomspace(1, tools.blocks, 12).astype(int))

        def periods(ends):
            return (np.searchsorted(np.sort(ends), rank, "right") + 1) % (tools.periods + 1)

        ends = tools.relaxed.sum(axis=1).round()
        for t in list(range(tools.periods)) * self.sweeps:
            later = np.arange(tools.periods) >= t
            trials = [ends + step * later for step in (0, *steps, *-steps)]
            ends = max(trials, key=lambda trial: tools.value(periods(trial)))
            if tools.out_of_time:
                break
        return periods(ends)
