"""A bound on the schedules within phases, by branching on how far along each the mine is.

The LP of a phase dodges its stripping, by mining a little of many benches at once. A branch says
that at the end of some period the phase is short of some joint, or else past it. The branch with
the highest bound is split next, where splits have lowered the bound most. HiGHS's own search on the
same model takes several times as long.
"""

import heapq
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import highspy
import numpy as np

from pithedge.problem import Problem
from pithedge.solvers.lp.highs import optimise
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.phases.cuts import price_grid
from pithedge.solvers.phases.pieces import Pieces
from pithedge.solvers.reformulate.presolve import folded
from pithedge.solvers.search.candidates import Valuer

CLOSE = 4e-3  # the share above the schedule's value at which the search ends
SOLVES = 300, 2000  # the least and the most LPs: one for every four blocks
PIVOTS = 200  # for each LP, on average
CUTS = 40  # the most times that a branch is routed exactly, for new cuts
TRIALS = 3  # splits of one branch, while some kinds have never been tried
UNTIL = 0.97  # of a time limit
_BASIC = highspy.HighsBasisStatus.kBasic


class _Branch(NamedTuple):
    bound: float
    limits: np.ndarray  # (2, column) the least and the most of each that is branched on
    levels: np.ndarray  # (column,) the LP's solution
    basis: highspy.HighsBasis
    rows: int  # in the LP at the time


class _Split(NamedTuple):
    kind: tuple[int, int, int]  # period, phase, and 1 if on whether it is dug or else 0
    size: float  # of what the LP gets wrong, in blocks, discounted
    zero: np.ndarray  # columns, in one branch
    one: np.ndarray  # columns, in the other


class Bound(NamedTuple):
    value: float  # infinite if time ran out
    hint: np.ndarray | None  # (block,) rough periods from the best branch, if a gap is left


def bound_in_phases(problem: Problem, period: np.ndarray, run: Run) -> Bound:
    """`period` is a good schedule. There must be no stocks."""
    problem = folded(replace(problem, exposure=None, widths=None))
    assert problem.phasing is not None
    known = Valuer(problem)(period).valuation
    pieces = Pieces(problem, price_grid(problem, known.routed.prices), known.probability)
    active = problem.phasing.activity(period, problem.periods).sum(axis=1).max()
    # A limit that the schedule never reaches is not worth its rows.
    search = _Branching(pieces, active if active == problem.phasing.active else None, problem, run)
    enough = (known.value + CLOSE * abs(known.value)) / pieces.unit
    best = search.best(enough, int(np.clip(problem.blocks // 4, *SOLVES)))
    hint = pieces.periods(best.levels) if best.bound > enough and len(best.levels) else None
    return Bound(pieces.unit * best.bound if np.isfinite(best.bound) else np.inf, hint)


class _Branching:
    def __init__(self, pieces: Pieces, active: int | None, problem: Problem, run: Run) -> None:
        self._pieces, self._active, self._run = pieces, active, run
        self._discount = problem.discount
        self._dug = dug = pieces.limit_active(active) if active else None
        self._columns = np.append(pieces.mined, [] if dug is None else dug).astype(np.int32)
        self._falls: dict[tuple, list[float]] = {}  # of the bound, for each unit of a split's size
        self._solves, self._pivots, self._cuts = 0, 0, CUTS if len(problem.routing.rows) else 0
        pieces.highs.setOptionValue("presolve", "off")
        pieces.highs.setOptionValue("simplex_dual_edge_weight_strategy", 1)  # Devex restarts freely

    def best(self, enough: float, solves: int) -> _Branch:
        """The open branch with the highest bound, once that is low enough or the work is done."""
        free = np.repeat([[False], [True]], len(self._columns), axis=1)
        root = self._solved(free, _Branch(np.inf, free, np.empty(0), highspy.HighsBasis(), 0))
        numbers, queue, due = count(1), [(-root.bound, 0, root)], 0
        while (branch := queue[0][2]).bound > enough and not self._run.past(UNTIL):
            work = max(self._solves, self._pivots // PIVOTS)
            self._run.progress("phases: bound", min(work, solves), solves)
            if work >= solves or not len(branch.levels):
                break
            children = self._cut(branch) if work >= due else []
            helped = children and branch.bound - children[0].bound > CLOSE / 10 * abs(enough)
            if work >= due and not helped:
                due = work + max(work // 4, 10)
            if not (children := children or self._children(branch) or self._cut(branch)):
                break
            heapq.heappop(queue)
            for child in children:
                heapq.heappush(queue, (-child.bound, next(numbers), child))
        return branch

    def _cut(self, branch: _Branch) -> list[_Branch]:
        """The same branch under new cuts, or nothing if it needs none."""
        rows = self._pieces.highs.getNumRow()
        if self._cuts:
            self._cuts -= 1
            self._pieces.cut_off(branch.levels)
        return (
            [self._solved(branch.limits, branch)] if self._pieces.highs.getNumRow() > rows else []
        )

    def _children(self, branch: _Branch) -> list[_Branch]:
        """Of the most promising split. One of a kind that is new is tried, to learn its worth."""
        usual = np.mean([float(np.mean(own)) for own in self._falls.values()] or [1.0])
        splits = self._splits(branch.levels[self._columns])
        splits.sort(key=lambda split: -split.size * np.mean(self._falls.get(split.kind, usual)))
        best, most = [], -1.0
        for split in splits[:TRIALS]:
            short, past = branch.limits.copy(), branch.limits.copy()
            short[1, split.zero], past[0, split.one] = False, True
            children = [self._solved(short, branch), self._solved(past, branch)]
            falls = np.array([branch.bound - child.bound for child in children])
            falls = falls.clip(1e-3, 0.01 * abs(branch.bound) + 1e-3)
            fall, known = float(np.sqrt(falls.prod())), split.kind in self._falls
            self._falls.setdefault(split.kind, []).append(fall / split.size)
            if fall > most:
                best, most = children, fall
            if known:
                break
        return best

    def _splits(self, levels: np.ndarray) -> list[_Split]:
        pieces, splits = self._pieces, []
        mined, advance = levels[pieces.mined], np.zeros((len(pieces.mined), pieces.phase.max() + 1))
        for phase in np.unique(pieces.phase).tolist():
            own = np.flatnonzero(pieces.phase == phase)
            level, size = mined[:, own], pieces.size[own]
            # At each joint: the lesser of what is left before it, and what is mined beyond it.
            left = ((1 - level) * size).cumsum(axis=1)
            wrong = np.minimum(left, (level @ size)[:, None] - (level * size).cumsum(axis=1))
            advance[:, phase] = np.diff(level @ size, prepend=0)
            for t in np.flatnonzero(wrong.max(axis=1) > 1e-3).tolist():
                joint, amount = wrong[t].argmax() + 1, wrong[t].max() * self._discount[t]
                zero, one = pieces.mined[: t + 1, own[joint:]], pieces.mined[t:, own[:joint]]
                splits.append(_Split((t, phase, 0), amount, zero, one))
        if not splits:  # all that is left to split is single blocks
            wrong = np.minimum(mined, 1 - mined) * pieces.is_one_block * self._discount[:, None]
            for t, piece in np.argwhere(wrong > 1e-4).tolist():
                kind, column = (t, pieces.phase[piece], 0), pieces.mined[t, piece]
                splits.append(_Split(kind, wrong[t, piece], column, column))
        if self._dug is not None:
            columns = pieces.mined.size + np.arange(self._dug.size).reshape(self._dug.shape)
            over = (advance > 1e-3).sum(axis=1, keepdims=True) > self._active
            for t, phase in np.argwhere(over & (advance > 1e-3) & (levels[columns] < 0.999)):
                amount = advance[t, phase] * (1 - levels[columns[t, phase]]) * self._discount[t]
                splits.append(_Split((t, phase, 1), amount, columns[t, phase], columns[t, phase]))
        return splits

    def _solved(self, limits: np.ndarray, parent: _Branch) -> _Branch:
        """If its LP is left unsolved, it keeps its parent's bound and is not split."""
        highs, columns = self._pieces.highs, self._columns
        highs.changeColsBounds(len(columns), columns, *limits.astype(float))
        if parent.rows:
            basis, newer = parent.basis, highs.getNumRow() - parent.rows
            if newer:
                basis.row_status = basis.row_status[: parent.rows] + [_BASIC] * newer
            highs.setBasis(basis)
        spare = max(self._run.seconds_until(UNTIL), 0.01)
        highs.setOptionValue("time_limit", highs.getRunTime() + spare)
        optimise(highs)
        self._solves += 1
        self._pivots += highs.getInfo().simplex_iteration_count
        status = highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            empty = status == highspy.HighsModelStatus.kInfeasible
            return parent._replace(bound=-np.inf if empty else parent.bound, levels=np.empty(0))
        bound, levels = highs.getObjectiveValue(), np.array(highs.getSolution().col_value)
        return _Branch(
            min(bound, parent.bound), limits, levels, highs.getBasis(), highs.getNumRow()
        )
