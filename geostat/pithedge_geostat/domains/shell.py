"""Whether grades are plainly two populations, and the threshold that parts them (Otsu 1979).

One Gaussian field cannot both jump at a sharp contact and vary gently on each side of it. It smears
the ore into the waste, and a pit is then forecast at half its worth. A grade shell mends that.
"""

import numpy as np

from pithedge_geostat.samples import FEWEST_SAMPLES

# The share of the log-grades' variance that lies between the two sides. One normal population gives
# 0.64, and a uniform one 0.75.
PLAINLY_TWO = 0.8
_BARREN = 0.1  # of the mean; added before taking logs, so that traces all count alike


def parting_grade(grades: np.ndarray) -> float | None:
    """To two figures, or None if the grades (sample,) are not plainly two populations."""
    offset = _BARREN * grades.mean()
    if grades.min() < 0 or len(grades) < 2 * FEWEST_SAMPLES:
        return None
    logs, below = np.sort(np.log(grades + offset)), np.arange(1, len(grades))
    between = np.cumsum(logs - logs.mean())[:-1] ** 2 / below / (len(logs) - below)
    poor, rich = np.split(logs, [between.argmax() + 1])
    if between.max() < PLAINLY_TWO * logs.var() or min(len(poor), len(rich)) < FEWEST_SAMPLES:
        return None
    return float(f"{np.exp((poor.mean() + rich.mean()) / 2) - offset:.2g}")
