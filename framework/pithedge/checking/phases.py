"""The check of phases, and of a schedule within them."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
import pandas as pd
from scipy import ndimage

from pithedge.checking.cones import Cones
from pithedge.checking.geometry import period_grid, slivers
from pithedge.checking.terms import SHOWN
from pithedge.mine.mine import Mine
from pithedge.mine.schedule import Schedule
from pithedge.mine.terms import InPhases


def phase_faults(schedule: Schedule, mine: Mine, term: InPhases) -> list[str]:
    """Without an `order`, the schedule's phases may be only their mined parts."""
    phase = schedule.phase if term.given is None else term.given
    if phase is None:
        return []
    faults = [*islice(_sequence_faults(schedule, phase, mine, term), SHOWN)]
    if term.given is None:
        faults += _design_faults(phase, mine, term, whole=schedule.order is not None)
    return [f"{term.name}: {fault}" for fault in faults]


def undercut_phases(phase: np.ndarray, mine: Mine) -> Iterator[str]:
    """Where the phases up to one do not keep the slopes."""
    numbers, rank = np.unique(np.append(phase, 0), return_inverse=True)
    for below, above in islice(Cones(rank[:-1], mine).undercuts(), SHOWN):
        where = ", ".join(f"{along:.10g}" for along in mine.blocks.centroids[below])
        other = f"phase {numbers[rank[above]]}" if phase[above] else "no phase"
        own = f"block {below}, at ({where}) in phase {phase[below]}"
        yield f"{own}, lies under block {above}, in {other}"


def faces(period: np.ndarray, phase: np.ndarray | None, mine: Mine) -> np.ndarray:
    """(period,) the groups of one phase's blocks, on one bench, that touch at sides or corners."""
    phase = np.ones_like(period) if phase is None else phase
    when, whose, level = period_grid(period, mine), period_grid(phase, mine), np.zeros((3, 3, 3))
    level[:, :, 1], counts = 1, np.zeros(mine.periods, dtype=int)
    for t, number in np.unique([period[period > 0], phase[period > 0]], axis=1).T:
        counts[t - 1] += ndimage.label((when == t) & (whose == number), level)[1]
    return counts


def _design_faults(phase: np.ndarray, mine: Mine, term: InPhases, whole: bool) -> Iterator[str]:
    if not ((phase >= 0) & (phase <= term.count)).all():
        yield f"phases run from 1 to {term.count}, and there is a phase {phase.max()}"
        return
    yield from undercut_phases(phase, mine)
    if not whole:
        return
    grid, tonnes = period_grid(phase, mine), mine.blocks.tonnes
    for number in range(1, term.count + 1):
        if (pieces := ndimage.label(grid == number)[1]) > 1:
            yield f"phase {number} is in {pieces} pieces"
    narrow, all_told = tonnes[slivers(phase, mine, term.sides)].sum(), tonnes[phase > 0].sum()
    if narrow > (term.slivers + 1e-9) * all_told:
        yield f"{narrow / all_told:.2%} of the tonnes are in slivers, and {term.slivers:.2%} may be"


def _sequence_faults(
    schedule: Schedule, phase: np.ndarray, mine: Mine, term: InPhases
) -> Iterator[str]:
    period = schedule.period
    for block in np.flatnonzero((period > 0) & (phase == 0))[:1]:
        yield f"block {block} is mined in period {period[block]}, but is in no phase"
    blocks = pd.DataFrame(mine.blocks.cells, columns=["x", "y", "z"])
    blocks = blocks.assign(phase=phase, when=np.where(period > 0, period, mine.periods + 1))
    if ordered := schedule.order is not None:
        blocks["order"] = schedule.order
    blocks = blocks[phase > 0]
    for number, own in blocks.groupby("phase"):
        if not _follows(own, -own["z"], "order" if ordered else "when"):
            yield f"phase {number} is not dug bench by bench from the top"
        if ordered and not _follows(own, own["order"], "when"):
            yield f"phase {number} is not dug in its order"
        for _, bench in own.groupby("z"):
            sides = (sign * bench[axis] for axis in "xy" for sign in (1, -1))
            if not any(_follows(bench, side, "order" if ordered else "when") for side in sides):
                z = mine.blocks.centroids[bench.index[0], 2]
                yield f"the bench of phase {number} at z = {z:g} is not dug from one side"
    dug = blocks[blocks["when"] <= mine.periods]
    for (t, number), count in dug.groupby(["when", "phase"])["z"].nunique().items():
        if count > (term.benches or count):
            yield f"period {t} digs {count} benches of phase {number}, and may dig {term.benches}"
    for t, count in dug.groupby("when")["phase"].nunique().items():
        if count > (term.active or count):
            yield f"period {t} digs {count} phases, and may dig {term.active}"


def _follows(blocks: pd.DataFrame, key: pd.Series, column: str) -> bool:
    """Whether the column never falls as the key rises."""
    ends = blocks[column].groupby(key).agg(["min", "max"]).to_numpy()
    return bool((ends[1:, 0] >= ends[:-1, 1]).all())
