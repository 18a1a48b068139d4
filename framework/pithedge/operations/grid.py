"""Blocks in plan view, by row and column. Rows run southward and columns eastward."""

import numpy as np
import pandas as pd

from pithedge.errors import InputError


def blocks_beside(cells: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """(block, offset) the block at each offset from each of the (block, 2) `cells`, or -1."""
    wanted = (cells[:, None] + offsets).reshape(-1, 2)
    found = pd.MultiIndex.from_arrays(cells.T).get_indexer(pd.MultiIndex.from_arrays(wanted.T))
    return found.reshape(len(cells), -1).astype(np.int64)


def within_outline(cells: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """(block, offset) whether that cell lies in the smallest rectangle round all `cells`."""
    wanted = cells[:, None] + offsets
    return ((wanted >= cells.min(axis=0)) & (wanted <= cells.max(axis=0))).all(axis=2)


def place(cell: np.ndarray | tuple[int, int]) -> str:
    return f"row {cell[0]}, column {cell[1]}"


def require_blocks(cells: np.ndarray, machine: np.ndarray, **values: np.ndarray) -> None:
    """Each cell is given once, with a machine and a number of 0 or more in each of `values`."""
    if not len(cells) or cells.dtype.kind != "i":
        raise InputError("give at least one block, with a whole number for its row and column")
    if len(machine) != len(cells):
        raise InputError(f"give a machine for each of the {len(cells)} blocks")
    if (twice := pd.DataFrame(cells).duplicated().to_numpy()).any():
        raise InputError(f"the block at {place(cells[twice.argmax()])} is given twice; remove one")
    for name, numbers in values.items():
        if np.shape(numbers) != (len(cells),):
            raise InputError(f"give {name} for each of the {len(cells)} blocks")
        if (bad := ~(np.isfinite(numbers) & (numbers >= 0))).any():
            raise InputError(
                f"the block at {place(cells[bad.argmax()])} has {name} "
                f"{numbers[bad.argmax()]:g}; give a number of 0 or more"
            )
