"""The ore flows of one blending interval (Posaner 1974, eqs. 30–43).

Flows are tonnes a week: for each machine to the mill, the low and the high stockpile, and then from
each stockpile to the mill. There is an LP for each machine that might finish its block first.

The thesis lets a stockpile hand on, at its old grade, ore that arrives in the same interval. Here
the draw is limited to the opening stock, so that metal balances.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.operations.grid import blocks_beside, within_outline
from pithedge.operations.moves.simplex import make_feasible, maximise
from pithedge.operations.moves.site import Site

_SIDES = np.array([(-1, 0), (0, 1), (1, 0), (0, -1)])

# The columns of `faces`, which has a row for each machine. For one block, each pair is equal. For a
# machine that has yet to choose, they span its choices, and the LP is then a relaxation.
LEANEST, RICHEST, FEWEST, MOST, TO_LOW, TO_HIGH = range(6)


class System(NamedTuple):
    """A site as arrays."""

    cells: np.ndarray
    tonnes: np.ndarray
    grade: np.ndarray
    entry_cost: np.ndarray  # (block,) of a move into it, for each row and column crossed
    stockable: np.ndarray  # (block, pile)
    neighbours: np.ndarray  # (block, 4) or -1
    exposed: np.ndarray  # (block,) beside a cell that was mined out before the start
    areas: np.ndarray  # blocks, one machine's after another's
    area_starts: np.ndarray  # (machine + 1,)
    start: np.ndarray  # (machine,) block
    rates: np.ndarray  # (machine, 2)
    mill_rate: tuple[float, float]
    window: tuple[float, float]
    capacity: np.ndarray  # (pile,)
    stock: np.ndarray  # (2, pile) opening tonnes and grades
    weeks: float
    new_face_cost: float
    remnant: float
    # Eq. 1 is kept as a cost: what is lost against a mill that is always full of the best tonne.
    best_profit: float  # of a tonne, so also the cost of a tonne of idle capacity
    flow_cost: np.ndarray  # (flow,) of a tonne


class Workspace(NamedTuple):
    tableau: np.ndarray
    labels: np.ndarray
    flows: np.ndarray


def system_of(site: Site) -> System:
    machines, piles = site.machines.values(), site.piles.values()
    areas = [np.flatnonzero(site.machine == name) for name in site.machines]
    entry_cost = site.factors.astype(float)
    for area, machine in zip(areas, machines, strict=True):
        entry_cost[area] *= machine.move_cost
    neighbours = blocks_beside(site.cells, _SIDES)
    return System(
        np.ascontiguousarray(site.cells, dtype=np.int64),
        site.tonnes.astype(float),
        site.grade.astype(float),
        entry_cost,
        np.column_stack(
            [(p.accepts[0] <= site.grade) & (site.grade <= p.accepts[1]) for p in piles]
        ),
        neighbours,
        ((neighbours < 0) & within_outline(site.cells, _SIDES)).any(axis=1),
        np.concatenate(areas),
        np.cumsum([0, *map(len, areas)]),
        np.array([(site.cells == machine.start).all(axis=1).argmax() for machine in machines]),
        np.array([machine.rate for machine in machines], dtype=float),
        (float(site.mill.rate[0]), float(site.mill.rate[1])),
        (float(site.mill.grade[0]), float(site.mill.grade[1])),
        np.array([pile.capacity for pile in piles], dtype=float),
        np.array([[p.tonnes for p in piles], [p.opening_grade for p in piles]], dtype=float),
        float(site.weeks),
        float(site.new_face_cost),
        float(site.remnant),
        *_profits_forgone(site),
    )


def _profits_forgone(site: Site) -> tuple[float, np.ndarray]:
    if (profits := site.profits) is None:
        return 0.0, np.zeros(3 * len(site.machines) + 2)
    best = float(max(*profits.direct.values(), profits.reclaimed))
    mined = [(best - profits.direct[m], *[profits.stockpiling[m]] * 2) for m in site.machines]
    return best, np.append(mined, [best - profits.reclaimed] * 2).astype(float)


def workspace(machines: int) -> Workspace:
    rows, columns = 3 * machines + 8, 3 * machines + 2
    return Workspace(
        np.empty((rows + 2, columns + 1)), np.empty(rows + columns, np.int64), np.empty(columns)
    )


@njit(cache=True, _nrt=False)
def set_face(system: System, left: np.ndarray, block: int, faces: np.ndarray, machine: int) -> None:
    """`left` is the (block,) tonnes still in the ground."""
    faces[machine, LEANEST] = faces[machine, RICHEST] = system.grade[block]
    faces[machine, FEWEST] = faces[machine, MOST] = left[block] * (left[block] >= system.remnant)
    for pile in range(2):
        faces[machine, TO_LOW + pile] = system.stockable[block, pile]


@njit(cache=True, _nrt=False)
def _write(
    system: System, faces: np.ndarray, stock: np.ndarray, first: int, rows: np.ndarray
) -> None:
    """The LP in which machine `first` finishes first, with rates in units of the mill's."""
    machines, unit = len(faces), system.mill_rate[1]
    lowest, highest = system.window
    scale = 1 / (highest or 1.0)
    rows[:] = 0.0
    rows[0, -1], rows[1, -1] = 1.0, -system.mill_rate[0] / unit
    for source in range(machines + 2):
        if source < machines:
            column, lean, rich = 3 * source, faces[source, LEANEST], faces[source, RICHEST]
        else:
            column, lean = 2 * machines + source, stock[1, source - machines]
            rich = lean
        rows[0, column], rows[1, column] = 1.0, -1.0  # eq. 32
        rows[2, column], rows[3, column] = (lean - highest) * scale, (lowest - rich) * scale  # 33
    tonnes = faces[first, FEWEST]
    for pile in range(2):  # eqs. 42 and 43
        rows[4 + pile, 3 * machines + pile], rows[6 + pile, 3 * machines + pile] = 1.0, -1.0
    for machine in range(machines):
        row = 8 + 3 * machine
        rows[row, -1] = system.rates[machine, 1] / unit
        rows[row + 1, -1] = -system.rates[machine, 0] / unit
        for way in range(3):
            column = 3 * machine + way
            if way == 0 or faces[machine, TO_LOW + way - 1]:  # eqs. 37 and 38
                rows[row, column], rows[row + 1, column] = 1.0, -1.0  # eq. 31
                rows[row + 2, column] = machine != first  # eq. 41
                if way:
                    rows[5 + way, column] += 1.0
            if machine != first and (way == 0 or faces[first, TO_LOW + way - 1]):
                rows[row + 2, 3 * first + way] = -faces[machine, MOST] / tonnes
    for way in range(3):
        if way == 0 or faces[first, TO_LOW + way - 1]:
            for pile in range(2):
                room = max(system.capacity[pile] - stock[0, pile], 0.0)
                rows[4 + pile, 3 * first + way] -= stock[0, pile] / tonnes
                rows[6 + pile, 3 * first + way] -= room / tonnes


@njit(cache=True, _nrt=False)
def _feasible_with(
    system: System, faces: np.ndarray, stock: np.ndarray, first: int, work: Workspace
) -> bool:
    if not faces[first, FEWEST]:
        return False
    _write(system, faces, stock, first, work.tableau)
    return make_feasible(work.tableau, work.labels)


@njit(cache=True, _nrt=False)
def can_blend(system: System, faces: np.ndarray, stock: np.ndarray, work: Workspace) -> bool:
    for first in range(len(faces)):  # noqa: SIM110, as numba has no any()
        if _feasible_with(system, faces, stock, first, work):
            return True
    return False


@njit(cache=True)
def best_flows(
    system: System, faces: np.ndarray, stock: np.ndarray, gains: np.ndarray, work: Workspace
) -> np.ndarray:
    """(aim, flow) the best flows for each row of `gains`, at faces that can blend."""
    flows, best, gains = np.zeros(gains.shape), np.full(len(gains), -np.inf), gains.copy()
    for machine in range(len(faces)):
        for pile in range(2):
            if not faces[machine, TO_LOW + pile]:
                gains[:, 3 * machine + 1 + pile] = 0.0
    for first in range(len(faces)):
        if _feasible_with(system, faces, stock, first, work):
            for aim in range(len(gains)):
                gain = maximise(work.tableau, work.labels, gains[aim], work.flows)
                if gain > best[aim] + 1e-9:
                    best[aim] = gain
                    for flow in range(len(work.flows)):
                        flows[aim, flow] = work.flows[flow] * system.mill_rate[1]
    return flows


@njit(cache=True, _nrt=False)
def rate_of(flows: np.ndarray, machine: int) -> float:
    return flows[3 * machine] + flows[3 * machine + 1] + flows[3 * machine + 2]


@njit(cache=True, _nrt=False)
def run_interval(
    faces: np.ndarray, flows: np.ndarray, most_weeks: float, stock: np.ndarray
) -> float:
    """Update `stock` to when the first block is mined out (eq. 34), and return the weeks taken."""
    weeks = most_weeks
    for machine in range(len(faces)):
        if rate_of(flows, machine) > 0:
            weeks = min(weeks, faces[machine, MOST] / rate_of(flows, machine))
    for pile in range(2):
        tonnes = max(stock[0, pile] - weeks * flows[3 * len(faces) + pile], 0.0)
        for machine in range(len(faces)):
            added = weeks * flows[3 * machine + 1 + pile]
            if added > 0:
                tonnes += added
                stock[1, pile] += (faces[machine, RICHEST] - stock[1, pile]) * added / tonnes
        stock[0, pile] = tonnes
    return weeks
