"""Simulated annealing on a whole path.

Invariant: `path[:length]` is a chain from the start to an end, `position` is its inverse (-1 off
the path), and `to_go[k]` is the worth of `path[k:]` on entering it. A move writes a replacement
for `path[first:last]` into `patch`, so it is priced in the time it takes to read the patch.
"""

import math
import random
from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.operations.dredging.network import Network, present_value

_LONGEST_DETOUR = 12
_NO_MOVE = (0, 0, -1)


class _Chain(NamedTuple):
    path: np.ndarray
    position: np.ndarray
    to_go: np.ndarray
    patch: np.ndarray
    stamp: np.ndarray  # (block,) the last move whose detour passed through it


@njit(cache=True, _nrt=False, forceinline=True)
def _below(count: int) -> int:
    return int(random.random() * count)


@njit(cache=True, _nrt=False, forceinline=True)
def _few() -> int:
    """0 with probability ½, 1 with ¼, and so on."""
    return -math.frexp(random.random())[1]


@njit(cache=True, _nrt=False, forceinline=True)
def _side(net: Network, block: int, other: int) -> int:
    """The side of `block` on which `other` lies, or -1."""
    for side in range(4):
        if net.neighbours[block, side] == other:
            return side
    return -1


@njit(cache=True, _nrt=False, forceinline=True)
def _detour(
    net: Network,
    chain: _Chain,
    length: int,
    block: int,
    kept: int,
    freed: int,
    size: int,
    move: int,
) -> tuple[int, int]:
    """Wander from `block` over free blocks, and those at positions in (kept, freed].

    Returns the new size of the patch and the position beyond `freed` at which the path was met:
    `length` for a new end, and -1 if the walk was trapped.
    """
    for _ in range(_LONGEST_DETOUR):
        if net.is_end[block] and random.random() < (0.4 if length - freed < 8 else 0.05):
            return size, length
        ahead, choices = -1, 0
        pick = _below(12)
        for side in range(4):
            near = net.neighbours[block, side]
            if near >= 0 and chain.stamp[near] != move:
                at = chain.position[near]
                if at < 0 or (at > kept and (at != kept + 1 or block != chain.path[kept])):
                    chain.patch[-1 - choices] = near
                    choices += 1
        if choices == 0:
            break
        ahead = chain.patch[-1 - pick % choices]
        if chain.position[ahead] > freed:
            return size, chain.position[ahead]
        chain.stamp[ahead] = move
        chain.patch[size] = block = ahead
        size += 1
    return size, -1


@njit(cache=True, _nrt=False, forceinline=True)
def _reroute(net: Network, chain: _Chain, length: int, at: int, move: int) -> tuple[int, int, int]:
    """Leave the path at `at` and rejoin it later, perhaps running back along what was skipped."""
    freed = min(at + _few() + _few(), length - 1)
    size, met = _detour(net, chain, length, chain.path[at], at, freed, 0, move)
    if met < 0:
        return _NO_MOVE
    if met == length or met - freed < 3 or random.random() < 0.3:
        return at + 1, met, size
    for index in range(met, freed, -1):
        chain.patch[size] = chain.path[index]
        size += 1
    ahead = min(met + _few(), length - 1)
    size, met = _detour(net, chain, length, chain.path[freed + 1], met, ahead, size, move)
    return (at + 1, met, size) if met >= 0 else _NO_MOVE


@njit(cache=True, _nrt=False, forceinline=True)
def _splice(chain: _Chain, size: int, first: int, last: int, entry: int, step: int) -> int:
    """Add the ring `path[first:last]` to the patch, once round from `entry`."""
    for _ in range(last - first):
        chain.patch[size] = chain.path[entry]
        size += 1
        entry += step
        entry = first if entry == last else last - 1 if entry < first else entry
    return size


@njit(cache=True, _nrt=False, forceinline=True)
def _copy(chain: _Chain, size: int, first: int, last: int) -> int:
    for index in range(first, last):
        chain.patch[size + index - first] = chain.path[index]
    return size + last - first


@njit(cache=True, _nrt=False, forceinline=True)
def _move_loop(net: Network, chain: _Chain, length: int, at: int) -> tuple[int, int, int]:
    """Cut off a loop that leaves at `at` and returns beside it, and join it on elsewhere."""
    path, position = chain.path, chain.position
    back = net.neighbours[path[at], _below(4)]
    if back < 0 or position[back] < at + 3:
        return _NO_MOVE
    first, last = at + 1, position[back]
    if _side(net, path[first], path[last - 1]) < 0:
        return _NO_MOVE
    for _ in range(4):
        one = first + _below(last - first)
        two = one + 1 if one + 1 < last else first
        side = _below(4)
        near_one, near_two = net.neighbours[path[one], side], net.neighbours[path[two], side]
        if near_one < 0 or near_two < 0:
            continue
        host_one, host_two = position[near_one], position[near_two]
        host = min(host_one, host_two)
        if host < 0 or abs(host_one - host_two) != 1 or at <= host < last:
            continue
        entry, step = (one, -1) if host == host_one else (two, 1)
        if host < at:
            size = _splice(chain, 0, first, last, entry, step)
            return host + 1, last, _copy(chain, size, host + 1, first)
        size = _copy(chain, 0, last, host + 1)
        return first, host + 1, _splice(chain, size, first, last, entry, step)
    return _NO_MOVE


@njit(cache=True, _nrt=False, forceinline=True)
def _patched(chain: _Chain, length: int, first: int, last: int, size: int, out: np.ndarray) -> int:
    """Write the patched path into `out` from `first` on, and return its length."""
    for index in range(size):
        out[first + index] = chain.patch[index]
    for index in range(last, length):
        out[first + size + index - last] = chain.path[index]
    return length + size - (last - first)


@njit(cache=True, _nrt=False, forceinline=True)
def _adopt(
    net: Network, chain: _Chain, length: int, first: int, new: np.ndarray, count: int
) -> None:
    for index in range(first, length):
        chain.position[chain.path[index]] = -1
    for index in range(first, count):
        chain.path[index] = new[index]
        chain.position[new[index]] = index
    value = chain.to_go[count] = 0.0
    for index in range(count - 1, -1, -1):
        value = net.worth[new[index]] + net.decay[new[index]] * value
        chain.to_go[index] = value


@njit(cache=True, _nrt=False)
def _anneal(
    net: Network,
    chain: _Chain,
    best: np.ndarray,
    length: int,
    trial: np.ndarray,
    taken: np.ndarray,
    feed: np.ndarray,
    temperatures: np.ndarray,
    moves: int,
    weight: np.ndarray,
) -> int:
    dozing = net.reach.shape[1] > 0
    _adopt(net, chain, 0, 0, trial, length)
    value = record = present_value(net, trial[:length], taken, feed)
    record_length = length
    for move in range(moves):
        at = _below(length)
        if move % 2:
            first, last, size = _move_loop(net, chain, length, at)
        else:
            first, last, size = _reroute(net, chain, length, at, move)
        if size < 0:
            continue
        temperature = temperatures[move * len(temperatures) // moves]
        least = temperature * math.log(1 - random.random()) / weight[first]
        if not dozing:
            to_go = chain.to_go[last]
            for index in range(size - 1, -1, -1):
                to_go = net.worth[chain.patch[index]] + net.decay[chain.patch[index]] * to_go
            if to_go - chain.to_go[first] < least:
                continue
        count = _patched(chain, length, first, last, size, trial)
        if dozing:
            new = present_value(net, trial[:count], taken, feed)
            if new - value < least * weight[first] ** 2:
                _copy_over(chain.path, trial, first, length)
                continue
            value = new
        _adopt(net, chain, length, first, trial, count)
        length = count
        value = value if dozing else chain.to_go[0]
        if value > record:
            record, record_length = value, length
            _copy_over(trial, best, 0, length)
    return record_length


@njit(cache=True, _nrt=False, forceinline=True)
def _copy_over(source: np.ndarray, target: np.ndarray, first: int, last: int) -> None:
    for index in range(first, last):
        target[index] = source[index]


@njit(cache=True)
def _seed(seed: int) -> None:
    random.seed(seed)


def anneal(
    net: Network, path: np.ndarray, hot: float, cold: float, moves: int, seed: int
) -> np.ndarray:
    """The best path met in `moves` tries from `path`, cooling from `hot` to `cold`."""
    blocks = len(net.worth)
    chain = _Chain(
        path=np.zeros(blocks, dtype=np.int64),
        position=np.full(blocks, -1),
        to_go=np.zeros(blocks + 1),
        patch=np.zeros(blocks + 4, dtype=np.int64),
        stamp=np.full(blocks, -1),
    )
    best, trial = np.resize(path, blocks), np.resize(path, blocks)
    # Between the true discount, which leaves the far end molten, and none, which freezes it
    # before the start has taken the blocks it wants.
    weight = np.maximum(net.decay.mean() ** (np.arange(blocks + 1) / 4), 1e-100)
    _seed(seed)
    scratch = np.empty(blocks, dtype=bool), np.empty(blocks, dtype=np.int64)
    temperatures = np.geomspace(hot, cold, 200)
    length = _anneal(net, chain, best, len(path), trial, *scratch, temperatures, moves, weight)
    return best[:length]
