"""A new constraint from outside the package: the trucks can do only so much work in a period.

python examples/haulage_limit.py configs/demo.yaml
"""

import sys

import numpy as np

from pithedge import Limit, scenarios, solve, with_limit
from pithedge_experiments import load_study

mine = load_study(sys.argv[1]).mine()
z = mine.blocks.centroids[:, 2]
haul = 1000 + 10 * (z.max() - z)  # 1 km on the level, and a ramp of 1 in 10
work = mine.blocks.tonnes * haul / 1000  # tonne-kilometres

problem = scenarios(mine)
free = solve(problem)
busiest = np.bincount(free.schedule.period, work)[1:].max()

limited = solve(with_limit(problem, "haulage", work, Limit(max=0.8 * busiest)))

print(f"With {busiest:,.0f} t km in the busiest period: {free.summary()}")
print(f"With a fifth fewer trucks: {limited.summary()}")
