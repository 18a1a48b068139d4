"""The check of a dredge path. It works from coordinates, and shares no code with the searches."""

import math

import pandas as pd

from pithedge.operations.dredging.deposit import Deposit, Dredge


def path_faults(
    deposit: Deposit, dredge: Dredge, feed: pd.DataFrame, *, complete: bool = True
) -> list[str]:
    """One sentence for each rule that `feed` breaks. A `complete` path must reach the end."""
    faults = [f"{deposit.place(b)} is mined twice" for b in feed.block[feed.block.duplicated()]]
    pond = feed.block.iloc[0]
    if pond != dredge.first_block(deposit) or feed.dozed.iloc[0]:
        faults.append(f"the path begins at {deposit.place(pond)}, which is not the start")
    now = value = scale = 0.0
    for index, (block, dozed) in enumerate(zip(feed.block, feed.dozed, strict=True)):
        east, north = deposit.x[block] - deposit.x[pond], deposit.y[block] - deposit.y[pond]
        columns, rows = round(east / deposit.block_size[0]), round(north / deposit.block_size[1])
        tonnes, grade, cost = deposit.tonnes[block], deposit.grade[block], dredge.cost
        if not dozed:
            if index and abs(columns) + abs(rows) != 1:
                faults.append(f"{deposit.place(block)} shares no side with {deposit.place(pond)}")
            pond = block
        elif dredge.dozing and deposit.upper_tonnes is not None and deposit.upper_grade is not None:
            push = math.hypot(columns * deposit.block_size[0], rows * deposit.block_size[1])
            if push > dredge.dozing.push * (1 + 1e-6):
                faults.append(f"{deposit.place(block)} is pushed {push:g}, beyond the limit")
            tonnes, grade = deposit.upper_tonnes[block], deposit.upper_grade[block]
            cost += dredge.dozing.cost
        else:
            faults.append(f"{deposit.place(block)} is dozed, but there are no dozers")
        margin, later = dredge.revenue * grade - cost, now + tonnes / dredge.rate
        if growth := dredge.discount_rate:  # eq. 84
            years = ((1 + growth) ** -now - (1 + growth) ** -later) / math.log1p(growth)
        else:
            years = later - now
        value += margin * dredge.rate * years
        now, scale = later, scale + abs(margin * tonnes)
    if complete and dredge.steps_to_end(deposit)[pond]:
        faults.append(f"the path stops at {deposit.place(pond)}, which is not at the end")
    if abs(value - feed.present_value.sum()) > 1e-6 * scale:
        faults.append(f"the path is worth {value:,.2f}, not {feed.present_value.sum():,.2f}")
    return faults
