"""The routing LP: the best split of one period's blocks among destinations, in one scenario.

It has many blocks and few rows, so it is solved by Dantzig–Wolfe decomposition. At given prices on
the rows, each block simply takes its best destination, and that makes one column. A small simplex
mixes the columns, and its duals are the next prices. A price is positive on a row that presses on
its upper side, and negative on its lower side. Every side must have a finite price of a miss.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Held, Routing
from pithedge.solvers.routing.sides import Sides, sides_of


class Flows(NamedTuple):
    """A Routing, as the kernels read it."""

    probability: np.ndarray
    allowed: np.ndarray
    first_stream: np.ndarray  # (destination + 1,)
    quantity: np.ndarray
    worth: np.ndarray
    coefficient: np.ndarray
    sides: Sides

    def given(self, held: Held) -> "Flows":
        """With those scenarios, in place of any that it has."""
        probability = self.probability[held.members]
        return self._replace(probability=probability, allowed=held.allowed, quantity=held.quantity)


def flows_of(routing: Routing) -> Flows:
    return unfed(routing).given(routing.feeds.whole)


def unfed(routing: Routing) -> Flows:
    """With no scenario's blocks, so that it is small enough to send to where those are."""
    _, allowed, quantity = routing.feeds.held.within(range(0))
    return Flows(
        probability=np.ascontiguousarray(routing.probability, dtype=float),
        allowed=allowed,
        first_stream=np.searchsorted(routing.destination, np.arange(routing.destinations + 1)),
        quantity=quantity,
        worth=np.ascontiguousarray(routing.worth, dtype=float),
        coefficient=np.ascontiguousarray(routing.coefficient, dtype=float),
        sides=sides_of(routing.rows),
    )


@dataclass(frozen=True)
class Routed:
    """The best routing of every period in every scenario."""

    earned: np.ndarray  # (period, scenario) before the prices of misses
    totals: np.ndarray  # (period, scenario, row)
    prices: np.ndarray  # (period, scenario, row)
    shares: np.ndarray  # (scenario, block, destination), over all periods; empty unless asked for


def route(flows: Flows, mined: list[tuple[np.ndarray, np.ndarray]], shares: bool = False) -> Routed:
    """`mined` gives, for each period, its blocks and the part of each that it mines."""
    periods, rows, _ = flows.coefficient.shape
    scenarios, blocks, destinations = flows.allowed.shape
    routed = Routed(
        earned=np.zeros((periods, scenarios)),
        totals=np.zeros((periods, scenarios, rows)),
        prices=np.zeros((periods, scenarios, rows)),
        shares=np.zeros((scenarios, blocks if shares else 0, destinations)),
    )
    for t, (members, amounts) in enumerate(mined if scenarios else []):
        routed.earned[t], routed.totals[t], routed.prices[t] = route_period(
            flows, t, members, amounts, routed.shares
        )
    return routed


def side_by_side(parts: list[Routed]) -> Routed:
    """Of runs of scenarios, in order."""
    earned, totals, prices, shares = zip(*(vars(part).values() for part in parts), strict=True)
    return Routed(np.hstack(earned), np.hstack(totals), np.hstack(prices), np.vstack(shares))


@njit(cache=True, _nrt=False)
def net_worth(flows: Flows, t: int, prices: np.ndarray, net: np.ndarray, scale: float) -> None:
    """Set `net` to what a unit of each stream earns after paying `scale` × prices for the rows."""
    for stream in range(len(net)):
        net[stream] = flows.worth[t, stream]
        for row in range(len(prices)):
            net[stream] -= scale * prices[row] * flows.coefficient[t, row, stream]


@njit(cache=True, _nrt=False, inline="always")
def best_destination(flows: Flows, s: int, block: int, net: np.ndarray) -> tuple[int, float]:
    """Where the block earns most, and how much. A tie goes to the later destination."""
    best, most = 0, -np.inf
    for destination in range(flows.allowed.shape[2]):
        earned = 0.0
        for stream in range(flows.first_stream[destination], flows.first_stream[destination + 1]):
            earned += net[np.uint32(stream)] * flows.quantity[s, block, np.uint32(stream)]
        if earned >= most and flows.allowed[s, block, destination]:
            best, most = destination, earned
    return best, most


@njit(cache=True, _nrt=False, inline="always")
def _send(flows: Flows, s: int, block: int, destination: int, part: float, out: np.ndarray) -> None:
    for stream in range(flows.first_stream[destination], flows.first_stream[destination + 1]):
        out[np.uint32(stream)] += part * flows.quantity[s, block, np.uint32(stream)]


@njit(cache=True, _nrt=False, forceinline=True)
def sent(flows: Flows, s: int, block: int, destination: int, weights: np.ndarray) -> float:
    """The sum of the streams that the whole block would feed there, by (stream,) weights."""
    total = 0.0
    for stream in range(flows.first_stream[destination], flows.first_stream[destination + 1]):
        total += weights[np.uint32(stream)] * flows.quantity[s, block, np.uint32(stream)]
    return total


class Sieve(NamedTuple):
    """With one row, a block that goes to one place at two prices goes there at all between them.

    So as the prices close in, ever fewer blocks are looked at.
    """

    bracket: np.ndarray  # a price that is too low, and one that is too high
    left: np.ndarray  # (1,) the number of the open blocks
    open: np.ndarray  # (block,) their places in the period's list
    chosen: np.ndarray  # (3, open block) destinations at those two prices and at the last, or −1
    settled: np.ndarray  # (stream,) totals of the other blocks


@njit(cache=True, _nrt=False)
def _reopen(sieve: Sieve) -> None:
    sieve.bracket[0], sieve.bracket[1], sieve.left[0] = -np.inf, np.inf, len(sieve.open)
    for i in range(len(sieve.open)):
        sieve.open[i], sieve.chosen[0, i], sieve.chosen[1, i] = i, -1, -1
    sieve.settled.fill(0.0)


@njit(cache=True, _nrt=False)
def _stream_totals(
    sieve: Sieve,
    flows: Flows,
    s: int,
    blocks: np.ndarray,
    amounts: np.ndarray,
    net: np.ndarray,
    out: np.ndarray,
) -> None:
    for stream in range(len(out)):
        out[stream] = sieve.settled[stream]
    for j in range(sieve.left[0]):
        i = sieve.open[j]
        block = np.uint32(blocks[i])
        sieve.chosen[2, j] = chosen = best_destination(flows, s, block, net)[0]
        _send(flows, s, block, chosen, amounts[i], out)


@njit(cache=True, _nrt=False)
def _sift(
    sieve: Sieve, flows: Flows, s: int, blocks: np.ndarray, amounts: np.ndarray, end: int
) -> None:
    """The last price has become that end of the bracket."""
    chosen, kept = sieve.chosen, 0
    for j in range(sieve.left[0]):
        i, last, other = sieve.open[j], chosen[2, j], chosen[1 - end, j]
        if last == other:
            _send(flows, s, np.uint32(blocks[i]), last, amounts[i], sieve.settled)
        else:
            sieve.open[kept], chosen[end, kept], chosen[1 - end, kept] = i, last, other
            kept += 1
    sieve.left[0] = kept


class Tableau(NamedTuple):
    """Constraints: each row's upper side, each row's lower side negated, and "the mix sums to 1".

    The first columns are a slack and a miss for each side; the rest are routings. Each constraint
    and the objective are divided by a scale, so that the entries are about 1.
    """

    columns: np.ndarray  # (column, constraint)
    gain: np.ndarray  # (column,)
    net: np.ndarray  # (column, stream) the net worths that made a routing
    streams: np.ndarray  # (column, stream) its totals
    target: np.ndarray  # (constraint,)
    scale: np.ndarray  # (row + 1,) of each row, then of the objective
    basis: np.ndarray  # (constraint,) columns
    inverse: np.ndarray  # (constraint, 2 × constraint) the left half is for working
    level: np.ndarray  # (constraint,) of each basic column
    dual: np.ndarray  # (constraint,)
    direction: np.ndarray  # (constraint,)
    sieve: Sieve


@njit(cache=True, nogil=True)
def route_period(
    flows: Flows, t: int, blocks: np.ndarray, amounts: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One period of a Routed. Its shares are added to `shares`, unless that has no blocks."""
    scenarios, rows, streams = len(flows.probability), *flows.coefficient.shape[1:]
    size, room = 2 * rows + 1, 4 * rows + 100 * (rows + 1)
    table = Tableau(
        np.zeros((room, size)),
        np.zeros(room),
        np.zeros((room, streams)),
        np.zeros((room, streams)),
        np.zeros(size),
        np.zeros(rows + 1),
        np.zeros(size, np.int64),
        np.zeros((size, 2 * size)),
        np.zeros(size),
        np.zeros(size),
        np.zeros(size),
        Sieve(
            np.zeros(2),
            np.zeros(1, np.int64),
            np.empty(len(blocks), np.uint32),
            np.empty((3, len(blocks)), np.int32),
            np.zeros(streams),
        ),
    )
    earned = np.zeros(scenarios)
    totals, prices = np.zeros((scenarios, rows)), np.zeros((scenarios, rows))
    for s in range(scenarios):
        _set_up(table, flows, t, s, blocks, amounts)
        _simplex(table, flows, t, s, blocks, amounts, prices[s])
        for position in range(size):
            column, level = table.basis[position], table.level[position]
            if column < 4 * rows or level <= 0:
                continue
            earned[s] += level * table.gain[column] * table.scale[rows]
            for row in range(rows):
                totals[s, row] += level * _dot(flows.coefficient[t, row], table.streams[column])
            for i in range(len(blocks) if shares.shape[1] else 0):
                chosen, _ = best_destination(flows, s, blocks[i], table.net[column])
                shares[s, blocks[i], chosen] += level * amounts[i]
    return earned, totals, prices


@njit(cache=True, _nrt=False)
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@njit(cache=True, _nrt=False)
def _set_up(
    table: Tableau, flows: Flows, t: int, s: int, blocks: np.ndarray, amounts: np.ndarray
) -> None:
    rows, sides = flows.coefficient.shape[1], flows.sides
    _reopen(table.sieve)
    table.scale.fill(0.0)
    for stream in range(flows.worth.shape[1]):
        most = 0.0
        for i in range(len(blocks)):
            most += amounts[i] * abs(flows.quantity[s, blocks[i], stream])
        table.scale[rows] += most * abs(flows.worth[t, stream])
        for row in range(rows):
            table.scale[row] += most * abs(flows.coefficient[t, row, stream])
    for row in range(rows + 1):
        if table.scale[row] == 0:
            table.scale[row] = 1.0
    for side in range(2 * rows):
        row = side % rows
        bound = sides.upper[t, row] if side < rows else -sides.lower[t, row]
        price = sides.highest[t, row] if side < rows else -sides.lowest[t, row]
        # A total lies within ±1 here, so any bound beyond ±2 acts as that one does.
        table.target[side] = min(max(bound / table.scale[row], -2.0), 2.0)
        table.columns[2 * side, side], table.columns[2 * side + 1, side] = 1.0, -1.0
        table.gain[2 * side + 1] = -price * table.scale[row] / table.scale[rows]
    table.target[2 * rows] = 1.0


@njit(cache=True, _nrt=False)
def _simplex(
    table: Tableau,
    flows: Flows,
    t: int,
    s: int,
    blocks: np.ndarray,
    amounts: np.ndarray,
    prices: np.ndarray,
) -> None:
    """Leave the best mix in the basis, and its duals in `prices`, which start at zero."""
    rows, sides = len(prices), flows.sides
    first = count = 4 * rows
    for _ in range(20 * len(table.gain)):
        entering = _improving(table, 0, count) if count > first else -1
        if entering < 0:
            if count == len(table.gain):
                return
            _make_column(table, flows, t, s, blocks, amounts, prices, count)
            count += 1
            entering = count - 1
        if count == first + 1 and entering == first:
            for side in range(2 * rows):
                table.basis[side] = 2 * side + (table.columns[first, side] > table.target[side])
            table.basis[2 * rows] = first
        elif _improving(table, entering, entering + 1) < 0 or not _pivot(table, entering):
            return
        _solve_basis(table)
        for row in range(rows):
            price = (table.dual[row] - table.dual[rows + row]) * table.scale[rows]
            price /= table.scale[row]
            prices[row] = min(max(price, sides.lowest[t, row]), sides.highest[t, row])


@njit(cache=True, _nrt=False)
def _make_column(
    table: Tableau,
    flows: Flows,
    t: int,
    s: int,
    blocks: np.ndarray,
    amounts: np.ndarray,
    prices: np.ndarray,
    column: int,
) -> None:
    rows, sieve = len(prices), table.sieve
    net_worth(flows, t, prices, table.net[column], 1.0)
    if rows == 1 and not sieve.bracket[0] <= prices[0] <= sieve.bracket[1]:
        _reopen(sieve)
    _stream_totals(sieve, flows, s, blocks, amounts, table.net[column], table.streams[column])
    if rows == 1:
        limit = flows.sides.upper[t, 0] if prices[0] >= 0 else flows.sides.lower[t, 0]
        end = int(_dot(flows.coefficient[t, 0], table.streams[column]) <= limit)
        sieve.bracket[end] = prices[0]
        _sift(sieve, flows, s, blocks, amounts, end)
    table.gain[column] = _dot(flows.worth[t], table.streams[column]) / table.scale[rows]
    for row in range(rows):
        total = _dot(flows.coefficient[t, row], table.streams[column]) / table.scale[row]
        table.columns[column, row], table.columns[column, rows + row] = total, -total
    table.columns[column, 2 * rows] = 1.0


@njit(cache=True, _nrt=False)
def _improving(table: Tableau, first: int, last: int) -> int:
    """The column in that range with the greatest reduced gain, or −1 if none gains."""
    best, most = -1, 1e-12
    for dual in table.dual:
        most = max(most, 1e-13 * abs(dual))
    for column in range(first, last):
        gain = table.gain[column] - _dot(table.dual, table.columns[column])
        if gain > most:
            basic = False
            for member in table.basis:
                basic |= member == column
            if not basic:
                best, most = column, gain
    return best


@njit(cache=True, _nrt=False)
def _pivot(table: Tableau, entering: int) -> bool:
    """Bring a column in, by Harris's ratio test: of the near ties, the largest pivot leaves."""
    size, step, leaving = len(table.basis), np.inf, -1
    for i in range(size):
        table.direction[i] = _dot(table.inverse[i, size:], table.columns[entering])
        if table.direction[i] > 1e-10:
            step = min(step, (max(table.level[i], 0.0) + 1e-13) / table.direction[i])
    for i in range(size):
        blocks = table.direction[i] > 1e-10 and table.level[i] <= step * table.direction[i]
        if blocks and (leaving < 0 or table.direction[i] > table.direction[leaving]):
            leaving = i
    if leaving >= 0:
        table.basis[leaving] = entering
    return leaving >= 0


@njit(cache=True, _nrt=False)
def _solve_basis(table: Tableau) -> None:
    """Invert the basis afresh, by Gauss–Jordan elimination, and take its levels and duals."""
    size, work = len(table.basis), table.inverse
    for i in range(size):
        for j in range(size):
            work[i, j], work[i, size + j] = table.columns[table.basis[j], i], i == j
    for j in range(size):
        pivot = j
        for i in range(j + 1, size):
            if abs(work[i, j]) > abs(work[pivot, j]):
                pivot = i
        divisor = work[pivot, j]
        for k in range(2 * size):
            work[pivot, k], work[j, k] = work[j, k], work[pivot, k] / divisor
        for i in range(size):
            factor = work[i, j]
            if i != j and factor != 0:
                for k in range(2 * size):
                    work[i, k] -= factor * work[j, k]
    table.dual.fill(0.0)
    for i in range(size):
        table.level[i] = _dot(work[i, size:], table.target)
        for j in range(size):
            table.dual[j] += table.gain[table.basis[i]] * work[i, size + j]
