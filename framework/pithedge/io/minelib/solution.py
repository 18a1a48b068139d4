"""A .sol file: a pit's block ids, or lines of block, destination, period from 0, and share."""

from pathlib import Path

import numpy as np

from pithedge.checking.instance import Instance
from pithedge.io.minelib.numbers import Lines, uncommented
from pithedge.io.minelib.writer import write_lines
from pithedge.mine.schedule import Schedule


def read_solution(path: str | Path, instance: Instance) -> Schedule:
    """Read a .sol file. `instance.check` then gives its value, or says what it breaks."""
    lines = Lines.parse(Path(path), uncommented(Path(path)))
    blocks, destinations = instance.profit.shape
    if instance.kind == "upit":
        table = np.column_stack([lines.table(1, "a block"), np.tile([0, 0, 1], (len(lines), 1))])
    else:
        table = lines.table(4, "block, destination, period, share")
    index = lines.ids(table, block=blocks, destination=destinations, period=instance.periods)
    lines.refuse_repeats(index, "block {}, destination {}, period {}")
    (block, destination, t), sent = index.T, table[:, 3] != 0
    period, shares = np.zeros(blocks, dtype=np.int64), np.zeros((1, blocks, destinations))
    period[block[sent]] = t[sent] + 1
    shares[0, block[sent], destination[sent]] = table[sent, 3]
    lines.refuse(
        sent & (period[block] != t + 1), "block {} is mined in two periods; keep one", block
    )
    return Schedule(period, shares)


def write_solution(schedule: Schedule, instance: Instance, path: str | Path) -> None:
    """Write a .sol file, whose periods count from 0."""
    period = schedule.period
    if instance.kind == "upit":
        write_lines(path, map(str, schedule.mined.tolist()))
        return
    shares = (period[:, None] > 0) * 1.0 if schedule.shares is None else schedule.shares[0]
    lines = (
        f"{block} {destination} {period[block] - 1} {shares[block, destination]:.12f}"
        for block, destination in np.argwhere(shares > 5e-13).tolist()
    )
    write_lines(path, lines)
