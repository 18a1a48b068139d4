"""The independent check's part on areas, operating rules and stockpiles."""

from collections.abc import Iterator

import numpy as np

from pithedge.checking.accounts import Feed, as_assumed, by_period
from pithedge.checking.geometry import sliver_share, slivers, sunk_too_fast
from pithedge.mine.economics import Grades
from pithedge.mine.exposure import exposed_metal
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule

TOLERANCE = 1e-6  # of the quantity checked
SHOWN = 5  # faults of one kind


def area_faults(period: np.ndarray, mine: Mine) -> Iterator[str]:
    available = True if mine.available is None else mine.available
    for why, allowed in (("is barred or unavailable", available), ("is mined out", mine.standing)):
        for block in np.flatnonzero((period > 0) & np.logical_not(allowed))[:SHOWN]:
            yield f"block {block} is mined in period {period[block]}, but {why}"


def shape_faults(period: np.ndarray, mine: Mine) -> Iterator[str]:
    if benches := mine.sinking_rate:
        for block in np.flatnonzero(sunk_too_fast(period, mine, benches))[:SHOWN]:
            yield (
                f"sinking_rate in period {period[block]}: more than {benches} benches are sunk "
                f"to block {block}"
            )
    if (width := mine.width) and (
        share := sliver_share(period, mine, width)
    ) > width.slivers + 1e-9:
        worst = np.bincount(period, mine.blocks.tonnes * slivers(period, mine, width)).argmax()
        yield (
            f"width: {share:.2%} of the tonnes are in slivers, most of all in period {worst}, "
            f"and {width.slivers:.2%} may be"
        )


def exposure_faults(
    schedule: Schedule, mine: Mine, grades: Grades, probability: np.ndarray
) -> Iterator[str]:
    if rule := mine.exposed_ore:
        metal = exposed_metal(schedule, mine, rule, grades)
        exposed = (probability @ by_period(schedule.period, mine.periods, metal))[1:]
        least = rule.least(mine.periods)[:-1]
        for t in np.flatnonzero(exposed < least * (1 - TOLERANCE))[:SHOWN]:
            yield f"exposed_ore in period {t + 1}: {exposed[t]:,.10g} is below {least[t]:,.10g}"


def stockpile_faults(mine: Mine, name: str, stocked: Feed, reclaimed: np.ndarray) -> Iterator[str]:
    """The rules of the linear model."""
    pile = mine.stockpiles[name]
    plant, held = mine.destinations[pile.feeds], (stocked.tonnes - reclaimed).cumsum(axis=1)
    assumed, so_far = as_assumed(mine, name, stocked.tonnes), stocked.tonnes.cumsum(axis=1)
    rounding = TOLERANCE * (so_far + mine.feed_tonnes.max())
    broken = {
        "gives more than it holds": (held - stocked.tonnes < -rounding) | (reclaimed < -rounding),
        "is over its capacity": held
        > (np.inf if pile.capacity is None else pile.capacity) + rounding,
    }
    revenues = {grade: each.mean() for grade, each in mine.revenues(plant).items()}
    worth, promised = (
        sum((feed.recovered[grade] * each for grade, each in revenues.items()), 0 * held)
        for feed in (stocked, assumed)
    )
    compared = [("is worth less than assumed", worth, promised)]
    for grade, limit in plant.grades.items():
        if limit.min is not None:
            compared.append(
                (f"has less {grade} than assumed", stocked.metal[grade], assumed.metal[grade])
            )
        if limit.max is not None:
            compared.append(
                (f"has more {grade} than assumed", assumed.metal[grade], stocked.metal[grade])
            )
    for why, more, less in compared:
        scale = np.abs([more, less]).sum() / max(stocked.tonnes.sum(), 1e-300)
        broken[why] = (more - less).cumsum(axis=1) < -rounding * max(scale, 1.0)
    for why, where in broken.items():
        for _, t in np.argwhere(where)[:1]:
            yield f"the stockpile {name} {why} in period {t + 1}"
