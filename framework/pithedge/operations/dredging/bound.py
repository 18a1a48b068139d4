"""Upper bounds on the present value of any path.

The thesis's ceiling lets the dredge jump. The tighter bound keeps it moving side to side, but lets
it enter a block again for a penalty, and pays each one back once (a Lagrangian relaxation). The
best such walk is found backward through levels of time. Between two levels the value to go is a
maximum of lines in the discount factor, so it is convex and interpolation can only overstate it.
Any penalties give a bound; good ones come from L-BFGS on a version with its maxima rounded off.
"""

from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.optimize import minimize
from scipy.special import exprel

from pithedge.operations.dredging.deposit import Deposit, Dredge
from pithedge.operations.dredging.network import Network, discounted, dozed_profit, profit

_NEVER = -1e30
_MOST_LEVELS = 1000
_MOST_BLOCKS = {4: 500, 2: 10_000}  # by the steps that a walk remembers
_WORK = 2e8  # sweeps × levels × states
_SWEEPS = 4  # over blocks that take less than one level, and so depend on each other


class Walks(NamedTuple):
    """A state is a block and the last few before it, which the walk may not turn back into."""

    block: np.ndarray  # (state,) state 0 is the start
    following: np.ndarray  # (state, 4) by side, or -1
    order: np.ndarray  # states in the order they are updated within a level; quick ones recur
    whole: np.ndarray  # (block,) levels that pass while it is dredged
    part: np.ndarray  # (block,) and the weight of the level after that
    discount: np.ndarray  # (level,)
    to_go: np.ndarray  # (level, state) the bound on entering, net of penalties
    penalty: np.ndarray  # (block,)


def ceiling(deposit: Deposit, dredge: Dredge) -> float:
    """The present value with no limit on movement: all that pays, richest first (§3.2.2)."""
    profits, tonnes = profit(deposit, dredge), deposit.tonnes
    upper_profit, upper_tonnes = dozed_profit(deposit, dredge)
    # Where dozing pays more by the tonne, dredging counts as dozing and then taking the rest.
    richer = upper_profit * tonnes > profits * upper_tonnes
    profits = np.concatenate([upper_profit * richer, profits - upper_profit * richer])
    tonnes = np.concatenate([upper_tonnes * richer, tonnes - upper_tonnes * richer])
    return float(_richest_first(*discounted(profits, tonnes, dredge))[1].sum())


def _richest_first(worth: np.ndarray, decay: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The blocks that pay in their best order, and the present value of each."""
    paying = np.flatnonzero(worth > 0)
    order = paying[np.argsort((1 - decay[paying]) / worth[paying], kind="stable")]
    return order, worth[order] * np.cumprod(np.append(1.0, decay[order]))[:-1]


def upper_bound(deposit: Deposit, dredge: Dredge, net: Network, effort: float) -> float:
    """The tightest that the work allows. With dozing, or on a very large deposit, the ceiling."""
    sizes = [memory for memory, most in _MOST_BLOCKS.items() if len(deposit) <= most]
    if net.reach.shape[1] or not sizes:
        return ceiling(deposit, dredge)
    walks = _walks(net, deposit, dredge, memory=max(sizes))
    sweeps = min(effort * _WORK / walks.to_go.size, 100)
    roundings = (0.3, 0.1) if sweeps > 40 else (0.1,)
    return _walk_bound(net, walks, int(sweeps / len(roundings)), roundings)


def _walk_bound(net: Network, walks: Walks, iterations: int, roundings: tuple[float, ...]) -> float:
    """Each rounding is a share of the mean block's worth, and gets `iterations` sweeps."""
    steepest = _richest_first(net.worth, net.decay)[1].sum()
    unit = float(abs(net.worth).mean()) or 1.0

    def rounded(penalties: np.ndarray, rounding: float) -> tuple[float, np.ndarray]:
        walks.penalty[:] = penalties * unit
        bound = _sweep_back(net, walks, steepest, rounding * unit)
        return bound / unit, 1 - _visits(net, walks, rounding * unit)

    for rounding in roundings if iterations > 1 else ():
        found = minimize(
            rounded,
            walks.penalty / unit,
            args=(rounding,),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, None)] * len(walks.penalty),
            options={"maxfun": iterations, "maxcor": 30},
        )
        walks.penalty[:] = found.x * unit
    return min(_sweep_back(net, walks, steepest, 0.0), float(steepest))


def _walks(net: Network, deposit: Deposit, dredge: Dredge, memory: int) -> Walks:
    """Walks that repeat no block within `memory` steps, at penalties that give near the ceiling."""
    neighbours = net.neighbours.tolist()
    tails: list[tuple[int, ...]] = [(net.start,)]
    number = {tails[0]: 0}
    following = []
    for tail in tails:
        row = [-1] * 4
        for side, near in enumerate(neighbours[tail[-1]]):
            if near >= 0 and near != net.start and near not in tail:
                longer = (*tail, near)[-memory:]
                # On a grid, a block that is not beside the head now cannot be entered next, nor
                # be remembered after that.
                if len(longer) == memory and longer[0] not in neighbours[near]:
                    longer = longer[1:]
                row[side] = number.setdefault(longer, len(tails))
                if row[side] == len(tails):
                    tails.append(longer)
        following.append(row)
    block = np.array([tail[-1] for tail in tails])

    force = np.log1p(dredge.discount_rate)
    years = deposit.tonnes / dredge.rate
    horizon = min(years.sum(), 5 / force if force else np.inf)
    step = max(np.quantile(years, 0.2), horizon / _MOST_LEVELS) or 1.0
    whole, rest = np.divmod(years / step, 1)
    quick = whole[block] == 0
    discount = np.exp(-force * step * np.arange(int(horizon / step) + 3))

    order, values = _richest_first(net.worth, net.decay)
    delay = (1 / np.maximum(net.decay[order], 1e-300) - 1) * (values.sum() - values.cumsum())
    penalty = np.zeros(len(deposit))
    penalty[order] = np.maximum(values - delay, 0)
    return Walks(
        block,
        np.array(following),
        np.concatenate([np.flatnonzero(~quick), np.tile(np.flatnonzero(quick)[::-1], _SWEEPS)]),
        whole.astype(np.int64),
        rest * exprel(-force * step * rest) / exprel(-force * step),
        discount,
        np.empty((len(discount), len(block))),
        penalty,
    )


@njit(cache=True, _nrt=False, forceinline=True)
def _larger(one: float, other: float, rounding: float) -> float:
    """The larger of two, or a little more where they are within `rounding`."""
    overlap = max(rounding - abs(one - other), 0.0)
    return max(one, other) + overlap * overlap * (0.25 / (rounding + 1e-300))


@njit(cache=True, _nrt=False, forceinline=True)
def _onward(walks: Walks, level: int, block: int, ahead: int) -> float:
    """The value to go from state `ahead`, having entered `block` at `level`."""
    last = len(walks.discount) - 1
    early, part = min(level + walks.whole[block], last), walks.part[block]
    return (1 - part) * walks.to_go[early, ahead] + part * walks.to_go[min(early + 1, last), ahead]


@njit(cache=True, _nrt=False)
def _sweep_back(net: Network, walks: Walks, steepest: float, rounding: float) -> float:
    """Fill `to_go`, and return the bound. No path is worth more than `steepest`."""
    to_go, last = walks.to_go, len(walks.discount) - 1
    beyond = 0.0  # past the last level, take any block that covers its penalty
    for block in range(len(net.worth)):
        beyond += max(walks.discount[last] * net.worth[block] - walks.penalty[block], 0.0)
    to_go[last] = beyond
    for level in range(last - 1, -1, -1):
        discount = walks.discount[level]
        rise = steepest * (discount - walks.discount[level + 1])
        for state in range(len(walks.block)):
            to_go[level, state] = to_go[level + 1, state] + rise
        for state in walks.order:
            block = walks.block[state]
            best = 0.0 if net.is_end[block] else _NEVER
            for side in range(4):
                ahead = walks.following[state, side]
                if ahead >= 0:
                    best = _larger(best, _onward(walks, level, block, ahead), rounding * discount)
            to_go[level, state] = discount * net.worth[block] - walks.penalty[block] + best
    return to_go[0, 0] + walks.penalty.sum()


@njit(cache=True, _nrt=False, forceinline=True)
def _shares(
    net: Network, walks: Walks, level: int, state: int, rounding: float, shares: np.ndarray
) -> None:
    """How a walk in `state` divides among the sides: the derivative of the rounded maximum."""
    block = walks.block[state]
    best = 0.0 if net.is_end[block] else _NEVER
    for side in range(4):
        shares[side] = 0.0
        ahead = walks.following[state, side]
        if ahead >= 0:
            value = _onward(walks, level, block, ahead)
            shares[side] = min(max(0.5 + 0.5 * (value - best) / rounding, 0.0), 1.0)
            for earlier in range(side):
                shares[earlier] *= 1 - shares[side]
            best = _larger(best, value, rounding)


@njit(cache=True)
def _visits(net: Network, walks: Walks, rounding: float) -> np.ndarray:
    """(block,) how often the best walk enters each, as it spreads over sides and levels."""
    last = len(walks.discount) - 1
    depth = min(walks.whole.max(), last) + 2
    flow, visits, beyond = np.zeros((depth, len(walks.block))), np.zeros(len(net.worth)), 0.0
    shares = np.empty(4)
    flow[0, 0] = 1.0
    for level in range(last):
        row = level % depth
        for state in walks.order[::-1]:
            amount = flow[row, state]
            if amount < 1e-9:
                continue
            flow[row, state] = 0.0
            block = walks.block[state]
            visits[block] += amount
            _shares(net, walks, level, state, rounding * walks.discount[level], shares)
            early = level + walks.whole[block]
            for at, part in ((early, 1 - walks.part[block]), (early + 1, walks.part[block])):
                for side in range(4):
                    if at >= last:
                        beyond += amount * part * shares[side]
                    elif shares[side]:
                        ahead = walks.following[state, side]
                        flow[at % depth, ahead] += amount * part * shares[side]
        for state in range(len(walks.block)):
            flow[(level + 1) % depth, state] += flow[row, state]
            flow[row, state] = 0.0
    return visits + beyond * (walks.discount[last] * net.worth > walks.penalty)
