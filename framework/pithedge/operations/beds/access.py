"""Which blocks open which (Posaner 1974, §2.3.2), and how soon each can be reached."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pithedge.operations.beds.beds import STEPS, Beds
from pithedge.operations.grid import blocks_beside, within_outline


class Access(NamedTuple):
    exposed: np.ndarray  # (block,) open from the start
    openers: np.ndarray  # (block, 3) any of which opens it when mined out, or -1

    def arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each opener, and the block that it opens."""
        block, slot = np.nonzero(self.openers >= 0)
        return self.openers[block, slot], block

    def cover(self, tonnes: np.ndarray) -> np.ndarray:
        """(block,) the fewest of these `tonnes` to mine before it opens."""
        if not self.exposed.any():
            return np.full(len(tonnes), np.inf)
        tail, head = (ends.astype(np.int32) for ends in self.arcs())
        graph = sparse.csr_array((tonnes[tail] + 1e-300, (tail, head)), shape=(len(tonnes),) * 2)
        return csgraph.dijkstra(graph, indices=np.flatnonzero(self.exposed), min_only=True)


def access(beds: Beds) -> Access:
    """A block of 0 tonnes is mined out. Any other block of another area opens nothing."""
    exposed, openers = np.zeros(len(beds.cells), dtype=bool), np.full((len(beds.cells), 3), -1)
    for name, face in beds.faces.items():
        area = np.flatnonzero(beds.machine == name)
        front = -np.array(STEPS[face.advance])
        flanks = np.array([0 * front, front[::-1], -front[::-1]])
        offsets = flanks + front * np.array([[1], *[[beds.neighbours == "corners"]] * 2])
        near = blocks_beside(beds.cells, offsets)[area]
        gone = np.where(near < 0, within_outline(beds.cells[area], flanks), beds.tonnes[near] == 0)
        exposed[area] = gone.any(axis=1)
        openers[area] = np.where(np.isin(near, area) & ~exposed[area, None], near, -1)
    return Access(exposed, openers)
