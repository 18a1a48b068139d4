"""A plan in the forms that other software opens: CSV, Parquet, Excel and VTK."""

from io import BytesIO
from itertools import count
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import xarray as xr
from pyarrow import csv, parquet

from pithedge.errors import InputError
from pithedge.io.vtk import unstructured_grid
from pithedge.io.workbook import workbook
from pithedge_experiments.config.names import SCHEDULE_COLUMNS
from pithedge_experiments.orebody.block_file import BlockFile
from pithedge_experiments.orebody.lattice import turned
from pithedge_experiments.orebody.tables import quietly
from pithedge_experiments.study import Study

# The user's rows, and the block of each (-1 for air): read once for all of a study's plans.
_MODELS: WeakKeyDictionary[Study, tuple[pa.Table, np.ndarray]] = WeakKeyDictionary()


def plan_exports(study: Study, schedule: pd.DataFrame) -> dict[str, bytes]:
    """The files of one plan, by name. `schedule` has the columns of its schedule.csv."""
    blocks = study.orebody.blocks
    shares = schedule.drop(columns=list(SCHEDULE_COLUMNS))
    mined = schedule["block"].to_numpy()
    period, destination = np.zeros((2, blocks.sizes["block"]), np.int32)
    period[mined], destination[mined] = schedule["period"], shares.to_numpy().argmax(axis=1) + 1
    if study not in _MODELS:
        _MODELS[study] = _model(study)
    rows, block = _MODELS[study]
    air = block < 0
    names = pa.array([None, *shares.columns], pa.string())
    table = _with_columns(
        rows,
        block=pa.array(block, mask=air),
        period=pa.array(np.where(air, 0, period[block])),
        destination=names.take(np.where(air, 0, destination[block])),
    )
    as_csv, as_parquet = BytesIO(), BytesIO()
    csv.write_csv(_inert(table), as_csv)
    parquet.write_table(table, as_parquet)
    return {
        "blocks.csv": as_csv.getvalue(),
        "blocks.parquet": as_parquet.getvalue(),
        "schedule.xlsx": workbook(_sheets(study, schedule, shares)),
        "blocks.vtu": _boxes(study, period, destination),
    }


def _model(study: Study) -> tuple[pa.Table, np.ndarray]:
    """The user's file, if it has a row for each block or sub-block; else the study's blocks."""
    deposit, blocks = study.config.deposit, study.orebody.blocks
    if deposit.blocks:
        with quietly():
            model = BlockFile(deposit.blocks, deposit)
        if not np.array_equal(model.tonnes, blocks["tonnes"]):
            raise InputError(f"{deposit.blocks.name} changed during the run; run again")
        if not model.stacked:
            table, rows = model.file.table, pa.table({})
            for position, name in enumerate(table.columns):
                if (values := table.typed(position)).type != pa.string() or name:
                    rows = _with_columns(rows, **{name or "unnamed": values})
            block = model.block_of_rows()
            if not model.file.has("x"):
                xyz = {axis: blocks[axis].to_numpy()[block] for axis in "xyz"}
                rows = _with_columns(
                    rows, **{a: pa.array(v, mask=block < 0) for a, v in xyz.items()}
                )
            return rows, block
    names = ["x", "y", "z", *_attributes(study)]
    return pa.table({n: blocks[n].to_numpy() for n in names}), np.arange(blocks.sizes["block"])


def _attributes(study: Study) -> list[str]:
    deposit = study.config.deposit
    names = dict.fromkeys(["tonnes", *deposit.grades, "ore_probability", "rock", *deposit.keep])
    return [name for name in names if name in study.orebody.blocks.data_vars]


def _with_columns(table: pa.Table, /, **columns: pa.Array) -> pa.Table:
    for name, values in columns.items():
        name = _free(name, table.column_names)
        table = table.append_column(name, values) if table.num_columns else pa.table({name: values})
    return table


def _free(name: str, taken: list[str]) -> str:
    """Where `period` is taken, in any case, the next is `period_2`."""
    folded = {other.casefold() for other in taken}
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(free for free in names if free.casefold() not in folded)


def _inert(table: pa.Table) -> pa.Table:
    """A spreadsheet runs text that starts with =, +, - or @, unless an apostrophe comes first."""

    def quoted(text: pa.Array) -> pa.Array:
        harmless = pc.match_substring_regex(text, r"^[-+]*[\d.,]*([eE][-+]?\d+)?$")
        return pc.if_else(harmless, text, pc.replace_substring_regex(text, "^[-=+@]", r"'\0"))

    columns = [quoted(cells) if cells.type == pa.string() else cells for cells in table.columns]
    return pa.table(columns, names=quoted(pa.array(table.column_names)).to_pylist())


def _sheets(study: Study, schedule: pd.DataFrame, shares: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Totals by period and destination, then each period's blocks from the top bench down."""
    blocks, periods = study.orebody.blocks, study.config.mine.periods
    units = {name: f"{name} ({grade.unit})" for name, grade in study.config.deposit.grades.items()}
    table = schedule[list(SCHEDULE_COLUMNS)].copy()
    table["destination"] = shares.columns[shares.to_numpy().argmax(axis=1)]
    for name in _attributes(study):
        values = blocks[name].to_numpy()[schedule["block"]]
        table[_free(units.get(name, name), list(table))] = values
    summary = _totals(table, shares, list(units.values()))
    for name in shares:
        table[_free(f"share to {name}", list(table))] = shares[name]
    table = table.sort_values("z", ascending=False, kind="stable")
    return {"Summary": summary} | {
        f"Period {period}": table[table["period"] == period]
        for period in range(1, np.max(table["period"].to_numpy(), initial=periods) + 1)
    }


def _totals(table: pd.DataFrame, shares: pd.DataFrame, grades: list[str]) -> pd.DataFrame:
    parts = []
    for name in shares:
        tonnes = table["tonnes"] * shares[name]
        sums = (
            table[grades].mul(tonnes, axis=0).assign(tonnes=tonnes).groupby(table["period"]).sum()
        )
        means = sums[grades].div(sums["tonnes"], axis=0).add_prefix("estimated ")
        parts.append(sums.assign(destination=name)[["destination", "tonnes"]].join(means))
    return pd.concat(parts).sort_index(kind="stable").reset_index()


def _boxes(study: Study, period: np.ndarray, destination: np.ndarray) -> bytes:
    blocks: xr.Dataset = study.orebody.blocks
    size, bearing = np.array(blocks.attrs["block_size"]), blocks.attrs.get("bearing", 0.0)
    xyz = np.column_stack([blocks[axis].to_numpy() for axis in "xyz"])
    local = turned(xyz - xyz[0], bearing) / size
    low = np.rint(local.min(axis=0))
    values = {"period": period, "destination": destination}
    values["block"] = np.arange(len(xyz), dtype=np.int32)
    for name in _attributes(study):
        if blocks[name].dtype.kind == "f":
            values[_free(name, list(values))] = blocks[name].to_numpy()
    return unstructured_grid(
        np.rint(local - low).astype(np.int64),
        lambda nodes: xyz[0] + turned((nodes + low - 0.5) * size, -bearing),
        values,
    )
