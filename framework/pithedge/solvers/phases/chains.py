"""A Metropolis walk of how far along each phase the mine is at the end of each period.

Each phase has *stops*, the places in its order at which a period may end. They are numbered on
through all the phases. Tables hold running totals at each stop, so a period's total is a difference
for each phase, however many blocks it digs. A period's routing is known by cuts: its value is the
least of its values at several sets of prices. The walk never breaks an order, a lag or the limit on
active phases. Rows are priced.
"""

# ruff: noqa: NPY002 - in a kernel, np.random is numba's own generator, one for each thread

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.problem import Chances
from pithedge.solvers.routing.sides import Sides
from pithedge.solvers.search.walk import set_levels


class Exposed(NamedTuple):
    """The blocks that can count for an exposure, in the phases' order."""

    first: np.ndarray  # (stop,) how many of them lie before it
    amount: np.ndarray  # (block,)
    need: np.ndarray  # (block, phase) the stops that uncover it
    soonest: np.ndarray  # (block,) the least stop of its own phase that uncovers it or a later one
    least: np.ndarray  # (period,) at its start
    price: float


NOT_EXPOSED = Exposed(
    *(np.empty(0, np.int32), np.empty(0), np.empty((0, 0), np.int32), np.empty(0, np.int32)),
    *(np.empty(0), 0.0),
)


class Chains(NamedTuple):
    first: np.ndarray  # (phase + 1,) each one's first stop, at which none of it is mined
    value: np.ndarray  # (period, stop, scenario, cut)
    constant: np.ndarray  # (period, scenario, cut)
    weights: np.ndarray  # (scenario,)
    usage: np.ndarray  # (period or 1, stop, row)
    sides: Sides
    chances: Chances
    lags: np.ndarray  # (lag,) in periods
    need: np.ndarray  # (lag, stop, phase) the stop that it must have reached so long before
    active: int
    exposed: Exposed
    held_back: float = 0.0  # the share of the moves that go as far as they may, if not all the way


def at_rest(chains: Chains) -> np.ndarray:
    """(period + 1, phase) the stops at the start and at each period's end, if nothing is mined."""
    return np.tile(chains.first[:-1], (len(chains.value) + 1, 1))


def walk(
    chains: Chains, stops: np.ndarray, hot: float, cold: float, moves: int, seed: int
) -> tuple[float, np.ndarray]:
    """Hold `stops` back until they are allowed, and cool from there. Gives the best that is met."""
    stops, best = stops.astype(np.int64), np.empty(stops.shape, np.int64)
    sums, totals = np.empty(chains.constant[0].size), np.empty(chains.usage.shape[2])
    work = _Work(stops, stops.copy(), best, np.zeros((2, len(stops))), sums, totals)
    return _walk(chains, work, hot, cold, moves, seed), best


class _Work(NamedTuple):
    stops: np.ndarray
    trial: np.ndarray
    best: np.ndarray
    worth: np.ndarray  # (2, period + 1) of each period, and on trial
    sums: np.ndarray  # (scenario × cut,)
    totals: np.ndarray  # (row,)


@njit(cache=True, _nrt=False, forceinline=True)
def _is_allowed(chains: Chains, stops: np.ndarray, t: int, phase: int) -> bool:
    """Whether the phase may be where it is in row t."""
    for lag in range(len(chains.lags)):
        then = max(t - chains.lags[lag], 0)
        for other in range(stops.shape[1]):
            if stops[then, other] < chains.need[lag, stops[t, phase], other]:
                return False
    return True


@njit(cache=True, _nrt=False)
def _are_allowed(chains: Chains, stops: np.ndarray, low: int, high: int) -> bool:
    for t in range(low, min(high + max(chains.lags[-1], 1) + 1, len(stops))):
        active = 0
        for phase in range(stops.shape[1]):
            if stops[t, phase] > stops[t - 1, phase]:
                active += 1
                if active > chains.active or not _is_allowed(chains, stops, t, phase):
                    return False
    return True


@njit(cache=True, _nrt=False, forceinline=True)
def _retreat(chains: Chains, stops: np.ndarray, t: int, phase: int) -> None:
    """To the furthest stop that is allowed, by bisection. To rest is always allowed."""
    allowed, barred = stops[t - 1, phase], stops[t, phase]
    while barred - allowed > 1:
        stops[t, phase] = middle = (allowed + barred) // 2
        if _is_allowed(chains, stops, t, phase):
            allowed = middle
        else:
            barred = middle
    stops[t, phase] = allowed


@njit(cache=True, _nrt=False)
def _hold_back(chains: Chains, stops: np.ndarray) -> None:
    for t in range(1, len(stops)):
        settled = False
        while not settled:
            settled, active, slowest, least = True, 0, 0, 2**62
            for phase in range(stops.shape[1]):
                moves = stops[t, phase] > stops[t - 1, phase]
                if moves and not _is_allowed(chains, stops, t, phase):
                    _retreat(chains, stops, t, phase)
                    settled = False
                advance = stops[t, phase] - stops[t - 1, phase]
                active += advance > 0
                if 0 < advance < least:
                    slowest, least = phase, advance
            if active > chains.active:
                stops[t, slowest], settled = stops[t - 1, slowest], False


@njit(cache=True, _nrt=False, fastmath=True)
def _unexposed(exposed: Exposed, stops: np.ndarray, t: int) -> float:
    """How much less than it must the period of row t digs that lay uncovered at its start."""
    lacking = exposed.least[t - 1]
    for phase in range(stops.shape[1]):
        for block in range(exposed.first[stops[t - 1, phase]], exposed.first[stops[t, phase]]):
            if lacking <= 0 or exposed.soonest[block] > stops[t - 1, phase]:
                break
            uncovered = True
            for other in range(stops.shape[1]):
                uncovered &= exposed.need[block, other] <= stops[t - 1, other]
            lacking -= uncovered * exposed.amount[block]
    return max(lacking, 0.0)


@njit(cache=True, _nrt=False, fastmath=True, forceinline=True)
def paid_for(sides: Sides, t: int, totals: np.ndarray) -> float:
    paid = 0.0
    for row in range(len(totals)):
        paid += sides.highest[t, row] * max(totals[row] - sides.upper[t, row], 0.0)
        paid += sides.lowest[t, row] * min(totals[row] - sides.lower[t, row], 0.0)
    return paid


@njit(cache=True, _nrt=False, fastmath=True)
def _worth(chains: Chains, work: _Work, stops: np.ndarray, t: int) -> float:
    """Of the period that ends in row t."""
    value, usage = chains.value[t - 1], chains.usage[(t - 1) % len(chains.usage)]
    (scenarios, cuts), sums, totals = value.shape[1:], work.sums, work.totals
    sums.fill(0.0)
    totals.fill(0.0)
    for phase in range(stops.shape[1]):
        begin, end = np.uint64(stops[t - 1, phase]), np.uint64(stops[t, phase])
        if end > begin:
            for s in range(scenarios):
                for k in range(cuts):
                    sums[np.uint64(s * cuts + k)] += value[end, s, k] - value[begin, s, k]
            for row in range(len(totals)):
                totals[row] += usage[end, row] - usage[begin, row]
    worth, chances = 0.0, chains.chances
    for s in range(scenarios):
        least = 1e300
        for k in range(cuts):
            least = min(least, sums[np.uint64(s * cuts + k)] + chains.constant[t - 1, s, k])
        worth += chains.weights[s] * least
    if len(chances.rows):
        own = Chances(
            chances.rows, chances.kept[t - 1 : t], chances.normal, chances.deviations, 0, False
        )
        set_levels(own, totals)
    if len(chains.exposed.least):
        worth -= chains.exposed.price * _unexposed(chains.exposed, stops, t)
    return worth - paid_for(chains.sides, t - 1, totals)


@njit(cache=True, _nrt=False, forceinline=True)
def _shift(chains: Chains, stops: np.ndarray, phase: int, low: int, high: int, step: int) -> None:
    """Move a phase's stops in those rows, and any others that they would pass."""
    for t in range(low, high + 1):
        ahead = max(stops[t, phase] + step, chains.first[phase])
        stops[t, phase] = min(ahead, chains.first[phase + 1] - 1)
    for t in range(high + 1, len(stops)):
        stops[t, phase] = max(stops[t, phase], stops[t - 1, phase])
    for t in range(low - 1, 0, -1):
        stops[t, phase] = min(stops[t, phase], stops[t + 1, phase])


@njit(cache=True, _nrt=False, forceinline=True)
def _any_phase(stops: np.ndarray, t: int) -> int:
    """Most likely one that is dug just before or after row t."""
    for _ in range(3):
        phase = np.random.randint(stops.shape[1])
        if stops[min(t + 1, len(stops) - 1), phase] > stops[t - 1, phase]:
            break
    return phase


@njit(cache=True, _nrt=False, fastmath=True)
def _propose(chains: Chains, trial: np.ndarray) -> None:
    """Advance or hold back one phase for some periods, and perhaps another the other way."""
    last, luck = len(trial) - 1, np.random.random()
    low = 1 + np.random.randint(last)
    high = low + np.random.randint(last - low + 1) if np.random.random() < 0.35 else low
    phase, sign = _any_phase(trial, low), 2 * np.random.randint(2) - 1
    if luck > 0.93:  # at an even pace from there to its end, which gets past any stripping
        high, end = low + np.random.randint(last - low + 1), chains.first[phase + 1] - 1
        for t in range(low, last + 1):
            left = max(high - t + 1, 1)
            trial[t, phase] = trial[t - 1, phase] + (end - trial[t - 1, phase]) // left
        return
    if luck < 0.08:  # so that it rests for a period
        step = trial[min(low + sign, last), phase] - trial[low, phase]
    else:
        step = sign * int((chains.first[phase + 1] - chains.first[phase]) ** np.random.random())
    _shift(chains, trial, phase, low, high, step)
    other = _any_phase(trial, low)
    if other != phase and np.random.random() < 0.6:
        ratio = 1.0 if np.random.random() < 0.3 else np.exp(0.7 * np.random.standard_normal())
        _shift(chains, trial, other, low, high, -round(step * ratio))


@njit(cache=True, _nrt=False, forceinline=True)
def _copy(source: np.ndarray, copy: np.ndarray) -> None:
    for t in range(len(source)):
        for phase in range(source.shape[1]):
            copy[t, phase] = source[t, phase]


@njit(cache=True, nogil=True, _nrt=False, fastmath=True)
def _walk(chains: Chains, work: _Work, hot: float, cold: float, moves: int, seed: int) -> float:
    np.random.seed(seed)
    stops, trial, worth, now = work.stops, work.trial, work.worth, 0.0
    _hold_back(chains, stops)
    for t in range(1, len(stops)):
        worth[0, t] = _worth(chains, work, stops, t)
        now += worth[0, t]
    _copy(stops, work.best)
    most, temperature, cooling = now, hot, (cold / hot) ** (1 / max(moves, 1))
    for _ in range(moves):
        temperature *= cooling
        _copy(stops, trial)
        _propose(chains, trial)
        if chains.held_back and np.random.random() < chains.held_back:
            _hold_back(chains, trial)
        low, high = len(stops), 0
        for t in range(1, len(stops)):
            for phase in range(stops.shape[1]):
                if trial[t, phase] != stops[t, phase]:
                    low, high = min(low, t), t
        if not high or not _are_allowed(chains, trial, low, high):
            continue
        gain, end = 0.0, min(high + 2, len(stops))
        for t in range(low, end):
            worth[1, t] = _worth(chains, work, trial, t)
            gain += worth[1, t] - worth[0, t]
        if gain >= temperature * np.log(np.random.random() + 1e-300):
            _copy(trial, stops)
            now = 0.0
            for t in range(1, len(stops)):
                worth[0, t] = worth[np.int64(low <= t < end), t]
                now += worth[0, t]
            if now > most:
                most = now
                _copy(stops, work.best)
    return most
