"""A Metropolis walk of the boundaries between phases, while their schedule stands still.

Each bench of each phase is a few *strips*, and the schedule says in which period each is dug. So a
block that changes phase changes two periods' totals, and is valued through them. Slivers have a
price. No move may break the slopes, or part a phase in two.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.solvers.phases.chains import paid_for
from pithedge.solvers.routing.sides import Sides
from pithedge.solvers.search.moves import Graph, Moves, forget, list_edge, next_bits, propose
from pithedge.solvers.search.squares import Squares, recount
from pithedge.solvers.search.walk import LUCK

DETOUR = 400  # blocks that are searched for a way round what a move takes from a phase


class Ground(NamedTuple):
    graph: Graph
    layer: int  # cells in a bench
    table: np.ndarray  # (block, period, cut then row) its value at each cut, and its usage
    constant: np.ndarray  # (period, cut)
    sides: Sides
    upkeep: float  # the cost of being in a phase, which mining the block repays


class Layout(NamedTuple):
    """All that changes. The phases are the periods of its `moves`."""

    moves: Moves
    squares: Squares
    tally: np.ndarray  # the weights of the slivers, and of all the phases
    sizes: np.ndarray  # (phase + 1,) in blocks
    strip: np.ndarray  # (phase + 1, block) that it would be in
    booked: np.ndarray  # (block,) the phase under which it counts in these two
    sums: np.ndarray  # (phase + 1, strip, period, cut then row) of the blocks' tables
    counts: np.ndarray  # (phase + 1, strip)


class _Work(NamedTuple):
    dug: np.ndarray  # (phase + 1, strip) the period of each
    totals: np.ndarray  # (2, period, cut then row) now, and on trial
    worth: np.ndarray  # (2, period) likewise
    touched: np.ndarray  # (period,) by the move in hand
    mark: np.ndarray  # (block,) by the search for a way round
    queue: np.ndarray


def laid_out(ground: Ground, squares: Squares, moves: Moves, strips: int) -> Layout:
    """With the phases that `moves` wants, and nothing booked. `squares` has nothing mined."""
    count, blocks = squares.lacking.shape[1], len(ground.table)
    layout = Layout(
        moves=moves,
        squares=squares._replace(lacking=squares.lacking.copy(), cover=squares.cover.copy()),
        tally=np.zeros(2),
        sizes=np.append(np.zeros(count, np.int64), blocks),
        strip=np.zeros((count + 1, blocks), np.int32),
        booked=np.full(blocks, count, np.int32),
        sums=np.zeros((count + 1, strips, *ground.table.shape[1:])),
        counts=np.zeros((count + 1, strips), np.int64),
    )
    lay_out(layout)
    return layout


def walk_boundaries(
    ground: Ground,
    layout: Layout,
    dug: np.ndarray,
    temperature: float,
    sliver_price: float,
    moves: int,
    seed: int,
) -> None:
    """`dug` is the (phase + 1, strip) period of each."""
    periods = layout.sums.shape[2]
    totals = np.array([layout.sums[:, :, t][dug == t].sum(axis=0) for t in range(periods)])
    work = _Work(
        *(dug, np.array([totals, totals]), np.zeros((2, periods)), np.zeros(periods, bool)),
        *(np.zeros(len(ground.table), np.int64), np.empty(DETOUR + 6, np.int32)),
    )
    _walk(ground, layout, work, temperature, sliver_price, moves, seed, LUCK)
    book(ground, layout)


@njit(cache=True, nogil=True, _nrt=False)
def lay_out(layout: Layout) -> None:
    """Give every block the phase that is wanted, from none."""
    for block, phase in enumerate(layout.moves.wanted):
        # In the types of a move, so that these are compiled only once.
        _count(layout, np.int32(block), layout.moves.period[block], phase)
        layout.tally[0] += _relabel(layout, np.int32(block), phase)


@njit(cache=True, nogil=True, _nrt=False, fastmath=True)
def book(ground: Ground, layout: Layout) -> None:
    """Bring the strips' sums and counts up to date."""
    for block, new in enumerate(layout.moves.period):
        old, layout.booked[block] = layout.booked[block], new
        for phase, sign in ((old, -1), (new, 1)):
            if old != new and phase < len(layout.sizes) - 1:
                layout.counts[phase, layout.strip[phase, block]] += sign
                sums, own = layout.sums[phase, layout.strip[phase, block]], ground.table[block]
                for t in range(own.shape[0]):
                    for k in range(own.shape[1]):
                        sums[t, k] += sign * own[t, k]


@njit(cache=True, nogil=True)
def phases_under(graph: Graph, phase: np.ndarray, count: int) -> np.ndarray:
    """(phase + 1, phase + 1) whether a block of the first requires one of the second."""
    under = np.zeros((count + 1, count + 1), np.bool_)
    for block in range(len(phase)):
        if phase[block] < count:
            for arc in range(graph.start[4 * block], graph.start[4 * block + 1]):
                under[phase[block], phase[graph.neighbours[arc]]] = True
    return under


@njit(cache=True, nogil=True, fastmath=True)
def running_totals(sums: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """(period, stop, cut then row) with a stop before each phase, and after each chosen strip."""
    periods, width = sums.shape[2:]
    running, stop = np.zeros((periods, chosen.sum() + len(chosen), width)), 0
    for phase in range(len(chosen)):
        for strip in range(chosen.shape[1]):
            if chosen[phase, strip]:
                for t in range(periods):
                    for k in range(width):
                        running[t, stop + 1, k] = running[t, stop, k] + sums[phase, strip, t, k]
                stop += 1
        stop += 1
    return running


@njit(cache=True, _nrt=False, forceinline=True)
def _relabel(layout: Layout, block: int, new: int) -> float:
    """Gives the gain in the slivers' weight."""
    gained = recount(layout.squares, layout.moves.period, block, new)
    layout.moves.period[block] = new
    return gained


@njit(cache=True, _nrt=False, forceinline=True)
def _count(layout: Layout, block: int, old: int, new: int) -> None:
    never = len(layout.sizes) - 1
    layout.sizes[old] -= 1
    layout.sizes[new] += 1
    layout.tally[1] += (np.int64(new < never) - np.int64(old < never)) * layout.squares.weight[
        block
    ]


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _period_worth(ground: Ground, totals: np.ndarray, t: int) -> float:
    least, cuts = 1e300, ground.constant.shape[1]
    for k in range(cuts):
        least = min(least, totals[k] + ground.constant[t, k])
    return least - paid_for(ground.sides, t, totals[cuts:])


@njit(cache=True, _nrt=False, forceinline=True)
def _beside(ground: Ground, squares: Squares, block: int, side: int) -> int:
    """The block that shares one of its six sides, or a number below 0."""
    step = 1 if side < 2 else squares.stride if side < 4 else ground.layer
    cell = squares.cell[block] + (step if side & 1 else -step)
    return squares.block_at[cell] if 0 <= cell < len(squares.block_at) else -1


@njit(cache=True, _nrt=False, forceinline=True)
def _is_one_piece(
    ground: Ground, layout: Layout, work: _Work, size: int, phase: int, tag: int
) -> bool:
    """After a move, all that joined the phase or lay beside what left it must still meet nearby.

    Marks are `tag` on what has to be reached, `tag + 1` on what joined, and `tag + 2` once reached.
    """
    period, move, mark = layout.moves.period, layout.moves.move, work.mark
    waiting, anchored = 0, layout.sizes[phase] == 0
    for i in range(size):
        if period[move[i, 0]] == phase and mark[move[i, 0]] < tag:
            mark[move[i, 0]], work.queue[0], waiting = tag + 1, move[i, 0], waiting + 1
    for i in range(size):
        for side in range(6 if move[i, 1] == phase else 0):
            other = _beside(ground, layout.squares, move[i, 0], side)
            if other >= 0 and period[other] == phase and mark[other] < tag:
                mark[other], work.queue[0], waiting = tag, other, waiting + 1
    if not waiting:
        return True
    anchored |= mark[work.queue[0]] == tag
    mark[work.queue[0]], waiting, done, count = tag + 2, waiting - 1, 0, 1
    while done < count < DETOUR and (waiting or not anchored):
        for side in range(6):
            other = _beside(ground, layout.squares, work.queue[done], side)
            if other >= 0 and period[other] == phase and mark[other] != tag + 2:
                waiting, anchored = waiting - (mark[other] >= tag), anchored or mark[other] <= tag
                mark[other], work.queue[count], count = tag + 2, other, count + 1
        done += 1
    return anchored and not waiting


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _gain(ground: Ground, layout: Layout, work: _Work, size: int) -> float:
    """In value, of the move in hand, whose blocks still have their old phases."""
    moves, never, gain = layout.moves, len(layout.sizes) - 1, 0.0
    work.touched.fill(False)
    for i in range(size):
        block, old = moves.move[i, 0], moves.move[i, 1]
        if old != moves.period[block]:  # it is listed twice
            continue
        new = moves.wanted[block]
        gain += ground.upkeep * (np.int64(old < never) - np.int64(new < never))
        was, then = work.dug[old, layout.strip[old, block]], work.dug[new, layout.strip[new, block]]
        for t, sign in ((was, -1), (then, 1)):
            if was != then and t < len(work.touched):
                source, own = work.totals[np.int64(work.touched[t]), t], ground.table[block, t]
                for k in range(len(own)):
                    work.totals[1, t, k] = source[k] + sign * own[k]
                work.touched[t] = True
    for t in range(len(work.touched)):
        if work.touched[t]:
            work.worth[1, t] = _period_worth(ground, work.totals[1, t], t)
            gain += work.worth[1, t] - work.worth[0, t]
    return gain


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def _try(
    ground: Ground, layout: Layout, work: _Work, size: int, price: float, least: float, tag: int
) -> None:
    """Make the move, unless it gains less than the `least`, or parts a phase."""
    moves, never = layout.moves, len(layout.sizes) - 1
    gain, slivers, hope, phases = _gain(ground, layout, work, size), 0.0, 0.0, 0
    for i in range(size):
        hope += 2 * price * layout.squares.weight[moves.move[i, 0]]
    if gain + hope < least:
        forget(moves, size)
        return
    for i in range(size):
        block = moves.move[i, 0]
        phases |= 1 << int(moves.period[block]) | 1 << int(moves.wanted[block])
        slivers += _relabel(layout, block, moves.wanted[block])
    kept = gain - price * slivers >= least
    for phase in range(never):
        if kept and phases >> phase & 1:
            kept = _is_one_piece(ground, layout, work, size, phase, tag + 3 * phase)
    if not kept:
        forget(moves, size)
        for i in range(size):
            _relabel(layout, moves.move[i, 0], moves.wanted[moves.move[i, 0]])
        return
    layout.tally[0] += slivers
    for i in range(size - 1, -1, -1):  # back through any steps of a block that is listed twice
        block, old = moves.move[i, 0], moves.move[i, 1]
        _count(layout, block, old, moves.wanted[block])
        moves.wanted[block] = old
    for i in range(size):
        moves.wanted[moves.move[i, 0]] = moves.period[moves.move[i, 0]]
    for t in range(len(work.touched)):
        if work.touched[t]:
            work.worth[0, t] = work.worth[1, t]
            for k in range(work.totals.shape[2]):
                work.totals[0, t, k] = work.totals[1, t, k]


@njit(cache=True, nogil=True, _nrt=False, fastmath=True)
def _walk(
    ground: Ground,
    layout: Layout,
    work: _Work,
    temperature: float,
    sliver_price: float,
    moves: int,
    seed: int,
    luck: np.ndarray,
) -> None:
    state, graph, squares, done = np.uint64(seed) | np.uint64(1), ground.graph, layout.squares, 0
    for t in range(len(work.touched)):
        work.worth[0, t] = _period_worth(ground, work.totals[0, t], t)
    while done < moves:
        state, bits = next_bits(state)
        count = list_edge(graph, squares, layout.moves, np.uint64(bits))
        for turn in range(min(2 * count, moves - done)):
            state, bits = next_bits(state)
            state, more = next_bits(state)
            size, _ = propose(graph, squares, layout.moves, count, bits, more)
            if size:
                least, tag = (
                    -temperature * luck[bits & 4095],
                    3 * len(layout.sizes) * (done + turn + 1),
                )
                _try(ground, layout, work, size, sliver_price, least, tag)
        done += max(2 * count, 1)
