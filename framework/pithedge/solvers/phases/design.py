"""The design of phases for NPV, by annealing their boundaries and their schedule in turn.

Here a period ends only between strips of a bench, and the scenarios' prices on the routing move
together. Lags and exposure are left to the final schedule. First phases come from a search over a
few numbers. Several are cooled briefly, and the best go on.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pithedge.errors import InputError, Obstacle
from pithedge.problem import Problem
from pithedge.solvers.closure.pseudoflow import maximum_closure
from pithedge.solvers.parallel.run import Run
from pithedge.solvers.phases.boundaries import (
    Ground,
    Layout,
    book,
    laid_out,
    phases_under,
    running_totals,
    walk_boundaries,
)
from pithedge.solvers.phases.chains import NOT_EXPOSED, Chains, walk
from pithedge.solvers.phases.cuts import mining_rows_alone, price_grid, priced
from pithedge.solvers.phases.order import Sweeps
from pithedge.solvers.phases.starts import Starts
from pithedge.solvers.phases.trimming import trimmed
from pithedge.solvers.reformulate.presolve import free_values, softened, usual_value, widened
from pithedge.solvers.routing.pricing import Prices
from pithedge.solvers.routing.sides import sides_of
from pithedge.solvers.search.moves import graph_of, moves_towards
from pithedge.solvers.search.squares import nothing_mined
from pithedge.workers import thread_count

WIDEST = 15  # blocks across a square
PARTS = 12  # strips in a bench
# The starts, their first temperature in usual blocks, and their moves for each block of the pit.
HEATS = (6, 0.4, 250), (2, 0.3, 900)
LINES, TRIALS = 6, 24  # searches for first phases, and the steps of each
PAIRS = 60_000  # ÷ the blocks of a large pit: the pairs of searches that it gets
SLIVER = 0.1  # usual blocks, which one in first phases is taken to cost
COLD = 0.01
MOST_MOVES = 35_000  # blocks, beyond which a pit gets no more moves
SQUARE = 9  # blocks in one, beyond which moves are fewer, since each takes longer
SWEEP = 20_000  # moves of the boundaries, between walks of the schedule
FIRMNESS = 0.5  # usual blocks, for a block's worth of a hard limit's miss
LARGEST = 20  # blocks in a move, or two squares if that is more
REHEAT = 0.04  # of a period's worth of usual blocks
UPKEEP = 0.01  # usual blocks
UNTIL = 0.7  # of a time limit


class Design(NamedTuple):
    value: float  # an estimate
    phase: np.ndarray  # (block,) from 0
    depth: np.ndarray  # (period + 1, phase) benches from the top of the model


def designed(
    problem: Problem, mined_by: np.ndarray, prices: Prices, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    """(block,) phases and rough periods, from a relaxation of the problem without phases."""
    phasing, worth = problem.phasing, free_values(problem)[0]
    assert phasing is not None
    pit = problem.precedence.cone(mined_by[-1] > 0.3)
    pit = pit if pit.any() else maximum_closure(worth, problem.precedence)
    phase, period = np.full(problem.blocks, phasing.count), np.full(problem.blocks, problem.periods)
    if not pit.any():
        return phase, period
    _require_room(problem, pit)
    room = replace(phasing, sides=(max(phasing.sides[0], 2), max(phasing.sides[1], 2))).widths()
    blocks = np.flatnonzero(widened(replace(problem, widths=room), pit))
    designer = _Designer(problem.among(blocks), prices, min(int(pit.sum()), MOST_MOVES), run)
    urgency = np.where(pit, (1 - mined_by).sum(axis=0).round(3), np.inf)[blocks]
    designs = designer.searched(Starts(designer.problem, urgency, worth[blocks]))
    for stage, (count, hot, moves) in enumerate(HEATS):
        cooled = designer.cooled(designs[:count], hot, moves, (stage + 2) / (len(HEATS) + 1))
        designs = sorted(cooled + designs[:count] * bool(stage), key=lambda design: -design.value)
    best = designer.without_idle_benches(designs[0])
    if (best.phase == phasing.count).all() and max(phasing.sides) > 1:
        raise Obstacle(f"{phasing.name}.width", remedy="Lower it, or allow more slivers").error()
    used = np.setdiff1d(best.phase, [phasing.count])  # and so no number is skipped
    phase[blocks] = np.where(
        best.phase < phasing.count, np.searchsorted(used, best.phase), best.phase
    )
    period[blocks] = designer.periods(best)
    return phase, period


def _require_room(problem: Problem, pit: np.ndarray) -> None:
    phasing = problem.phasing
    assert phasing is not None
    across = np.ptp(phasing.cells[pit, 1:], axis=0) + 1
    if ((across < phasing.sides) & (np.array(phasing.rock.shape[1:]) > 1)).any():
        remedy = (
            f"The pit is {across[1]} × {across[0]} blocks across, and the width is "
            f"{phasing.sides[1]} × {phasing.sides[0]}; lower it"
        )
        raise Obstacle(f"{phasing.name}.width", remedy=remedy).error()
    if max(phasing.sides) > WIDEST:
        raise InputError(
            f"{phasing.name}.width is over {WIDEST} blocks; lower it, or use larger blocks"
        )


class _Designer:
    def __init__(self, problem: Problem, prices: Prices, size: int, run: Run) -> None:
        """The work is that for a pit of `size` blocks."""
        assert problem.phasing is not None
        self.problem, self._phasing, self._size, self._run = problem, problem.phasing, size, run
        self._unit, plain = usual_value(problem), mining_rows_alone(replace(problem, lags=()))
        grid, upkeep = price_grid(problem, prices.routing), UPKEEP * self._unit
        table = np.empty((problem.blocks, problem.periods, len(grid) + len(plain.rows)), np.float32)
        constant = np.empty((problem.periods, len(grid)))
        for k, cut in enumerate(grid):
            values, constant[:, k] = priced(problem, cut, prices.probability)
            table[:, :, k] = values.T + upkeep
        table[:, :, len(grid) :] = plain.usage.swapaxes(0, 1)
        self._squares = nothing_mined(self._phasing.widths(), problem.blocks, self._phasing.count)
        self._sweeps, sides = Sweeps(problem), sides_of(softened(plain, FIRMNESS * self._unit).rows)
        self._benches = self._sweeps.benches
        layer = len(self._squares.block_at) // self._benches
        self._ground = Ground(graph_of(plain), layer, table, constant, sides, upkeep)
        self._chances = plain.chances
        self._reheat = REHEAT * self._unit * max(size / problem.periods, 10)

    def searched(self, starts: Starts) -> list[Design]:
        """The first phases that several searches end with, the best first."""
        run, lines = self._run, min(2 * max(PAIRS // self._size, 1), LINES)
        seconds = run.seconds_until(UNTIL / (len(HEATS) + 1)) * min(thread_count() / lines, 1)
        seeds = run.random.integers(2**31, size=lines).tolist()
        ends = run.map(lambda seed: self._search(starts, seconds, seed), seeds)
        return sorted(ends, key=lambda design: -design.value)

    def _search(self, starts: Starts, seconds: float, seed: int) -> Design:
        """Try wholly new numbers at first, and then change those of one phase, or of all alike."""
        random, run, began = np.random.default_rng(seed), self._run, self._run.seconds
        numbers, count = starts.any_numbers(random), self._phasing.count
        best = Design(-np.inf, np.empty(0), np.zeros((self.problem.periods + 1, count)))
        trials = int(TRIALS * min(count / 4, 1, (self._size / 2000) ** 0.5))
        for trial in range(max(trials, 4)):
            other = starts.any_numbers(random)
            if trial > trials // 6:
                changed = (
                    np.arange(count) == random.integers(count) if trial % 4 else [True] * count
                )
                other = numbers + np.outer(changed, random.normal(0, [0.5, 0.5, 0.5, 0.5, 0.3]))
            layout = self._laid_out(phase := starts.phases(other))
            reheat = self._reheat / (1 if trial <= trials // 6 else 8)
            value, depth = self._scheduled(layout, best.depth, COLD * self._unit, reheat, random)
            value -= SLIVER * self._unit * layout.tally[0] / self._phasing.weight.mean()
            if value > best.value:
                best, numbers = Design(value, phase, depth), other
            if run.seconds - began > seconds:
                break
        return best

    def periods(self, design: Design) -> np.ndarray:
        strips = self._sweeps.strips(design.phase, PARTS)[design.phase, range(len(design.phase))]
        return self._dug(design.depth)[design.phase, strips]

    def without_idle_benches(self, design: Design) -> Design:
        """Those that its schedule never reaches, unless the rest would not do without them."""
        reached = np.append(design.depth[-1], 0)[design.phase] > self._sweeps.bench + 0.5 / PARTS
        phase = trimmed(self.problem, np.where(reached, design.phase, self._phasing.count))
        whole = reached.any() and np.array_equal(phase[reached], design.phase[reached])
        return design._replace(phase=phase) if whole else design

    def _dug(self, depth: np.ndarray) -> np.ndarray:
        """(phase + 1, strip) the period of each."""
        middles = (np.arange(PARTS * self._benches) + 0.5) / PARTS
        return (np.pad(depth[1:], ((0, 0), (0, 1)))[:, :, None] < middles).sum(axis=0)

    def cooled(self, designs: list[Design], hot: float, moves: int, until: float) -> list[Design]:
        """`until` is the share of the design's time by which all of them are to end."""
        run, count = self._run, len(designs)
        seeds = run.random.integers(2**31, size=count).tolist()
        seconds = run.seconds_until(UNTIL * until) * min(thread_count(), count) / count
        cost = max(math.prod(self._phasing.sides) / SQUARE, 1) ** 1.2
        moves = int(moves * max(self._size / cost, 200 / cost**0.5))
        return run.map(
            lambda each, seed: self._cool(each, hot, moves, seconds, seed), designs, seeds
        )

    def _cool(self, design: Design, hot: float, moves: int, seconds: float, seed: int) -> Design:
        ground, phasing, run, began = self._ground, self._phasing, self._run, self._run.seconds
        layout, random = self._laid_out(design.phase), np.random.default_rng(seed)
        sweep = min(max(SWEEP, 2 * self._size), moves // 40)
        block = self._unit / phasing.weight.mean()
        price, first = hot * block, layout.tally[0] / max(layout.tally[1], 1e-300)
        blocks = np.arange(self.problem.blocks)
        depth, best, done, count = design.depth, design._replace(value=-np.inf), 0.0, 0
        while done < 1 or (best.value == -np.inf and done < 1.5 and not run.overdue):
            temperature = self._unit * hot * (COLD / hot) ** min(done, 1)
            reheat = 0.0 if count % 20 else self._reheat
            if reheat and count:
                self._cut_strips(layout)
            value, depth = self._scheduled(layout, depth, temperature, reheat, random)
            dug, phase = self._dug(depth), layout.moves.period
            mined = dug[phase, layout.strip[phase, blocks]] < self.problem.periods
            # A phase that is never dug must not dilute the slivers.
            slivers = layout.tally[0] / max(phasing.weight.sum(where=mined), 1e-300)
            if slivers <= phasing.slivers + 1e-12 and value > best.value:
                best = Design(value, phase.copy(), depth)
            aim = np.interp(done, [0, 0.4], [max(first, phasing.slivers), 0.9 * phasing.slivers])
            step = 1 + max(25 * sweep / moves, 0.02) + (done > 0.9) * 0.1
            price = max(price * (step if slivers > aim + 1e-12 else 1 / step), 1e-3 * block)
            seed = int(random.integers(2**62))
            walk_boundaries(ground, layout, dug, temperature, price, sweep, seed)
            count += 1
            late = (run.seconds - began) / max(seconds, 1e-9)
            done = max(count * sweep / moves, min(late, done + 0.05))
            run.progress("phases: design", min(int(100 * done), 100), 100)
        return best if best.value > -np.inf else self._forced(layout.moves.period, random)

    def _forced(self, phase: np.ndarray, random: np.random.Generator) -> Design:
        """For phases with too many slivers: the best once trimmed, as they are or joined."""
        count, designs = self._phasing.count, []
        for joined in sorted({1, min(2, count), count}):
            own = trimmed(self.problem, np.where(phase < count, phase // joined, count))
            idle, cold = np.zeros((self.problem.periods + 1, count)), COLD * self._unit
            value, depth = self._scheduled(self._laid_out(own), idle, cold, self._reheat, random)
            designs.append(Design(value, own, depth))
        return max(designs, key=lambda design: design.value)

    def _laid_out(self, phase: np.ndarray) -> Layout:
        largest = max(LARGEST, 2 * math.prod(self._phasing.sides))
        moves = moves_towards(phase, self._phasing.count, largest)
        layout = laid_out(self._ground, self._squares, moves, PARTS * self._benches)
        self._cut_strips(layout)
        return layout

    def _cut_strips(self, layout: Layout) -> None:
        """Afresh, to suit the phases as they now are."""
        layout.strip[:] = self._sweeps.strips(layout.moves.period, PARTS)
        layout.booked[:], layout.sums[:], layout.counts[:] = self._phasing.count, 0, 0
        book(self._ground, layout)

    def _scheduled(
        self,
        layout: Layout,
        depth: np.ndarray,
        temperature: float,
        reheat: float,
        random: np.random.Generator,
    ) -> tuple[float, np.ndarray]:
        """Walk on from these depths; and if there is a `reheat`, also from that temperature."""
        chains, levels = self._chains(layout)
        stops = np.column_stack(
            [
                first + np.searchsorted(own[1:], column + 1e-9, "right")
                for first, own, column in zip(chains.first, levels, depth.T, strict=False)
            ]
        )
        moves, seed = 60 * stops.size, int(random.integers(2**31))
        value, ends = walk(chains, stops, temperature, temperature, moves, seed)
        if reheat:
            again = walk(chains, stops, max(reheat, temperature), temperature, 15 * moves, seed)
            value, ends = max((value, ends), again, key=lambda pair: pair[0])
        return value - self._ground.upkeep * layout.sizes[:-1].sum(), np.concatenate(levels)[ends]

    def _chains(self, layout: Layout) -> tuple[Chains, list[np.ndarray]]:
        """Also the depth of each phase's stops. Its first is the top, and its last the bottom."""
        ground, phasing = self._ground, self._phasing
        present = np.asarray(layout.counts[:-1].reshape(phasing.count, -1, PARTS).any(axis=2))
        benches = [np.flatnonzero(own) for own in present]
        first = np.cumsum([0, *(PARTS * len(own) + 1 for own in benches)])
        parts, levels = np.arange(1, PARTS + 1) / PARTS, []
        need = np.zeros((2, first[-1], phasing.count), np.int32)
        under = phases_under(ground.graph, layout.moves.period, phasing.count)
        for phase, own in enumerate(benches):
            levels.append(np.append(0, own[:, None] + parts))
            levels[-1][-1] = self._benches * bool(len(own))
            stops = slice(first[phase] + 1, first[phase + 1])
            for other in np.flatnonzero(under[phase, :phase]):
                above = first[other] + PARTS * np.searchsorted(benches[other], own)
                need[0, stops, other] = above.repeat(PARTS)
            done = np.arange(len(own)) + 1 - (phasing.benches or len(own))
            need[1, stops, phase] = (first[phase] + PARTS * done).repeat(PARTS)
        running = running_totals(layout.sums, present.repeat(PARTS, axis=1))
        cuts = ground.constant.shape[1]
        chains = Chains(
            first=first,
            value=running[:, :, None, :cuts].copy(),
            constant=ground.constant[:, None].copy(),
            weights=np.ones(1),
            usage=running[:, :, cuts:].copy(),
            sides=ground.sides,
            chances=self._chances,
            lags=np.arange(2),
            need=need,
            active=phasing.active or phasing.count,
            exposed=NOT_EXPOSED,
        )
        return chains, levels
