"""Maximum closure by Hochbaum's pseudoflow algorithm, warm-started from its last forest.

Weight flows without limit from a node to those that it requires. The nodes form a forest. Only its
arcs carry flow, and only its roots hold an excess or a deficit. A root with an excess hands it on
to a node one label lower, or rises by a label. Labels never fall from a root to its leaves, and are
lower bounds on the distance to a deficit. When no excess can reach a deficit, the nodes that the
excesses can reach are the smallest closure of greatest weight.

Weights are scaled to 64-bit integers, so that no rounding happens along the way.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from pithedge.mine.precedence import Precedence

NONE = -1
CUT_OFF = np.iinfo(np.int32).max  # the label of a node that can reach no deficit
CHILD, NEXT, PREVIOUS = range(3)  # columns of Forest.links


class Forest(NamedTuple):
    """Arrays by node, except for the last two, which are by label."""

    parent: np.ndarray
    requires_parent: np.ndarray  # or else the parent requires the node
    flow: np.ndarray  # on the arc to the parent; at a root, its excess
    links: np.ndarray  # first child and siblings; NEXT also chains the waiting roots
    label: np.ndarray
    next_arc: np.ndarray  # the arcs before this one lead to no lower label
    waiting: np.ndarray  # first and last root with an excess
    population: np.ndarray


class ClosureSolver:
    """Solves for one set of weights after another, sooner where they are alike."""

    def __init__(self, precedence: Precedence) -> None:
        self._precedence = precedence
        self._parent = np.full(len(precedence), NONE, dtype=np.int32)
        self._requires_parent = np.zeros(len(precedence), dtype=np.bool_)

    def solve(self, weights: np.ndarray) -> np.ndarray:
        """A mask of the smallest closure of greatest weight."""
        graph, nodes = self._precedence, len(self._precedence)
        # A power of two keeps whole numbers whole, and so keeps their ties.
        exponent = 61 - int(np.frexp(np.abs(weights).sum())[1])
        forest = Forest(
            parent=self._parent,
            requires_parent=self._requires_parent,
            flow=(weights.ravel() * 2.0 ** min(exponent, 900)).astype(np.int64),
            links=np.full((nodes, 3), NONE, dtype=np.int32),
            label=np.zeros(nodes, dtype=np.int32),
            next_arc=graph.start.copy(),
            waiting=np.zeros((nodes + 3, 2), dtype=np.int32),
            population=np.zeros(nodes + 3, dtype=np.int32),
        )
        _normalise(forest)
        _drain(forest, graph.start, graph.stop, graph.offsets)
        return _reached(forest, graph.start, graph.stop, graph.offsets).reshape(weights.shape)


def maximum_closure(weights: np.ndarray, precedence: Precedence) -> np.ndarray:
    """A mask of the smallest set of greatest weight that holds all its own predecessors."""
    return ClosureSolver(precedence).solve(np.asarray(weights, dtype=float))


# The kernels below allocate nothing, and run without reference counts (_nrt=False): counting the
# arrays of a Forest on each call would cost more than the work.


@njit(cache=True, _nrt=False, inline="always")
def _attach(forest: Forest, node: int, parent: int) -> None:
    links = forest.links
    sibling = links[parent, CHILD]
    links[node, NEXT], links[node, PREVIOUS] = sibling, NONE
    if sibling != NONE:
        links[sibling, PREVIOUS] = node
    links[parent, CHILD] = node
    forest.parent[node] = parent


@njit(cache=True, _nrt=False, inline="always")
def _detach(forest: Forest, node: int) -> None:
    links = forest.links
    before, after = links[node, PREVIOUS], links[node, NEXT]
    if before == NONE:
        links[forest.parent[node], CHILD] = after
    else:
        links[before, NEXT] = after
    if after != NONE:
        links[after, PREVIOUS] = before
    forest.parent[node] = NONE


@njit(cache=True, _nrt=False)
def _enqueue(forest: Forest, root: int) -> None:
    """`waiting` holds node + 1, so that its untouched pages cost no memory."""
    waiting, label = forest.waiting, forest.label[root]
    forest.links[root, NEXT] = NONE
    if waiting[label, 0]:
        forest.links[waiting[label, 1] - 1, NEXT] = root
    else:
        waiting[label, 0] = root + 1
    waiting[label, 1] = root + 1


@njit(cache=True, _nrt=False)
def _set_tree_label(forest: Forest, root: int, label: int) -> None:
    node = root
    while True:
        forest.population[forest.label[node]] -= 1
        forest.label[node] = label
        if label != CUT_OFF:
            forest.population[label] += 1
        if forest.links[node, CHILD] != NONE:
            node = forest.links[node, CHILD]
            continue
        while node != root and forest.links[node, NEXT] == NONE:
            node = forest.parent[node]
        if node == root:
            return
        node = forest.links[node, NEXT]


@njit(cache=True, nogil=True, _nrt=False)
def _normalise(forest: Forest) -> None:
    """Carry the weights up the old forest, leaves first, cutting each arc that would run back."""
    children = forest.label  # borrowed, and handed back as zeros
    nodes = len(children)
    for node in range(nodes):
        if forest.parent[node] != NONE:
            children[forest.parent[node]] += 1
    for leaf in range(nodes):
        node = leaf
        while node <= leaf and children[node] == 0 and forest.parent[node] != NONE:
            parent, weight = forest.parent[node], forest.flow[node]
            if (weight > 0) == forest.requires_parent[node]:
                forest.flow[parent] += weight
                forest.flow[node] = abs(weight)
                _attach(forest, node, parent)
            else:
                forest.parent[node] = NONE
            children[parent] -= 1
            node = parent
    forest.population[0] = nodes
    for node in range(nodes):
        if forest.parent[node] == NONE and forest.flow[node] > 0:
            _set_tree_label(forest, node, 1)
            _enqueue(forest, node)


@njit(cache=True, _nrt=False)
def _merge(forest: Forest, root: int, node: int, lower: int) -> None:
    """Hang the tree from `lower` by `node`, and push the root's excess up its new path."""
    excess = forest.flow[root]
    parent, flow, requires = lower, 0, True
    while node != NONE:
        above, old_flow, required = (
            forest.parent[node],
            forest.flow[node],
            forest.requires_parent[node],
        )
        if above != NONE:
            _detach(forest, node)
        _attach(forest, node, parent)
        forest.flow[node], forest.requires_parent[node] = flow, requires
        parent, flow, requires, node = node, old_flow, not required, above

    node = root
    while excess > 0 and forest.parent[node] != NONE:
        parent = forest.parent[node]
        if forest.requires_parent[node]:
            forest.flow[node] += excess
        elif forest.flow[node] >= excess:
            forest.flow[node] -= excess
        else:  # only the flow already on the arc can go back; the rest stays at a new root
            excess, forest.flow[node] = forest.flow[node], excess - forest.flow[node]
            _detach(forest, node)
            _enqueue(forest, node)
        node = parent
    if excess > 0:
        forest.flow[node] += excess
        if 0 < forest.flow[node] <= excess:
            _enqueue(forest, node)


@njit(cache=True, _nrt=False, inline="always")
def _lower_node(forest: Forest, node: int, stop: np.ndarray, offsets: np.ndarray) -> int:
    """A node that this one requires and that is one label lower, or NONE."""
    wanted = forest.label[node] - 1
    for arc in range(np.uint32(forest.next_arc[node]), np.uint32(stop[node])):
        if forest.label[np.uint32(node + offsets[arc])] == wanted:
            forest.next_arc[node] = arc
            return node + offsets[arc]
    return NONE


@njit(cache=True, _nrt=False)
def _merge_or_raise(
    forest: Forest, root: int, start: np.ndarray, stop: np.ndarray, offsets: np.ndarray
) -> None:
    """Search the part of the tree at the root's label for a way down, raising what has none."""
    links, label = forest.links, forest.label[root]
    node = root
    while True:
        lower = _lower_node(forest, node, stop, offsets)
        if lower != NONE:
            _merge(forest, root, node, lower)
            return
        child = links[node, CHILD]
        while True:
            while child != NONE and forest.label[child] != label:
                child = links[child, NEXT]
            if child != NONE:
                node = child
                break
            forest.label[node] = label + 1
            forest.population[label] -= 1
            forest.population[label + 1] += 1
            forest.next_arc[node] = start[node]
            if node == root:
                _enqueue(forest, root)
                return
            node, child = forest.parent[node], links[node, NEXT]


@njit(cache=True, nogil=True, _nrt=False)
def _drain(forest: Forest, start: np.ndarray, stop: np.ndarray, offsets: np.ndarray) -> None:
    """Work on the waiting root of highest label until none is left."""
    waiting, label = forest.waiting, 1
    while label >= 0:
        root = waiting[label, 0] - 1
        if root == NONE:
            label -= 1
            continue
        waiting[label, 0] = forest.links[root, NEXT] + 1
        if label > 0 and forest.population[label - 1] == 0:
            _set_tree_label(forest, root, CUT_OFF)
        else:
            _merge_or_raise(forest, root, start, stop, offsets)
            label += 1


@njit(cache=True, nogil=True)
def _reached(
    forest: Forest, start: np.ndarray, stop: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """The nodes that an excess can reach, along any arc or back against a flow."""
    inside = np.zeros(len(start), np.bool_)
    stack, height = forest.next_arc, 0
    for node in range(len(start)):
        if forest.parent[node] == NONE and forest.flow[node] > 0:
            inside[node], stack[height] = True, node
            height += 1
    while height:
        height -= 1
        node = stack[height]
        for arc in range(np.uint32(start[node]), np.uint32(stop[node])):
            other = np.uint32(node + offsets[arc])
            if not inside[other]:
                inside[other], stack[height] = True, other
                height += 1
        parent = forest.parent[node]
        if parent != NONE and forest.flow[node] > 0 and not inside[parent]:
            inside[parent], stack[height] = True, parent
            height += 1
        child = forest.links[node, CHILD]
        while child != NONE:
            if forest.flow[child] > 0 and not inside[child]:
                inside[child], stack[height] = True, child
                height += 1
            child = forest.links[child, NEXT]
    return inside
