"""A .prec file: a line for each block, with its number of predecessors and their ids."""

from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from pithedge.io.minelib.numbers import Lines, fault, uncommented, unknown
from pithedge.mine.precedence import Precedence


def read_precedence(path: Path, blocks: int) -> Precedence:
    lines = Lines.parse(path, uncommented(path).rstrip().removesuffix("EOF"))
    first = np.cumsum(lines.counts) - lines.counts
    lines.refuse(
        lines.counts < 2, "expected a block, a count and the predecessors; is it cut short?"
    )
    stated, listed = lines.values[first + 1], lines.counts - 2
    mismatch = "the count is {:.12g}, but {} predecessors follow; correct or complete the line"
    lines.refuse(stated != listed, mismatch, stated, listed)
    ids = lines.ids(lines.values[first, None], block=blocks)
    lines.refuse_repeats(ids, "block {}")

    line = np.repeat(np.arange(len(lines), dtype=np.int32), listed)
    predecessor = np.delete(lines.values, np.concatenate([first, first + 1]))
    for arc in np.flatnonzero(unknown(predecessor, blocks))[:1]:
        what = f"there is no block {predecessor[arc]:.12g}; they run from 0 to {blocks - 1}"
        raise fault(path, lines.numbers[line[arc]], what)
    if len(lines) < blocks:
        missing = np.setdiff1d(np.arange(blocks), ids)[0]
        what = f"the file ends with no line for block {missing}; each of {blocks} blocks needs one"
        raise fault(path, lines.numbers[-1] if len(lines) else 1, what)

    block, predecessor = ids[line, 0], predecessor.astype(np.int32)
    if cycle := _cycle(block, predecessor, blocks):
        shown = [*cycle[:4], "…", *cycle[-3:]] if len(cycle) > 8 else cycle
        what = (
            f"the precedences form a cycle, {' → '.join(map(str, shown))}; remove one of its arcs"
        )
        raise fault(path, lines.numbers[np.argmax(ids == cycle[0])], what)
    return Precedence.from_arcs(block, predecessor, blocks)


def precedence_lines(precedence: Precedence) -> list[str]:
    runs = zip(precedence.start.tolist(), precedence.stop.tolist(), strict=True)
    return [
        " ".join(
            map(str, [block, stop - start, *(block + precedence.offsets[start:stop]).tolist()])
        )
        for block, (start, stop) in enumerate(runs)
    ]


def _cycle(block: np.ndarray, predecessor: np.ndarray, blocks: int) -> list[int]:
    """Blocks that each require the next, ending where they began; or none."""
    graph = sparse.csr_array((np.ones(len(block), np.int8), (block, predecessor)), (blocks, blocks))
    _, component = connected_components(graph, connection="strong")
    looped = np.flatnonzero(component[block] == component[predecessor])
    if not looped.size:
        return []
    # Ids mostly run one way through the pit, so the arc at fault is one that runs the other way.
    step = np.sign(predecessor - block)
    arc = looped[np.argmin(step[looped] * step.sum())]
    _, came_from = breadth_first_order(graph, predecessor[arc])
    back = [int(block[arc])]
    while back[-1] != predecessor[arc]:
        back.append(int(came_from[back[-1]]))
    return [back[0], *reversed(back)]
